//! Order statistics of distances: ordered distances, the high-density point and the trimmed mean.

mod conditioning;
mod distances;
mod grid;
mod hdp;
mod profile;
mod select;
mod trimmed_mean;

pub(crate) use conditioning::{Conditioned, power_of_two_near, working_factor};
pub(crate) use distances::ordered_squared_distances;
pub use distances::{ordered_distances, pairwise_distances};
pub(crate) use grid::{grid_steps, rounding_variance};
pub(crate) use hdp::tightest_ball;
pub use hdp::{HighDensityPoint, high_density_point};
pub(crate) use profile::{GROSS_SQUARED, Histogram, Profile};
pub(crate) use select::{
    at_weight, ceil_nearly, column_medians, least_few, median, nth_smallest, quantile, rank,
    typical_gap,
};
pub(crate) use trimmed_mean::{Trim, mean};
pub use trimmed_mean::{TrimMethod, trimmed_mean};
