segment <- function(data, k = NULL, roles = NULL, weights = NULL, missing_values = NULL, init = NULL,
                    candidates = 2:10, covariance = c("auto", "full", "spherical"),
                    outlier_threshold = 1, contamination = NULL, min_cluster_size = NULL,
                    sample_size = NULL, n_resamples = 10, seed = NULL, progress = FALSE,
                    n_threads = getOption("odclust.n_threads")) {
  rows <- table_rows(data)
  if (length(k) > 1) refuse("`k` must be one number; give several to choose among as `candidates`")
  rows <- set_by_column(rows, roles, "role", function(role) {
    as_choice(role, c("number", "log", "category", "id", "ignore"), "roles")
  })
  rows <- set_by_column(rows, weights, "weight", function(weight) {
    # To the library, 0 means that no weight was given.
    if (as_number(weight, "weights") == 0) refuse("to leave a column out, give it the role \"ignore\"")
    as.double(weight)
  })
  rows <- set_by_column(rows, missing_values, "missing_values", function(codes) {
    as.character(codes[!is.na(codes)])
  })
  found <- call_library(
    C_fit_segments,
    rows = rows, k = as_count(k, is_optional = TRUE), model = if (!is.null(init)) as_model(init)$bytes,
    candidates = as_candidates(candidates), covariance = as_choice(covariance),
    outlier_threshold = as_number(outlier_threshold),
    contamination = as_number(contamination, is_optional = TRUE),
    min_cluster_size = as_number(min_cluster_size, is_optional = TRUE),
    sample_size = as_sample_size(sample_size), n_resamples = as_count(n_resamples, least = 0),
    seed = as_seed(seed), progress = as_progress(progress), n_threads = as_threads(n_threads),
    data_name = "data"
  )
  described <- found$segmentation
  names(described$roles) <- rows$names
  if (!is.null(described$choice)) described$choice <- new_choice(described$choice)
  fit <- new_fit(found, data, rows)
  fit$iter <- fit$converged <- NULL
  structure(c(fit, described), class = c("odclust_segments", "odclust"))
}

table_rows <- function(data) {
  if (!is.data.frame(data) && !is.matrix(data)) refuse("`data` must be a data frame or a matrix")
  if (!nrow(data) || !ncol(data)) refuse("`data` has no ", if (nrow(data)) "columns" else "rows")
  # A model takes TRUE as 1 in any column, but a fit has to be told that it is a category.
  to_column <- function(x) {
    as_column(if (is.logical(x) && NCOL(x) == 1) factor(x, c(FALSE, TRUE)) else x)
  }
  rows <- frame_rows(as.data.frame(data), to_column)
  if (is.matrix(data)) rows["names"] <- list(usable_names(colnames(data)))
  rows
}

# Gives each column that `settings` names a `field`, made by `convert` from its setting.
set_by_column <- function(rows, settings, field, convert) {
  name <- deparse(substitute(settings))
  if (length(settings) && is.null(names(settings))) refuse("`", name, "` must be named by column")
  for (i in seq_along(settings)) {
    place <- match(names(settings)[i], rows$names)
    if (is.na(place)) refuse("`", name, "` names '", names(settings)[i], "', which is not a column")
    rows$columns[[place]][[field]] <- convert(settings[[i]])
  }
  rows
}
