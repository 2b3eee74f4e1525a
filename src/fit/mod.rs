//! Options in, a fitted model out. `train.rs` runs the stages, each of which has a folder.
//!
//! Each file imports only from those before it in this order: `options`, `result`, `bounds`, `plan`,
//! `outliers`, `source`, `sample`, `refine`, `train`, `limits`, `drift`, and the public calls.

mod bounds;
mod choose_k;
mod cluster;
mod drift;
mod limits;
mod options;
mod outliers;
mod paper;
mod plan;
mod refine;
mod result;
mod sample;
mod source;
#[cfg(test)]
mod tests;
mod train;

pub use choose_k::{KChoice, choose_k, choose_k_sparse};
pub(crate) use choose_k::{choose_k_of_block, choose_k_of_rows, choose_k_of_source};
pub use cluster::{cluster, cluster_sparse};
pub(crate) use cluster::{cluster_block, cluster_source, label};
pub(crate) use drift::measure_drift;
pub use options::{Covariance, Init, Options, SampleSize, SizeLimit};
pub use paper::{Start, Stopping, cod, kmedians, lloyd};
pub(crate) use plan::{Flagging, LeastSize, Plan};
pub(crate) use result::Trained;
pub use result::{Drift, Fit, Warning};
pub(crate) use source::{Reply, Request, Source};
pub(crate) use train::train;
