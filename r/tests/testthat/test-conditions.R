test_that("errors use R's names, and count from 1", {
  holed <- replace(blobs, 121 + 7, NA)
  error <- expect_error(odclust(holed, 3), "`x` has NaN at row 7, column 'b'.*`missing = \"ignore\"`")
  expect_s3_class(error, c("odclust_input_error", "odclust_error", "error", "condition"), exact = TRUE)
  expect_identical(error[c("row", "column")], list(row = 7, column = 2))
  expect_identical(error$call, quote(odclust(holed, 3)))
  expect_error(trimmed_mean(unname(holed)), "row 7, column 2")
  expect_error(odclust(blobs, 3, weights = c(-1, 1:120)), "`weights` has -1.0 at row 1;")
  expect_error(iod(blobs, 3, max_work = 1), class = "odclust_limit_error")
  expect_error(load_model(tempfile()), class = "odclust_file_error")
  cut <- segments$model
  cut$bytes <- cut$bytes[1:50]
  expect_error(predict(cut, customers), class = "odclust_model_error")
})

test_that("bad arguments are refused before they reach C", {
  refused <- function(call, text) expect_error(call, text, class = "odclust_input_error")
  refused(odclust(iris, 3), "\"Species\" does not hold numbers; segment")
  refused(odclust(letters, 3), "numeric matrix")
  refused(odclust(blobs[0, ], 3), "no rows")
  refused(odclust(iris[0], 3), "no columns")
  refused(odclust(blobs), "choose_k")
  refused(odclust(blobs, blobs[1:3, ]), "centres as `init`")
  refused(odclust(dist(blobs), 3), "not their distances")
  refused(segment(blobs, 2:5), "`candidates`")
  refused(odclust(blobs, 2.5), "`k` must be a whole number")
  refused(odclust(blobs, 200), "121")
  refused(odclust(blobs, 3, weights = 1:3), "`weights` must be 121 numbers")
  refused(odclust(blobs, 3, size_max = 1:2), "`size_max` must be 3 numbers")
  refused(odclust(blobs, 3, metric = "manhattan"), "`metric` must be one of")
  refused(odclust(blobs, 3, scale = NA), "TRUE or FALSE")
  refused(odclust(blobs, 3, init = diag(3)), "the 2 columns")
  refused(odclust(blobs, 3, init = diag(2)), "`init` has 2 rows")
  refused(odclust(blobs, 3, delta = 0.7), "delta")
  refused(choose_k(blobs, integer()), "`candidates`")
  refused(cod(blobs), "exactly one")
  refused(cod(blobs, labels = c(groups, 5)), "each whole number")
  refused(save_model(list(), tempfile()), "a fit or a model")
  refused(segment(1:10), "data frame")
  refused(segment(`names<-`(iris, rep("a", 5))), "several columns are named 'a'")
  ragged <- structure(list(a = 1:9, b = 1:2), class = "data.frame", row.names = c(NA, -9L))
  refused(odclust(ragged, 2), "differ in length")
})

test_that("warnings have classes, and name columns and clusters as R does", {
  wide <- cbind(small = sin(1:200), large = 1e6 * cos(1:200))
  expect_warning(odclust(wide, 1), "column 'large' swamps.*`scale`", class = "odclust_scale_warning")
  expect_warning(cod(blobs, rbind(0:1, -1e6)), "cluster 2 had no rows", class = "odclust_empty_warning")
  expect_warning(choose_k(blobs, 1:3), class = "odclust_candidates_warning")
})

test_that("progress is reported, and its function may call the package", {
  stages <- character()
  watch <- function(stage, done, total) stages <<- c(stages, stage[trimmed_mean(1:3, 0) == 2])
  expect_identical(odclust(blobs, 3, progress = watch)$cluster[1:120], groups)
  expect_identical(stages[c(1, length(stages))], c("start", "label"))
  expect_match(capture_messages(odclust(blobs, 3, progress = TRUE))[1], "start: step")
})

test_that("a jump out of the progress function cancels the fit, and goes on afterwards", {
  for (n_threads in 1:2) {
    calls <- 0
    fail <- function(...) {
      calls <<- calls + 1
      stop(errorCondition("enough", class = "mine"))
    }
    expect_error(odclust(blobs, 3, progress = fail, n_threads = n_threads), class = "mine")
    expect_identical(calls, 1)
    leave <- function(...) invokeRestart("leave", "left")
    expect_identical(withRestarts(segment(customers, progress = leave), leave = identity), "left")
  }
  # Had a jump crossed Rust, these calls would find the callback still marked as running.
  expect_message(odclust(blobs, 3, progress = function(stage, done, ...) {
    if (stage == "label" && done == 1) message("finished")
  }), "finished")
})

test_that("an interrupt stops work that reports no progress", {
  # This would take hours. The signal comes from another process once it has begun.
  endless <- matrix(sin(1:4e6), ncol = 2)
  for (n_threads in 1:2) {
    outcome <- tryCatch(
      {
        system(sprintf("(sleep 1; kill -INT %d)", Sys.getpid()), wait = FALSE)
        trimmed_mean(endless, n_threads = n_threads)
      },
      interrupt = function(condition) "interrupted"
    )
    expect_identical(outcome, "interrupted")
  }
  expect_identical(odclust(blobs, 3)$cluster[1:120], groups)
})

test_that("what C allocates is protected from the collector", {
  small <- customers[seq(1, 120, 6), 2:5]
  expected <- segment(small, 2, n_resamples = 0, seed = 0)
  gctorture2(20)
  on.exit(gctorture(FALSE))
  found <- segment(small, 2, n_resamples = 0, seed = 0)
  gctorture(FALSE)
  expect_identical(found, expected)
})
