# Checks of the arguments' types and lengths, on which the C code relies. The library checks ranges.

# This and the next two return NULL for NULL if the argument is optional.
as_numbers <- function(value, length, name = deparse(substitute(value)), is_optional = FALSE) {
  if (is_optional && is.null(value)) {
    return(NULL)
  }
  if (!is.numeric(value) || !length(value) %in% length || anyNA(value)) {
    amount <- if (all(length == 1)) "one number" else paste(max(length), "numbers")
    refuse("`", name, "` must be ", amount, if (is.numeric(value) && anyNA(value)) ", and not NA")
  }
  as.double(value)
}

as_number <- function(value, name = deparse(substitute(value)), is_optional = FALSE) {
  as_numbers(value, 1, name, is_optional)
}

as_count <- function(value, name = deparse(substitute(value)), is_optional = FALSE, least = 1,
                     most = .Machine$integer.max) {
  count <- as_number(value, name, is_optional)
  if (!is.null(count) && (count != round(count) || count < least || count > most)) {
    refuse("`", name, "` must be a whole number from ", least, " to ", most, ", but is ", count)
  }
  count
}

as_candidates <- function(candidates) {
  if (!length(candidates)) refuse("`candidates` must be one or more numbers")
  vapply(candidates, as_count, 1, name = "candidates", USE.NAMES = FALSE)
}

as_flag <- function(value, name = deparse(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) refuse("`", name, "` must be TRUE or FALSE")
  value
}

# Like match.arg, with an error of the package's own class.
as_choice <- function(value, choices, name = deparse(substitute(value))) {
  force(name)
  if (missing(choices)) choices <- eval(formals(sys.function(sys.parent()))[[name]])
  if (identical(value, choices)) {
    return(choices[1])
  }
  place <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(place)) refuse("`", name, "` must be one of ", toString(dQuote(choices, FALSE)))
  choices[place]
}

as_threads <- function(n_threads) as_count(n_threads, is_optional = TRUE)

as_sample_size <- function(sample_size) {
  as_count(if (identical(sample_size, "all")) Inf else sample_size, "sample_size", TRUE, most = Inf)
}

# By default the seed comes from R's own generator, so that set.seed() makes a fit repeatable.
as_seed <- function(seed) {
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  as_count(seed, "seed", least = 0, most = 2^53)
}

as_progress <- function(progress) {
  if (is.function(progress)) {
    return(progress)
  }
  if (as_flag(progress)) {
    function(stage, done, total) message(sprintf("%s: step %.0f of at most %.0f", stage, done, total))
  }
}

as_path <- function(file) {
  if (!is.character(file) || length(file) != 1 || is.na(file)) refuse("`file` must be one path")
  path.expand(file)
}

# The values of a matrix of starting centres, row by row, with its columns in the order of the rows'.
as_centers <- function(centers, rows, name = deparse(substitute(centers))) {
  force(name)
  centers <- if (is.data.frame(centers) || is.numeric(centers)) as.matrix(centers)
  if (!is.numeric(centers) || !nrow(centers) || ncol(centers) != rows$n_columns) {
    refuse("`", name, "` must be a numeric matrix with the ", rows$n_columns, " columns of `x`")
  }
  if (!all(is.finite(centers))) refuse("`", name, "` must have only finite values")
  if (length(rows$names) && setequal(colnames(centers), rows$names)) {
    centers <- centers[, rows$names, drop = FALSE]
  }
  as.double(t(centers))
}

# The model of a fit, or a model itself.
as_model <- function(object, name = deparse(substitute(object))) {
  model <- if (inherits(object, "odclust")) object$model else object
  if (!inherits(model, "odclust_model") || !is.raw(model$bytes)) {
    refuse("`", name, "` must be a fit or a model from odclust")
  }
  model
}
