//! The input: element types, rows, weights, and the transform into working units.

mod distinct;
mod metric;
mod real;
mod rows;
mod transform;
mod weights;

pub(crate) use distinct::{check_distinct, distinct_rows};
pub use metric::Metric;
pub(crate) use metric::{directions, is_zero, normalize};
pub use real::Real;
#[cfg(any(test, feature = "python"))]
pub(crate) use rows::BadCell;
pub use rows::Rows;
pub(crate) use rows::{Matrix, Table, Weighted};
pub(crate) use transform::{Conditioned, Transform, power_of_two_near, working_factor};
pub(crate) use weights::rescaled_weights;
#[cfg(feature = "python")]
pub(crate) use weights::weight_divisor;
#[cfg(any(test, feature = "python"))]
pub(crate) use weights::{Tally, divided};
