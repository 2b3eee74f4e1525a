"""What a fit returns: the model, and the results that hold one or describe a search."""
