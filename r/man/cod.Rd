\name{cod}
\alias{cod}
\alias{iod}
\alias{trimmed_mean}
\title{The exact algorithms of the paper}
\description{
\code{trimmed_mean} finds the row whose nearest \code{1 - delta} share of the rows lie in the
smallest ball, and returns their mean. \code{cod}, Clustering via Ordered Distances, repeatedly labels
the rows by their nearest centre and moves each centre to the trimmed mean of its rows. Both take
quadratic time. \code{iod}, Initialization via Ordered Distances, finds starting centres, in time that
is exponential in \code{k}. For most data, \code{\link{odclust}} is much faster.
}
\usage{
cod(x, centers = NULL, labels = NULL, delta = 0.3, max_iter = 100, tol = 0,
    n_threads = getOption("odclust.n_threads"))

iod(x, k, alpha = NULL, m1 = NULL, m = NULL, beta = NULL, max_work = 1e12,
    n_threads = getOption("odclust.n_threads"))

trimmed_mean(x, delta = 0.3, method = c("exact", "screened"),
             n_threads = getOption("odclust.n_threads"))
}
\arguments{
  \item{x, k, max_iter, n_threads}{As in \code{\link{odclust}}. A sparse \code{x} is made dense.}
  \item{centers, labels}{The start: a matrix of centres, or a cluster for each row, from 1.}
  \item{delta}{The share of the rows that a mean leaves out, from 0 to below 0.5.}
  \item{tol}{The mean squared move of the centres that counts as rest.}
  \item{alpha}{The least share of the rows in one cluster, by default \code{1 / (2 * k)}. The paper's
    theorems derive from it whichever of the next three are not given.}
  \item{m1}{The size of the neighbourhood that finds a centre.}
  \item{m}{The number of rows between the splits that are tried.}
  \item{beta}{The share of each group that its radius leaves out.}
  \item{max_work}{A search whose estimated work is above this is refused. \code{Inf} lifts the limit.}
  \item{method}{\code{"exact"} tries every row as the centre of the ball. On many rows,
    \code{"screened"} tries a few dozen likely ones, in linear time.}
}
\value{
\code{cod} returns a fit like that of \code{\link{odclust}}, and \code{trimmed_mean} a vector.
\code{iod} returns a list of the \code{centers}, their \code{indices} among the rows, and the
\code{total_distance}, which is the sum of the groups' radii.
}
\references{
Jana, Fan and Kulkarni, \dQuote{A provable initialization and robust clustering method for general
mixture models}.
}
\examples{
trimmed_mean(c(1:9, 1e6), delta = 0.1)

x <- scale(faithful)
start <- iod(x, 2, m1 = 20, m = 10, beta = 0.05)
cod(x, start$centers)
}
