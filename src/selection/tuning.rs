//! Every tuning constant of the choice of k.

/// A cluster is a clump of outliers unless it has this many inliers plus this share of the rows...
pub const LEAST_ROWS: f64 = 6.0;
pub const LEAST_SHARE: f64 = 0.002;
/// ...or this share of an average cluster, which lets a small table have small clusters...
pub const LEAST_OF_AVERAGE: f64 = 1.0 / 3.0;
/// ...and in any case this many. One or two rows are always close to their own mean.
pub const FEWEST_ROWS: f64 = 3.0;

/// A density is measured over this share of the smaller of two clusters.
pub const WINDOW_SHARE: f64 = 0.4;
/// The logarithm of a peak's density over a valley's must be this much, plus this many standard
/// errors. The first keeps large samples from finding every ripple.
pub const LEAST_LOG_DEPTH: f64 = 0.2;
pub const DEPTH_ERRORS: f64 = 2.0;

/// Reference sets of each kind, of which the best counts.
pub const REFERENCE_SETS: usize = 3;
/// A row of the Gaussian reference is a signed sum of this many real ones.
pub const SUMMED_ROWS: usize = 32;
/// The silhouette must beat each reference by this much, over the root of the number of rows.
pub const SHUFFLED_MARGIN: f64 = 0.6;
pub const GAUSSIAN_MARGIN: f64 = 0.1;
