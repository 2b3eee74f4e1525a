# Run by r_peers.py. Arguments: a file of row-major doubles, their columns, k, the most seconds for
# one fit, and the methods. For each method, it prints a line of the seconds and then the labels.

arguments <- commandArgs(TRUE)
x <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
x <- matrix(x, ncol = as.integer(arguments[2]), byrow = TRUE)
k <- as.integer(arguments[3])
# Mclust looks its helpers up in the caller's environment.
suppressPackageStartupMessages(library(mclust))

# Only the original rows are scored, so a row that a peer leaves out still needs a cluster.
trimmed_kmeans <- function(runs, trim = 0.05) {
  means <- trimcluster::trimkmeans(x, k, trim = trim, runs = runs, maxit = 100)$means
  max.col(tcrossprod(x, means) - rep(rowSums(means^2) / 2, each = nrow(x)), "first")
}

# The M steps of the other two models are iterative, and can take minutes on one small table.
quick_models <- setdiff(mclust.options("emModelNames"), c("EVE", "VVE"))

mclust_with_noise <- function() {
  fifth_nearest <- apply(as.matrix(dist(x)), 1, function(distances) sort(distances)[6])
  noise <- fifth_nearest > quantile(fifth_nearest, 0.95)
  fit <- Mclust(x, k, quick_models, initialization = list(noise = noise), verbose = FALSE)
  max.col(fit$z[, seq_len(k)], "first")
}

methods <- list(
  odclust = function() odclust::odclust(x, k)$cluster,
  full = function() odclust::odclust(x, k, covariance = "full")$cluster,
  kmeans = function() kmeans(x, k, iter.max = 100, nstart = 10)$cluster,
  kmeans_once = function() kmeans(x, k, iter.max = 100)$cluster,
  trimkmeans = function() trimmed_kmeans(10),
  trimkmeans_once = function() trimmed_kmeans(1),
  trimkmeans_tenth = function() trimmed_kmeans(10, trim = 0.1),
  mclust = function() Mclust(x, k, verbose = FALSE)$classification,
  mclust_quick = function() Mclust(x, k, quick_models, verbose = FALSE)$classification,
  mclust_noise = mclust_with_noise
)

timed <- function(method) {
  set.seed(0)
  start <- Sys.time()
  labels <- tryCatch(suppressWarnings(method()), error = function(error) NULL)
  c(as.numeric(difftime(Sys.time(), start, units = "secs")), labels)
}

# Mclust can stay in Fortran for minutes, where R's own time limit cannot stop it. So each fit runs in
# a process that can be killed.
invisible(lapply(c("odclust", "trimcluster"), loadNamespace))
most_seconds <- as.numeric(arguments[4])
for (name in arguments[-(1:4)]) {
  job <- parallel::mcparallel(timed(methods[[name]]))
  result <- parallel::mccollect(job, wait = FALSE, timeout = most_seconds)[[1]]
  if (is.null(result)) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
  }
  cat(if (is.null(result)) most_seconds else result, "\n")
}
