# More points than these only cover one another, and more panels are too small to read.
most_points <- 2000
most_columns <- 4

# The first few of the model's columns, with numbers before categories, as places among its centres.
default_columns <- function(centers) {
  is_category <- if (is.data.frame(centers)) vapply(centers, is.factor, NA) else logical(ncol(centers))
  utils::head(if (all(is_category)) seq_along(is_category) else which(!is_category), most_columns)
}

# Some rows of `x` as a data frame, with the columns that are number `columns` in the model.
take <- function(x, rows, columns, centers) {
  if (length(dim(x)) < 2) x <- as.matrix(x)
  # These are the library's names for columns that have none.
  names <- if (is.null(usable_names(colnames(x)))) paste("feature", seq_len(ncol(x)) - 1) else colnames(x)
  places <- match(colnames(centers)[columns], names)
  if (!length(places) || anyNA(places)) places <- columns
  if (is.data.frame(x)) {
    as.data.frame(x)[rows, places, drop = FALSE]
  } else {
    as.data.frame(unname(as.matrix(x[rows, places, drop = FALSE])))
  }
}

# What a fit keeps so that it can be drawn without its data.
picture_sample <- function(fit, x) {
  rows <- unique(round(seq(1, length(fit$cluster), length.out = most_points)))
  columns <- default_columns(fit$centers)
  list(
    cells = take(x, rows, columns, fit$centers), columns = columns,
    cluster = unname(fit$cluster[rows]), outlier = unname(fit$outlier[rows])
  )
}

full_picture <- function(fit, data, columns) {
  chosen <- if (is.null(columns)) default_columns(fit$centers) else columns
  if (is.character(chosen)) chosen <- match(chosen, colnames(fit$centers))
  if (!length(chosen) || !all(chosen %in% seq_len(ncol(fit$centers)))) {
    refuse("`columns` must be names or numbers of the columns of the fit's centres")
  }
  list(
    cluster = predict(fit, data), outlier = predict(fit, data, "outlier"),
    cells = take(data, seq_len(NROW(data)), chosen, fit$centers), columns = chosen
  )
}

# The positions of the cells and then the centres on one axis. An outlier that is beyond the other
# rows is drawn at the edge, since it would squeeze them into a dot.
positions <- function(cells, centers, is_outlier) {
  if (is.factor(centers)) {
    return(as.integer(factor(c(as.character(cells), as.character(centers)))))
  }
  values <- c(suppressWarnings(as.numeric(if (is.factor(cells)) as.character(cells) else cells)), centers)
  usual <- values[c(!is_outlier, rep(TRUE, length(centers)))]
  edges <- grDevices::extendrange(usual[is.finite(usual)], f = 0.1)
  pmin(pmax(values, edges[1]), edges[2])
}

plot.odclust <- function(x, data = NULL, ..., columns = NULL) {
  if (is.null(data) && !is.null(columns)) refuse("to choose `columns`, give the rows as `data`")
  shown <- if (is.null(data)) x$picture else full_picture(x, data, columns)
  k <- length(x$size)
  centers <- as.data.frame(x$centers[, shown$columns, drop = FALSE])
  if (is.null(colnames(x$centers))) names(centers) <- paste("column", shown$columns)
  axes <- list2DF(Map(function(center, cell) positions(cell, center, shown$outlier), centers, shown$cells))
  if (length(axes) == 1) axes$cluster <- c(shown$cluster, seq_len(k))
  is_center <- seq_len(nrow(axes)) > length(shown$cluster)
  colours <- grDevices::hcl.colors(k, "Dark 3")
  draw <- function(x, y, ...) {
    graphics::points(
      x[!is_center], y[!is_center],
      col = colours[shown$cluster], pch = ifelse(shown$outlier, 4, 20),
      cex = ifelse(shown$outlier, 1.6, 0.8), lwd = ifelse(shown$outlier, 2, 1)
    )
    graphics::points(x[is_center], y[is_center], pch = 21, bg = "white", col = colours, cex = 2.6, lwd = 2)
    graphics::text(x[is_center], y[is_center], seq_len(k), cex = 0.9)
  }
  if (length(axes) > 2) {
    graphics::pairs(axes, panel = draw, ...)
  } else {
    plot(axes, type = "n", ...)
    draw(axes[[1]], axes[[2]])
  }
  invisible(x)
}
