//! Statistics that know nothing of clusters: ranks, spreads, distributions and covariances.

mod codes;
mod covariance;
mod disjoint_sets;
mod distances;
mod grid;
mod histogram;
mod mean;
mod mislabeling;
mod projection;
mod select;
mod spreads;
mod student;

pub(crate) use codes::repeated_codes;
pub(crate) use covariance::CovarianceMatrix;
pub(crate) use disjoint_sets::DisjointSets;
pub(crate) use distances::Distances;
pub(crate) use grid::{grid_steps, rounding_variance};
pub(crate) use histogram::Histogram;
pub(crate) use mean::mean;
pub use mislabeling::mislabeling;
pub(crate) use projection::Projection;
pub(crate) use select::{
    at_share_of_weight, at_weight, ceil_nearly, column_medians, first_of_least, least_few, median,
    nth_smallest, quantile, rank, ranked_rows, typical_deviation, weighted_rank,
};
pub(crate) use spreads::{dominant_column, sparse_deviations, trimmed_deviations};
pub(crate) use student::{
    NORMAL_QUARTILE, cube_root_variance, fit_dof, gaussian_median, variance_from_median,
};
