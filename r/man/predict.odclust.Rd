\name{predict.odclust}
\alias{predict.odclust}
\alias{predict.odclust_model}
\title{Label and score new rows}
\description{
Applies a fit or a model to rows. A row's result never depends on the rows that come with it.
}
\usage{
\method{predict}{odclust}(object, newdata, type = "cluster", ...)

\method{predict}{odclust_model}(object, newdata,
        type = c("cluster", "outlier", "score", "probability", "distance",
                 "explanation"),
        n_threads = getOption("odclust.n_threads"), ...)
}
\arguments{
  \item{object}{A fit, or a model from \code{\link{load_model}}.}
  \item{newdata}{A matrix, a data frame, a sparse matrix, or one row as a vector. The model finds its columns by name, in
    any order, and ignores others. If either side has no names, they go by position. If rare levels were
    pooled, a level that the model has not seen counts as one of those. Otherwise it counts as missing
    in a model with covariances, and as a mismatch with every centre in a round one. Without
    \code{newdata}, a fit gives the clusters or the outliers of its own rows.}
  \item{type}{What to return for each row.
    \describe{
      \item{\code{"cluster"}}{Its cluster, from 1.}
      \item{\code{"outlier"}}{Whether its score is above the model's threshold.}
      \item{\code{"score"}}{Its distance to its centre, divided by that cluster's cut-off.}
      \item{\code{"probability"}}{Its probability of each cluster, under a Student-t distribution.}
      \item{\code{"distance"}}{Its distance to each centre, in the model's own measure.}
      \item{\code{"explanation"}}{Each column's share of its squared distance to its centre. The
        largest shares name the columns that make it an outlier.}
    }}
  \item{n_threads}{As in \code{\link{odclust}}.}
  \item{\dots}{For a fit, \code{n_threads}.}
}
\value{A vector for the first three types, and otherwise a matrix with a row for each row.}
\examples{
fit <- odclust(faithful, 2, scale = TRUE, seed = 0)
later <- data.frame(waiting = c(80, 55, 600), eruptions = c(4.4, 2, 2))
predict(fit, later)
predict(fit, later, type = "outlier")
round(predict(fit, later, type = "explanation"), 2)
}
