\name{summary.odclust}
\alias{summary.odclust}
\alias{print.summary.odclust}
\alias{print.odclust}
\alias{fitted.odclust}
\alias{plot.odclust}
\title{Print, summarise and draw a fit}
\description{
\code{print} and \code{summary} show the first 20 clusters and columns. \code{plot} draws the rows by
cluster, with outliers as crosses and centres as numbered circles. An outlier that lies beyond the
other rows is drawn at the edge, and a category's levels are numbered in alphabetical order.
}
\usage{
\method{summary}{odclust}(object, ...)

\method{print}{odclust}(x, digits = 3, ...)

\method{fitted}{odclust}(object, method = c("centers", "classes"), ...)

\method{plot}{odclust}(x, data = NULL, ..., columns = NULL)
}
\arguments{
  \item{object, x}{A fit from \code{\link{odclust}}, \code{\link{segment}} or \code{\link{cod}}.}
  \item{digits}{The significant digits to show.}
  \item{method}{Whether to return each row's centre or its cluster.}
  \item{data}{The rows to draw, all of which are drawn. By default, these are at most 2,000 evenly
    spaced rows of the fit's own.}
  \item{columns}{The names or numbers of the centres' columns to draw, if \code{data} is given. By
    default, these are the first four columns of numbers.}
  \item{\dots}{Passed to \code{print}, or to \code{plot} for the title and the axes.}
}
\value{
\code{summary} returns a list. Its data frame \code{clusters} has each cluster's size, share and
number of outliers, and any stability and drift. \code{print} and \code{plot} return the fit invisibly.
}
\examples{
fit <- odclust(iris[1:4], 3, seed = 0)
summary(fit)
head(fitted(fit))
plot(fit)
plot(fit, iris, columns = c("Petal.Length", "Petal.Width"))
}
