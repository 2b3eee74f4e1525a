//! Clustering that stays right when data has heavy tails or outliers.
//!
//! [`cluster`] is the call for most uses. [`iod`], [`cod`] and [`trimmed_mean`] are the exact
//! algorithms of Jana, Fan and Kulkarni, "A provable initialization and robust clustering method
//! for general mixture models". Results do not depend on the number of threads.
//!
//! ```
//! use odclust::{Options, Rows, Runtime, cluster};
//!
//! let values = [0.0, 0.1, 0.2, 0.3, 0.4, 9.0, 9.1, 9.2, 9.3, 9.4, 5000.0];
//! let runtime = Runtime::new();
//! let fit = cluster(Rows::new(&values, 1)?, None, 2, &Options::default(), &runtime)?;
//! assert_ne!(fit.labels[0], fit.labels[5]);
//! assert!(fit.outliers[10]);
//! assert_eq!(fit.model.predict(Rows::new(&[8.0], 1)?, &runtime)?, [fit.labels[5]]);
//! # Ok::<(), odclust::Error>(())
//! ```

// Some of the core serves only the adapters. The lints run with every feature.
#![cfg_attr(
    not(all(feature = "python", feature = "capi")),
    allow(dead_code, unused_imports, unused_macros)
)]

#[cfg(feature = "capi")]
mod capi;
mod clusters;
mod data;
mod effort;
mod encode;
mod error;
mod fit;
mod kernel;
mod message;
mod mixture;
mod model;
mod paper;
#[cfg(feature = "python")]
mod python;
mod runtime;
mod search;
mod segment;
mod selection;
mod stats;
mod stream;
mod table;
#[cfg(test)]
mod testing;
mod transport;
mod tuning;

pub use data::{Metric, Missing, Real, Rows, SparseIndex, SparseRows};
pub use effort::Effort;
pub use error::{Error, Result};
pub use fit::{
    Covariance, Drift, Fit, Init, KChoice, Options, SampleSize, SizeLimit, Start, Stopping,
    Warning, choose_k, choose_k_sparse, cluster, cluster_sparse, cod, kmedians, lloyd,
};
pub use model::Model;
pub use paper::{
    HighDensityPoint, Iod, IodOptions, TrimMethod, high_density_point, iod, kmeans_plusplus,
    ordered_distances, pairwise_distances, random_centers, trimmed_mean,
};
pub use runtime::{Progress, Runtime, Stage};
pub use stats::mislabeling;
pub use stream::Stream;
