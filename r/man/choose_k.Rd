\name{choose_k}
\alias{choose_k}
\alias{print.odclust_choice}
\alias{plot.odclust_choice}
\title{Choose the number of clusters}
\description{
Scores each number of clusters by how well it parts the rows into separated groups. Skew, ties and a
few outliers earn no cluster, and a single cloud gets the answer 1.
}
\usage{
choose_k(x, candidates = 1:10, weights = NULL, scale = FALSE,
         covariance = c("spherical", "full"), metric = c("euclidean", "cosine"),
         missing = c("error", "ignore"), min_cluster_size = NULL,
         sample_size = NULL, seed = NULL, progress = FALSE,
         n_threads = getOption("odclust.n_threads"))
}
\arguments{
  \item{candidates}{The numbers of clusters to try.}
  \item{x, weights, scale, covariance, metric, missing, min_cluster_size, sample_size, seed, progress, n_threads}{As
    in \code{\link{odclust}}.}
}
\value{
A list of class \code{"odclust_choice"}, which has \code{print} and \code{plot} methods.
  \item{best}{The chosen number.}
  \item{best_split}{The best candidate above 1, for rows that must be divided even if \code{best} is
    1. It is \code{NA} if the rows can fill no such candidate.}
  \item{candidates, scores}{Each candidate and its score. Higher is better, and \code{-Inf} marks a
    candidate that the rows cannot fill.}
}
\examples{
set.seed(1)
choice <- choose_k(faithful, 1:4, scale = TRUE)
choice
plot(choice)
}
