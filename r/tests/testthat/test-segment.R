test_that("each type of column gets its role", {
  expect_identical(segments$cluster, groups)
  expect_identical(segments$roles, c(
    id = "id", age = "number", plan = "category", town = "category", is_new = "category",
    joined = "ignore", extra = "ignore"
  ))
  expect_identical(as.character(segments$centers$plan), c("monthly", "yearly", "s\u00e9nior"))
  expect_identical(as.character(segments$centers$is_new), c("TRUE", "FALSE", "FALSE"))
  expect_true(all(segments$stability > 0.9))
  expect_output(print(summary(segments)), "separate groups.*stability.*dates or times: joined")
})

test_that("levels are matched by their names, whatever their type, order or encoding", {
  later <- data.frame(
    plan = c(iconv("s\u00e9nior", "UTF-8", "latin1"), "YEARLY", "unseen"),
    town = factor("South", c("West", "South")), age = c(NA, NA, 70), is_new = FALSE
  )
  expect_identical(predict(segments, later), c(3L, 2L, 3L))
  expect_identical(predict(segments, customers[7:1]), groups)
  expect_error(predict(segments, transform(later, age = Sys.Date())), "\"age\" holds dates")
})

test_that("k is chosen, and a matrix needs no names", {
  found <- segment(unname(blobs), candidates = 2:4, n_resamples = 0, seed = 0)
  expect_identical(c(found$choice$best, which(found$outlier)), c(3L, 121L))
  expect_null(found$stability)
  expect_identical(predict(found, unname(blobs)), found$cluster)
})

test_that("roles, weights and missing values are set by column", {
  found <- segment(
    customers, 2,
    roles = c(town = "ignore", age = "log"), weights = c(plan = 2),
    missing_values = list(plan = "yearly", age = numeric()), n_resamples = 0
  )
  expect_identical(found$roles[c("town", "age")], c(town = "ignore", age = "log"))
  expect_false("yearly" %in% levels(found$centers$plan))
  expect_match(found$notes, "Weighted as asked: plan (2)", fixed = TRUE, all = FALSE)
  expect_error(segment(customers, roles = c(agee = "id")), "'agee', which is not a column")
  expect_error(segment(customers, roles = c(age = "text")), "`roles` must be one of")
  expect_error(segment(customers, weights = c(age = 0)), "ignore")
  expect_error(segment(customers, weights = 2), "named by column")
})

test_that("a refit keeps the numbers and the columns", {
  later <- customers[c(1:10, 61:120), ]
  refit <- segment(later, init = segments, n_resamples = 0, seed = 0)
  expect_identical(unname(refit$cluster), groups[c(1:10, 61:120)])
  expect_equal(refit$drift$shares, c(10, 40, 20) / 70, tolerance = 1e-4)
  expect_error(segment(later, init = segments, weights = c(age = 2)), "takes no new weights")
  expect_error(segment(later, 4, init = segments), "`k` is 4, but the model in `init` has 3")
})
