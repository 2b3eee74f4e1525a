# A model keeps the bytes of its file and no pointer, so it survives saveRDS() and other processes.
new_model <- function(found) {
  k <- length(found$weights)
  centers <- by_rows(found$centers, k, list(seq_len(k), if (length(found$names)) found$names))
  categories <- which(lengths(found$levels) > 0)
  if (length(categories)) centers <- as.data.frame(centers)
  for (j in categories) centers[[j]] <- factor(found$levels[[j]][centers[[j]] + 1], found$levels[[j]])
  if (!is.null(found$covariances)) {
    side <- sqrt(length(found$covariances) / k)
    dim(found$covariances) <- c(side, side, k)
  }
  found$centers <- centers
  found$levels <- NULL
  structure(found, class = "odclust_model")
}

predict.odclust_model <- function(object, newdata,
                                  type = c("cluster", "outlier", "score", "probability", "distance",
                                           "explanation"),
                                  n_threads = getOption("odclust.n_threads"), ...) {
  chkDots(...)
  type <- as_choice(type)
  # Indexing one row of a matrix gives a vector.
  if (is.numeric(newdata) && is.null(dim(newdata)) && ncol(object$centers) > 1) newdata <- t(newdata)
  rows <- as_rows(newdata, "newdata")
  # The library finds the columns of a table by name, but sparse rows have none there.
  if (!is.null(rows$sparse) && length(rows$names) && length(object$names) &&
    !identical(rows$names, object$names)) {
    refuse("a sparse `newdata` must have the model's columns, in the same order")
  }
  values <- call_library(
    C_predict,
    model = as_model(object)$bytes, rows = rows, type = type, n_threads = as_threads(n_threads),
    column_names = object$names, data_name = "newdata"
  )
  switch(type,
    probability = ,
    distance = by_rows(values, rows$n_rows, list(rows$row_names, rownames(object$centers))),
    explanation = by_rows(values, rows$n_rows, list(rows$row_names, colnames(object$centers))),
    stats::setNames(values, rows$row_names)
  )
}

save_model <- function(object, file) {
  call_library(C_save_model, model = as_model(object)$bytes, file = as_path(file))
  invisible(file)
}

load_model <- function(file) new_model(call_library(C_load_model, file = as_path(file)))
