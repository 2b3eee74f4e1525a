//! Every tuning constant of the fit with covariances, with what goes wrong without it.

/// The degrees of freedom of the fitted mixture. At 5, real classes are found less well.
pub const DOF: f64 = 10.0;
/// Those of the search with one shared covariance. At 10 it mislabels half as many letters again.
pub const SEARCH_DOF: f64 = 4.0;
/// The most of a covariance that is the cluster's own; the rest is the pooled one. At 1, a cluster
/// can close in on copies of one row.
pub const OWN_SHARE: f64 = 0.8;
/// The search's covariance is drawn toward a sphere as if by this many rows for each entry.
/// Without that, the likeliest split of a few hundred rows is a chance one.
pub const SPHERE_ROWS: f64 = 1.0;
/// No axis of a cluster is over 100 times as long as another.
pub const MAX_EIGENVALUE_RATIO: f64 = 1e4;

/// EM steps for each start, and for each of the two finalists. With 12, more letters are mislabelled.
pub const STEPS: usize = 20;
/// The random starts times the multiply-adds of one E step, up to the most starts.
pub const START_BUDGET: usize = 20_000_000;
pub const MAX_STARTS: usize = 10;
/// A random start has this share of the covariance of all rows. With all of it, EM is slow to part
/// the centres.
pub const START_VARIANCE: f64 = 0.1;
