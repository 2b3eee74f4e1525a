choose_k <- function(x, candidates = 1:10, weights = NULL, scale = FALSE,
                     covariance = c("spherical", "full"), metric = c("euclidean", "cosine"),
                     missing = c("error", "ignore"), min_cluster_size = NULL, sample_size = NULL,
                     seed = NULL, progress = FALSE, n_threads = getOption("odclust.n_threads")) {
  rows <- as_rows(x)
  new_choice(call_library(
    C_choose_k,
    rows = rows, candidates = as_candidates(candidates),
    weights = as_numbers(weights, rows$n_rows, is_optional = TRUE), scale = as_flag(scale),
    covariance = as_choice(covariance), metric = as_choice(metric), missing = as_choice(missing),
    min_cluster_size = as_number(min_cluster_size, is_optional = TRUE),
    sample_size = as_sample_size(sample_size), seed = as_seed(seed), progress = as_progress(progress),
    n_threads = as_threads(n_threads), column_names = rows$names
  ))
}

new_choice <- function(found) {
  structure(found[c("best", "best_split", "candidates", "scores")], class = "odclust_choice")
}

print.odclust_choice <- function(x, digits = 3, ...) {
  cat("The best number of clusters is ", x$best, ".", sep = "")
  if (x$best == 1 && !is.na(x$best_split)) cat(" The best split is into ", x$best_split, ".", sep = "")
  cat("\n\nScores (higher is better):\n")
  print(stats::setNames(x$scores, x$candidates), digits = digits, ...)
  invisible(x)
}

plot.odclust_choice <- function(x, xlab = "Number of clusters", ylab = "Score", type = "b", ...) {
  ascending <- order(x$candidates)
  plot(x$candidates[ascending], x$scores[ascending], xlab = xlab, ylab = ylab, type = type, ...)
  graphics::abline(v = x$best, lty = "dashed")
  invisible(x)
}
