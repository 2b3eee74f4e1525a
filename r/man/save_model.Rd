\name{save_model}
\alias{save_model}
\alias{load_model}
\alias{print.odclust_model}
\title{Save and load a model}
\description{
Writes and reads the JSON model file that Python, C, Rust and the \command{odclust} command also use.
It restores a model exactly, holds none of the rows, and cannot run code.
}
\usage{
save_model(object, file)

load_model(file)
}
\arguments{
  \item{object}{A fit or a model.}
  \item{file}{A path. A file that exists is replaced atomically.}
}
\value{
\code{save_model} returns \code{file} invisibly. \code{load_model} returns a list of class
\code{"odclust_model"}, which \code{\link[=predict.odclust_model]{predict}} takes. Its elements
describe the model, and changing them does not change its answers.
  \item{centers}{As in a fit.}
  \item{weights}{Each cluster's share of the rows.}
  \item{cutoffs}{For each cluster, the distance at which a row's outlier score is 1.}
  \item{outlier_threshold, metric}{As in \code{\link{odclust}}.}
  \item{scale}{What each column is divided by, after \code{scale = TRUE}.}
  \item{covariances}{An array whose last index is the cluster, unless the clusters are round. For
    segments, the matrices are of the numbers alone, as they are encoded.}
  \item{names}{The names of the columns, if they have any.}
  \item{bytes}{The file's contents.}
}
\examples{
file <- tempfile(fileext = ".json")
save_model(odclust(faithful, 2, scale = TRUE, seed = 0), file)
predict(load_model(file), head(faithful))
}
