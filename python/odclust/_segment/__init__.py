"""`segment`: one call from a table as it comes to segments that are described."""
