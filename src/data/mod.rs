//! The input: element types, rows, weights, and the transform into working units.

mod block;
mod distinct;
mod metric;
mod missing;
mod owned;
mod real;
mod rows;
mod sparse;
mod transform;
mod weighted;
mod weights;

pub(crate) use block::Block;
pub(crate) use distinct::{check_distinct, distinct_rows};
pub use metric::Metric;
pub(crate) use metric::{directions, is_zero, normalize};
pub use missing::Missing;
pub(crate) use missing::{Coverage, has_gaps};
pub(crate) use owned::OwnedBlock;
pub use real::Real;
pub use rows::Rows;
pub(crate) use rows::{BadCell, Matrix};
pub(crate) use sparse::{Cell, SparseMatrix};
pub use sparse::{SparseIndex, SparseRows};
pub(crate) use transform::{Conditioned, Transform, power_of_two_near, working_factor};
pub(crate) use weighted::{Table, Weighted, WeightedBlock};
#[cfg(any(test, feature = "python"))]
pub(crate) use weights::divided;
#[cfg(feature = "python")]
pub(crate) use weights::weight_divisor;
pub(crate) use weights::{Tally, rescaled_weights};
