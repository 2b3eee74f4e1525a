//! Validated options in, a fitted model out.

#[cfg(any(test, feature = "python"))]
mod blocks;
mod calibrate;
mod choose_k;
mod cluster;
mod contamination;
mod cutoffs;
mod filling;
mod options;
mod outlying;
mod paper;
mod passes;
mod pooling;
mod sample;
mod sample_cod;
mod source;
mod sparse;
mod sparse_choice;
mod start;
mod stream;
#[cfg(test)]
mod tests;
mod train;
mod trimming;

#[cfg(feature = "python")]
pub(crate) use blocks::{Reply, Request, Source, fit_source};
#[cfg(feature = "python")]
pub(crate) use choose_k::choose_k_of_block;
#[cfg(feature = "python")]
pub(crate) use choose_k::choose_k_of_source;
pub use choose_k::{KChoice, choose_k, choose_k_sparse};
#[cfg(feature = "python")]
pub(crate) use cluster::cluster_block;
pub use cluster::{cluster, cluster_sparse};
pub use options::{Covariance, Init, Options, SampleSize};
pub use paper::{Start, Stopping, cod, kmedians, lloyd};
pub use stream::Stream;

use crate::model::Model;

/// A model, and what it says of the rows that it was fitted on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The centres, cut-offs and all else that new rows need.
    pub model: Model,
    /// The cluster of each row, outliers included.
    pub labels: Vec<u32>,
    /// Whether each row is an outlier.
    pub outliers: Vec<bool>,
    /// The iterations over all rows.
    pub n_iter: usize,
    /// Whether the centres came to rest.
    pub converged: bool,
    /// What the caller should know.
    pub warnings: Vec<Warning>,
}

/// Something doubtful about a fit that did finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// The iterations ran out.
    #[error("the centres were still moving at max_iter={max_iter}; raise max_iter or tol")]
    NotConverged {
        /// The limit.
        max_iter: usize,
    },
    /// The centres came back to an earlier position.
    #[error("the centres entered a cycle, and the iterations stopped at step {step}")]
    Cycle {
        /// The step at which they did.
        step: usize,
    },
    /// This cluster had no rows at some step.
    #[error("cluster {cluster} had no rows, and kept its centre")]
    EmptyCluster {
        /// Its label.
        cluster: usize,
    },
    /// This column alone decides the distances.
    #[error("the spread of column {column} swamps all the others; consider the scale option")]
    DominantColumn {
        /// Its index.
        column: usize,
    },
    /// The best number of clusters is the largest that was tried, so there may be more.
    #[error("the best k, {n_clusters}, is the largest tried; the candidates can go higher")]
    LastCandidate {
        /// That number.
        n_clusters: usize,
    },
}
