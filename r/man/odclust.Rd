\name{odclust}
\alias{odclust}
\title{Cluster rows that may have heavy tails or outliers}
\description{
Finds \code{k} clusters whose centres ignore outliers, and flags those outliers. Like
\code{\link[stats]{kmeans}}, it takes the distances of \code{x} as they are given. For a data frame
whose columns differ in their units or kinds, \code{\link{segment}} usually finds better clusters.
}
\usage{
odclust(x, k = NULL, weights = NULL, scale = FALSE,
        covariance = c("spherical", "full"), metric = c("euclidean", "cosine"),
        missing = c("error", "ignore"), init = "auto", delta = 0.3,
        outlier_threshold = 1, contamination = NULL, min_cluster_size = NULL,
        size_min = NULL, size_max = NULL, effort = c("auto", "low", "high"),
        method = c("screened", "exact"), sample_size = NULL, max_iter = 100,
        tol = 0.01, seed = NULL, progress = FALSE,
        n_threads = getOption("odclust.n_threads"))
}
\arguments{
  \item{x}{A numeric matrix or vector, a data frame of numbers, or a sparse matrix from the
    \pkg{Matrix} package. It is copied once, since the library works by rows.}
  \item{k}{The number of clusters. It can be left out if \code{init} has centres or a model.}
  \item{weights}{A non-negative weight for each row. A row of weight 0 is labelled, but does not
    affect the fit.}
  \item{scale}{Whether to divide each column by its standard deviation, with outlying cells left
    out. The centres stay in the data's units.}
  \item{covariance}{With \code{"full"}, each cluster has a shape of its own.}
  \item{metric}{\code{"cosine"} compares directions alone, as suits embeddings.}
  \item{missing}{With \code{"ignore"}, a row that has an \code{NA} is placed by its other cells.}
  \item{init}{The start: \code{"auto"} (a robust search), \code{"iod"}, \code{"k-means++"},
    \code{"random"}, a matrix of centres, or an earlier fit or model. With a fit or a model, the
    clusters keep their numbers, and the result's \code{drift} says what has changed.}
  \item{delta}{The largest share of a cluster that its centre ignores, from 0 to below 0.5.}
  \item{outlier_threshold}{The outlier score above which a row is flagged. Raise it to flag fewer.}
  \item{contamination}{The share of the rows to flag, at most 0.5, in place of
    \code{outlier_threshold}.}
  \item{min_cluster_size}{The least size of a cluster, in rows or below 1 as a share of them. A
    smaller group that lies apart from the rest is flagged as outliers.}
  \item{size_min, size_max}{Limits on the size of every cluster, or of each. Rows are moved to meet
    them.}
  \item{effort}{\code{"auto"} stops work that gains little and, with hundreds of clusters, compares
    a row only with the likely centres while they move. \code{"high"} takes neither shortcut, and
    \code{"low"} takes more.}
  \item{method}{\code{"screened"} trims each cluster about its current centre. \code{"exact"} takes
    the \code{\link{trimmed_mean}} of all its rows, in quadratic time.}
  \item{sample_size}{The number of rows that the start sees. By default a large \code{x} is sampled,
    and \code{"all"} turns that off. The iterations see every row.}
  \item{max_iter}{The most updates of the centres.}
  \item{tol}{The fit stops once the centres move less than this share of the clusters' spread.}
  \item{seed}{A whole number that gives the same fit as Python's \code{random_state} does. By default
    it is drawn from R's generator, so \code{\link{set.seed}} makes a fit repeatable.}
  \item{progress}{\code{TRUE} gives a message after each step. A \code{function(stage, done, total)}
    is called instead, and can stop the fit with an error.}
  \item{n_threads}{The number of threads. By default all cores are used. Results do not depend on it.}
}
\value{
A list of class \code{"odclust"}, which has \link[=summary.odclust]{methods} to print, summarise and
draw it, and a \code{\link[=predict.odclust]{predict}} method. It survives \code{\link{saveRDS}}.
  \item{cluster}{Each row's cluster, from 1. Outliers have one too.}
  \item{centers}{A matrix with a row for each cluster.}
  \item{size}{The number of rows in each cluster, with its outliers.}
  \item{outlier}{Whether each row is an outlier.}
  \item{iter, converged}{The number of updates, and whether the centres came to rest.}
  \item{model}{All that new rows need. See \code{\link{save_model}}.}
  \item{drift}{For a refit, a list with each centre's \code{moves} (in units of the median distance
    to its rows), whether it \code{has_moved} by more than chance, the \code{old_shares} and
    \code{shares} of the rows, the \code{kept_share} of the labels, the \code{new_group_share} of
    rows in a group that has no cluster, the \code{search_gain} in variance from a fresh search, and
    whether that gain means that the fit \code{is_outdated}.}
  \item{picture}{Four columns of at most 2,000 evenly spaced rows, for \code{plot}. Set it to
    \code{NULL} to keep those cells out of a saved fit.}
}
\section{Conditions}{
Every error that the package raises has the class \code{"odclust_error"}, and one of
\code{"odclust_input_error"}, \code{"odclust_limit_error"}, \code{"odclust_memory_error"},
\code{"odclust_model_error"}, \code{"odclust_file_error"} and \code{"odclust_internal_error"}. Every
warning has the class \code{"odclust_warning"}, and \code{"odclust_KIND_warning"}, where the kind is
\code{candidates}, \code{code}, \code{convergence}, \code{drift}, \code{empty}, \code{remote},
\code{scale} or \code{small}. A condition about one cell has its \code{row} and \code{column} as
fields. Any long call can be interrupted.
}
\examples{
flowers <- iris[1:4]
flowers[1, "Petal.Length"] <- 1400

set.seed(1)
fit <- odclust(flowers, 3)
fit
which(fit$outlier)
table(fit$cluster, iris$Species)
}
