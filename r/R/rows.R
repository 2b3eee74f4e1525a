# Matrices, data frames and sparse matrices, in the form that input.c reads.

as_rows <- function(x, name = "x") {
  if (inherits(x, "dist")) refuse("`", name, "` must hold the rows themselves, and not their distances")
  if (isS4(x) && methods::is(x, "Matrix") && !methods::is(x, "sparseMatrix")) x <- as.matrix(x)
  rows <- if (is.data.frame(x)) {
    frame_rows(x)
  } else if (isS4(x) && methods::is(x, "sparseMatrix")) {
    sparse_rows(x)
  } else if ((is.numeric(x) || is.logical(x)) && length(dim(x)) <= 2) {
    matrix_rows(as.matrix(x))
  } else {
    refuse("`", name, "` must be a numeric matrix, a data frame or a sparse matrix")
  }
  if (!rows$n_rows) refuse("`", name, "` has no rows")
  if (!rows$n_columns) refuse("`", name, "` has no columns")
  rows
}

# cbind() leaves some columns without a name, and such names cannot find a column.
usable_names <- function(names) if (!anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)) names

matrix_shape <- function(x) {
  list(n_rows = nrow(x), n_columns = ncol(x), names = usable_names(colnames(x)), row_names = rownames(x))
}

matrix_rows <- function(x) {
  if (!is.double(x)) storage.mode(x) <- "double"
  c(matrix_shape(x), list(matrix = x))
}

sparse_rows <- function(x) {
  for (class in c("dMatrix", "generalMatrix", "RsparseMatrix")) x <- methods::as(x, class)
  methods::validObject(x)
  c(matrix_shape(x), list(sparse = list(values = x@x, columns = x@j, offsets = x@p)))
}

frame_rows <- function(frame, to_column = as_column) {
  columns <- lapply(frame, to_column)
  is_whole <- function(column) is.null(column$values) || length(column$values) == nrow(frame)
  if (!all(vapply(columns, is_whole, NA))) refuse("the columns of the data frame differ in length")
  list(
    n_rows = nrow(frame), n_columns = length(columns), names = names(frame), columns = columns,
    row_names = if (.row_names_info(frame) > 0) row.names(frame)
  )
}

# Only the type of a column decides how it is passed, and never what its cells spell.
as_column <- function(x) {
  if (inherits(x, c("Date", "POSIXt", "difftime"))) {
    list(kind = "dates")
  } else if (NCOL(x) != 1) {
    list(kind = "other")
  } else if (is.factor(x)) {
    levels <- levels(x)
    list(kind = "category", values = as.integer(x) - 1L, levels = replace(levels, is.na(levels), ""))
  } else if (is.character(x)) {
    list(kind = "text", values = x)
  } else if (is.numeric(x) || is.logical(x)) {
    list(kind = "numbers", values = as.double(x))
  } else {
    list(kind = "other")
  }
}

# The inverse of a model's row-major layout.
by_rows <- function(values, n_rows, dimnames = NULL) {
  matrix(values, n_rows, byrow = TRUE, dimnames = dimnames)
}
