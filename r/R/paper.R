cod <- function(x, centers = NULL, labels = NULL, delta = 0.3, max_iter = 100, tol = 0,
                n_threads = getOption("odclust.n_threads")) {
  rows <- as_rows(x)
  if (is.null(centers) == is.null(labels)) refuse("give exactly one of `centers` and `labels`")
  if (is.null(labels)) {
    centers <- as_centers(centers, rows)
    k <- length(centers) / rows$n_columns
  } else {
    labels <- as_numbers(if (is.factor(labels)) as.integer(labels) else labels, rows$n_rows, "labels")
    k <- length(unique(labels))
    if (!setequal(labels, seq_len(k))) refuse("`labels` must have each whole number from 1 to its largest")
    labels <- as.integer(labels) - 1L
  }
  found <- call_library(
    C_cod,
    rows = rows, k = k, centers = centers, labels = labels, delta = as_number(delta),
    max_iter = as_count(max_iter), tol = as_number(tol), n_threads = as_threads(n_threads),
    column_names = rows$names
  )
  new_fit(found, x, rows)
}

iod <- function(x, k, alpha = NULL, m1 = NULL, m = NULL, beta = NULL, max_work = 1e12,
                n_threads = getOption("odclust.n_threads")) {
  rows <- as_rows(x)
  found <- call_library(
    C_iod,
    rows = rows, k = as_count(k, most = rows$n_rows), alpha = as_number(alpha, is_optional = TRUE),
    m1 = as_count(m1, is_optional = TRUE), m = as_count(m, is_optional = TRUE),
    beta = as_number(beta, is_optional = TRUE), max_work = as_number(max_work),
    n_threads = as_threads(n_threads), column_names = rows$names
  )
  found$centers <- by_rows(found$centers, k, list(seq_len(k), rows$names))
  found
}

trimmed_mean <- function(x, delta = 0.3, method = c("exact", "screened"),
                         n_threads = getOption("odclust.n_threads")) {
  rows <- as_rows(x)
  mean <- call_library(
    C_trimmed_mean,
    rows = rows, delta = as_number(delta), method = as_choice(method),
    n_threads = as_threads(n_threads), column_names = rows$names
  )
  stats::setNames(mean, rows$names)
}
