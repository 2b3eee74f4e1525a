options(odclust.n_threads = 2)

# Three groups of 60, 40 and 20 rows, and one row far from all.
groups <- rep(1:3, c(60, 40, 20))
blobs <- local({
  set.seed(1)
  centers <- rbind(c(0, 0), c(20, 0), c(0, 20))
  x <- rbind(centers[groups, ] + matrix(rnorm(240), ncol = 2), c(1e4, 1e4))
  colnames(x) <- c("a", "b")
  x
})

customers <- data.frame(
  id = sprintf("C%03d", 1:120),
  age = replace(c(25, 45, 70)[groups] + blobs[1:120, 1] %% 1, 5, NA),
  plan = factor(c("monthly", "yearly", "s\u00e9nior")[groups]),
  town = c("North", "South", "South")[groups],
  is_new = groups == 1,
  joined = as.Date("2020-01-01") + 1:120
)
customers$extra <- as.list(1:120)

segments <- segment(customers, 3, n_resamples = 2, seed = 0)
