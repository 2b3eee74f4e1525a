\name{segment}
\alias{segment}
\title{Divide the rows of a data frame into segments}
\description{
Takes a data frame with no preparation. Numbers are scaled, and skewed ones go through a log-like
curve. Factors, logical columns and text with repeated values are used as categories. Ids, dates and
free text are left out. An \code{NA}, or a code such as -999, is a missing value. The result's
\code{notes} state every such decision, and the arguments override them.

The order of an ordered factor is not used, and a \code{difftime} is left out. Turn either into numbers
with \code{as.numeric} to use it as such.
}
\usage{
segment(data, k = NULL, roles = NULL, weights = NULL, missing_values = NULL,
        init = NULL, candidates = 2:10,
        covariance = c("auto", "full", "spherical"), outlier_threshold = 1,
        contamination = NULL, min_cluster_size = NULL, sample_size = NULL,
        n_resamples = 10, seed = NULL, progress = FALSE,
        n_threads = getOption("odclust.n_threads"))
}
\arguments{
  \item{data}{A data frame or a matrix.}
  \item{k}{The number of segments. By default, it is the most useful of \code{candidates}.}
  \item{roles}{How to use some columns, by name: as a \code{"number"}, as a number on a
    \code{"log"}-like curve, or as a \code{"category"}. \code{"id"} and \code{"ignore"} leave a column
    out.}
  \item{weights}{How much some columns count, by name, where the others count 1.}
  \item{missing_values}{A list, by column name, of the numbers or texts that mean "missing" there.
    They replace the codes that would be detected, so an empty vector turns that detection off.}
  \item{init}{An earlier result of \code{segment}, or its model, to refit. The segments keep their
    numbers, and the columns are used as they were.}
  \item{candidates}{The numbers of segments to try. Add 1 to leave a single cloud whole.}
  \item{covariance}{With \code{"full"}, each segment has a size and a shape of its own. \code{"auto"}
    is that, unless a column of numbers has a weight, since a covariance would undo it.}
  \item{outlier_threshold, contamination, min_cluster_size, seed, progress, n_threads}{As in
    \code{\link{odclust}}. The threshold for \code{contamination} is set on the sample.}
  \item{sample_size}{The number of rows that are fitted. By default it is 16,384, or 160 for each
    segment if that is more, and \code{"all"} turns sampling off. Every row is labelled in any case.}
  \item{n_resamples}{How many times resampled rows are fitted again, to measure stability. This takes
    longer than the fit, and 0 skips it.}
}
\value{
A fit like that of \code{\link{odclust}}, without \code{iter} and \code{converged}. Its class is
\code{c("odclust_segments", "odclust")}. If any column is a category, \code{centers} is a data frame
that has each segment's commonest level there, as a factor. It also has these elements.
  \item{roles}{How each column was used.}
  \item{notes}{Every decision that was made, in sentences.}
  \item{separation}{\code{"separate"}, \code{"overlapping"}, or \code{"slices"} of one cloud. It is
    \code{NA} for a single segment.}
  \item{stability}{For each segment, its mean Jaccard overlap with the most similar segment of a
    resample. Above 0.85 a segment is highly stable, and below 0.6 it should not be trusted.}
  \item{choice}{The score of each number of segments, as from \code{\link{choose_k}}, if that was
    chosen.}
}
\examples{
set.seed(1)
fit <- segment(ToothGrowth, 2, n_resamples = 2)
summary(fit)
predict(fit, data.frame(supp = "OJ", dose = 2, len = NA))
}
