odclust <- function(x, k = NULL, weights = NULL, scale = FALSE, covariance = c("spherical", "full"),
                    metric = c("euclidean", "cosine"), missing = c("error", "ignore"), init = "auto",
                    delta = 0.3, outlier_threshold = 1, contamination = NULL,
                    min_cluster_size = NULL, size_min = NULL, size_max = NULL,
                    effort = c("auto", "low", "high"), method = c("screened", "exact"),
                    sample_size = NULL, max_iter = 100, tol = 0.01, seed = NULL, progress = FALSE,
                    n_threads = getOption("odclust.n_threads")) {
  rows <- as_rows(x)
  start <- as_start(init, rows)
  if (is.null(k)) k <- start$k
  if (!length(k)) refuse("give the number of clusters as `k`; choose_k() can suggest one")
  if (length(k) > 1) refuse("`k` must be one number; give starting centres as `init`")
  k <- as_count(k)
  if (!is.null(start$centers) && k != start$k) refuse("`k` is ", k, ", but `init` has ", start$k, " rows")
  for_each_cluster <- function(limit, name) {
    if (!is.null(limit)) rep_len(as_numbers(limit, c(1, k), name), k)
  }
  found <- call_library(
    C_fit_clusters,
    rows = rows, k = k, weights = as_numbers(weights, rows$n_rows, is_optional = TRUE),
    scale = as_flag(scale), covariance = as_choice(covariance), metric = as_choice(metric),
    missing = as_choice(missing), init = start$init, centers = start$centers,
    model = start$model$bytes, delta = as_number(delta),
    outlier_threshold = as_number(outlier_threshold),
    contamination = as_number(contamination, is_optional = TRUE),
    min_cluster_size = as_number(min_cluster_size, is_optional = TRUE),
    size_min = for_each_cluster(size_min, "size_min"), size_max = for_each_cluster(size_max, "size_max"),
    effort = as_choice(effort), method = as_choice(method), sample_size = as_sample_size(sample_size),
    max_iter = as_count(max_iter), tol = as_number(tol), seed = as_seed(seed),
    progress = as_progress(progress), n_threads = as_threads(n_threads),
    feature_names = if (!is.null(rows$sparse)) rows$names,
    column_names = if (is.null(start$model)) rows$names else colnames(start$model$centers)
  )
  new_fit(found, x, rows)
}

as_start <- function(init, rows) {
  if (is.character(init)) {
    list(init = as_choice(init, c("auto", "iod", "k-means++", "random")))
  } else if (inherits(init, c("odclust", "odclust_model"))) {
    model <- as_model(init)
    list(init = "model", model = model, k = nrow(model$centers))
  } else {
    centers <- as_centers(init, rows)
    list(init = "centers", centers = centers, k = length(centers) / rows$n_columns)
  }
}

new_fit <- function(found, x, rows) {
  model <- new_model(found$model)
  fit <- list(
    cluster = stats::setNames(found$cluster, rows$row_names),
    centers = model$centers,
    size = tabulate(found$cluster, nrow(model$centers)),
    outlier = stats::setNames(found$outlier, rows$row_names),
    iter = found$iter,
    converged = found$converged,
    model = model,
    drift = found$drift
  )
  fit$picture <- picture_sample(fit, x)
  structure(fit, class = "odclust")
}

fitted.odclust <- function(object, method = c("centers", "classes"), ...) {
  chkDots(...)
  if (as_choice(method) == "classes") object$cluster else object$centers[object$cluster, , drop = FALSE]
}

predict.odclust <- function(object, newdata, type = "cluster", ...) {
  if (!missing(newdata) && !is.null(newdata)) {
    return(predict(object$model, newdata, type, ...))
  }
  # Rows under another name, such as `data`, must not be answered with the fit's own labels.
  if (...length()) refuse("give the new rows as `newdata`")
  type <- as_choice(type, eval(formals(predict.odclust_model)$type))
  if (!type %in% c("cluster", "outlier")) refuse("a fit does not keep its rows, so give them as `newdata`")
  object[[type]]
}
