//! Which rows are outliers: each cluster's cut-off, and the threshold on the scores.

mod calibrate;
pub mod contamination;
mod cutoffs;
mod pooling;
mod rounding;

pub use calibrate::calibrate;
pub use cutoffs::Residuals;
pub use rounding::rounding_variances;
