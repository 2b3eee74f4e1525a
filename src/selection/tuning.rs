//! Every tuning constant of the choice of k, with what goes wrong without it.

/// A cluster is a clump of outliers unless it has this many inliers plus this share of the rows...
pub const LEAST_ROWS: f64 = 6.0;
pub const LEAST_SHARE: f64 = 0.002;
/// ...or this share of an average cluster, which lets a small table have small clusters...
pub const LEAST_OF_AVERAGE: f64 = 1.0 / 3.0;
/// ...and in any case this many. One or two rows are always close to their own mean.
pub const FEWEST_ROWS: f64 = 3.0;

/// Clusters are apart beyond this many standard deviations. Halves of a uniform cloud are at √12.
pub const UNIFORM_DEVIATIONS: f64 = 3.5;
/// Small clusters need this many more, over the root of their size less this offset, since a search
/// finds whatever gaps chance has left among few rows.
pub const CHANCE_DEVIATIONS: f64 = 3.0;
pub const FEW_ROWS_OFFSET: f64 = 1.5;

/// A count gets a new search once it is this many times less than the last that did. With only
/// the first search, real tables lose 0.03 of adjusted Rand index.
pub const SEARCH_AGAIN: usize = 2;
/// More groups are looked for up to this many times the largest candidate. Fifty groups that are
/// spread evenly over a square look like one cloud to ten centres, and to twenty.
pub const FAR_AHEAD: usize = 4;
/// Those groups must hold this share of the rows, or a large class's outlying strands would do.
pub const SHARE_APART: f64 = 2.0 / 3.0;
/// Up to this many rows in more columns are searched in their span, and anew for each count. Such a
/// row stays with the mean that it is part of, so removing centres mends no mistakes.
pub const WIDE_ROWS: usize = 256;

/// A split must beat the mean log variance ratio of reference clouds by this much, since no real
/// cloud is exactly a Gaussian copula...
pub const LEAST_EXCESS: f64 = 0.05;
/// ...and by this many of their standard deviations.
pub const REFERENCE_DEVIATIONS: f64 = 2.5;
/// References are drawn this many at a time, up to the most...
pub const REFERENCES_AT_ONCE: usize = 4;
pub const MOST_REFERENCES: usize = 16;
/// ...unless the split has this many times the deviations it needs. Four give only a rough one.
pub const CLEAR_FACTOR: f64 = 2.5;
/// A reference row is a signed sum of 2 to this power of real ones, which is close to Gaussian.
pub const MIXING_ROUNDS: usize = 6;
