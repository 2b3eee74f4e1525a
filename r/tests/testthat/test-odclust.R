fit <- odclust(blobs, 3, seed = 0)

test_that("a fit has the fields of kmeans, with labels from 1", {
  expect_identical(fit$cluster[1:120], groups)
  expect_identical(fit$size, tabulate(fit$cluster))
  expect_identical(which(fit$outlier), 121L)
  expect_equal(round(fit$centers / 20), rbind(`1` = c(a = 0, b = 0), `2` = 1:0, `3` = 0:1))
  expect_identical(fitted(fit), fit$centers[fit$cluster, ])
  expect_identical(fitted(fit, "classes"), predict(fit))
})

test_that("a data frame, whole numbers, a vector and a sparse matrix are matrices", {
  expect_identical(odclust(as.data.frame(blobs), 3, seed = 0)$model, fit$model)
  whole <- round(10 * blobs)
  expect_identical(
    odclust(`storage.mode<-`(whole, "integer"), 3, seed = 0)$model, odclust(whole, 3, seed = 0)$model
  )
  named <- odclust(c(p = 1, q = 2, r = 3, s = 11, t = 12), 2)
  expect_identical(named$cluster, c(p = 1L, q = 1L, r = 1L, s = 2L, t = 2L))
  expect_null(colnames(odclust(cbind(a = blobs[, 1], blobs[, 2]), 3)$centers))

  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(blobs, sparse = TRUE)
  expect_identical(odclust(sparse, 3, seed = 0)[c("cluster", "centers")], fit[c("cluster", "centers")])
  expect_identical(predict(fit, sparse, "score"), predict(fit, blobs, "score"))
  expect_identical(predict(fit, 0 * sparse[1:2, ]), c(1L, 1L))
  expect_error(predict(fit, sparse[, 2:1]), "same order", class = "odclust_input_error")
})

test_that("set.seed decides the fit, and the number of threads does not", {
  noise <- matrix(sin(1:400)^3, ncol = 2)
  centers <- function(seed, ...) {
    set.seed(seed)
    odclust(noise, 6, init = "random", ...)$centers
  }
  expect_identical(centers(1, n_threads = 1), centers(1))
  expect_false(identical(centers(1), centers(2)))

  before <- .Random.seed
  odclust(blobs, 3, seed = 5)
  expect_identical(.Random.seed, before)
})

test_that("predict finds columns by name, and gives each type", {
  later <- data.frame(b = c(20, 0, 500), note = "x", a = c(0, 20, 0), row.names = c("p", "q", "r"))
  expect_identical(predict(fit, later), c(p = 3L, q = 2L, r = 3L))
  expect_identical(predict(fit, later, "outlier"), predict(fit, later, "score") > 1)
  expect_equal(predict(fit, later, "distance")["q", "1"], sqrt(sum((c(20, 0) - fit$centers[1, ])^2)))
  expect_equal(predict(fit, later, "prob")["p", ], c(`1` = 0, `2` = 0, `3` = 1), tolerance = 1e-3)
  expect_gt(predict(fit, later, "explanation")["r", "b"], 0.99)
  expect_identical(predict(fit, unname(blobs)), fit$cluster)
  expect_error(predict(fit, later[1:2]), "the model needs 'a'")
  expect_error(predict(fit, type = "score"), "newdata")
  expect_error(predict(fit, data = later), "as `newdata`")
  expect_identical(predict(fit, blobs[61, ]), 2L)
})

test_that("NA is a missing value if that is asked for", {
  holed <- replace(blobs, 61 + 121, NA)
  expect_identical(odclust(holed, 3, missing = "ignore", seed = 0)$cluster, fit$cluster)
})

test_that("limits, given centres and refits reach the library", {
  expect_identical(odclust(blobs[1:120, ], 3, size_max = 40)$size, rep(40L, 3))
  expect_identical(odclust(blobs, init = fit$centers[3:1, 2:1])$cluster[1:120], 4L - groups)
  moved <- blobs + outer(c(groups == 2, FALSE), c(3, 0))
  refit <- odclust(moved, init = fit, sample_size = "all", seed = 0)
  expect_identical(refit$drift$has_moved, c(FALSE, TRUE, FALSE))
  expect_output(print(refit), "kept 100.0%")
  expect_identical(summary(refit)$clusters$has_moved, refit$drift$has_moved)
})

test_that("fits and models survive saveRDS and a model file", {
  file <- tempfile()
  for (case in list(list(fit, blobs), list(segments, customers))) {
    saveRDS(case[[1]], file)
    expect_identical(predict(readRDS(file), case[[2]]), case[[1]]$cluster)
    save_model(case[[1]], file)
    expect_identical(load_model(file), case[[1]]$model)
  }
})

test_that("choose_k finds the groups", {
  choice <- choose_k(blobs, 1:4, seed = 0)
  expect_identical(c(choice$best, choice$best_split, which.max(choice$scores)), rep(3L, 3))
  expect_output(print(choice), "best number of clusters is 3")
})

test_that("the paper's functions count rows from 1", {
  expect_identical(trimmed_mean(c(1:9, 1e6), 0.1), 5)
  start <- iod(blobs, 3, m1 = 10, m = 10, beta = 0.05)
  expect_equal(start$centers, blobs[start$indices, ], ignore_attr = TRUE)
  expect_setequal(groups[start$indices], 1:3)
  expect_identical(cod(blobs, start$centers)$cluster[start$indices], 1:3)
  expect_identical(cod(blobs, labels = c(groups, 1))$cluster[1:120], groups)
})

test_that("results print and draw", {
  expect_output(print(fit), "3 clusters of 121 rows, with 1 outlier.")
  expect_output(print(fit$model), "3 clusters in 2 columns")
  expect_identical(summary(fit)$clusters$outliers, tabulate(fit$cluster[121], 3))
  expect_output(print(odclust(diag(25), 1)), "other 6 columns")

  pdf(NULL)
  on.exit(dev.off())
  plot(fit, main = "Blobs")
  # The far row must not squeeze the others.
  expect_lt(par("usr")[2], 40)
  plot(fit, blobs, columns = "b")
  expect_identical(round(par("usr")[3:4]), c(1, 3))
  expect_invisible(plot(odclust(unname(blobs), 3)))
  expect_invisible(plot(segments, customers, columns = c("age", "plan", "town")))
  expect_invisible(plot(choose_k(blobs, 2:4)))
  expect_error(plot(fit, blobs, columns = "z"), "`columns`")
})
