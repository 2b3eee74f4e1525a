//! Statistics that know nothing of clusters: ranks, spreads, distributions and covariances.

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

pub(crate) use covariance::CovarianceMatrix;
pub(crate) use disjoint_sets::DisjointSets;
pub(crate) use distances::{Distances, GROSS_SQUARED};
pub(crate) use grid::{grid_steps, rounding_variance};
pub(crate) use histogram::Histogram;
pub(crate) use mean::mean;
pub use mislabeling::mislabeling;
pub(crate) use projection::Projection;
#[cfg(feature = "python")]
pub(crate) use select::at_share_of_weight;
pub(crate) use select::{
    at_weight, ceil_nearly, column_medians, least_few, median, nth_smallest, quantile, rank,
    ranked_rows, typical_gap, weighted_rank,
};
pub(crate) use spreads::{dominant_column, sparse_deviations, trimmed_deviations};
pub(crate) use student::{
    CUTOFF_DEVIATIONS, LIGHTEST_DOF, cube_root_variance, fit_dof, gaussian_median,
    variance_from_median,
};
