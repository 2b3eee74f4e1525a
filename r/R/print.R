separations <- c(
  separate = "They are separate groups.",
  overlapping = "They are groups that overlap.",
  slices = "They are slices of one cloud, and not separate groups."
)

say <- function(..., exdent = 0) writeLines(strwrap(paste0(...), exdent = exdent))

counted <- function(count, noun) paste0(format(count, big.mark = ","), " ", noun, if (count != 1) "s")

# A table with many clusters or columns would fill the console.
print_corner <- function(table, digits, ...) {
  shown <- utils::head(table, c(20, 20))
  print(shown, digits = digits, ...)
  if (nrow(shown) < nrow(table)) say("The other ", nrow(table) - nrow(shown), " clusters are not shown.")
  if (ncol(shown) < ncol(table)) say("The other ", ncol(table) - ncol(shown), " columns are not shown.")
}

headline <- function(fit) {
  noun <- if (inherits(fit, "odclust_segments")) "segment" else "cluster"
  paste0(
    counted(length(fit$size), noun), " of ", counted(length(fit$cluster), "row"), ", with ",
    counted(sum(fit$outlier), "outlier"), ".",
    if (isTRUE(fit$separation %in% names(separations))) paste0(" ", separations[[fit$separation]]),
    if (!is.null(fit$drift)) sprintf(" The refit has kept %.1f%% of the labels.", 100 * fit$drift$kept_share)
  )
}

print.odclust <- function(x, digits = 3, ...) {
  say(headline(x))
  cat("\nSizes and centres:\n")
  print_corner(cbind(size = x$size, x$centers), digits, ...)
  invisible(x)
}

print.odclust_model <- function(x, digits = 3, ...) {
  say("An odclust model of ", counted(nrow(x$centers), "cluster"), " in ", counted(ncol(x$centers), "column"), ".")
  cat("\nCentres:\n")
  print_corner(x$centers, digits, ...)
  invisible(x)
}

summary.odclust <- function(object, ...) {
  clusters <- data.frame(
    size = object$size,
    share = object$size / sum(object$size),
    outliers = tabulate(object$cluster[object$outlier], length(object$size))
  )
  clusters$stability <- object$stability
  clusters$old_share <- object$drift$old_shares
  clusters$move <- object$drift$moves
  clusters$has_moved <- object$drift$has_moved
  structure(
    list(headline = headline(object), clusters = clusters, centers = object$centers, notes = object$notes),
    class = "summary.odclust"
  )
}

print.summary.odclust <- function(x, digits = 3, ...) {
  say(x$headline)
  cat("\n")
  print_corner(x$clusters, digits, ...)
  cat("\nCentres:\n")
  print_corner(x$centers, digits, ...)
  if (length(x$notes)) {
    cat("\nNotes:\n")
    say("- ", x$notes, exdent = 2)
  }
  invisible(x)
}
