//! The input: element types, rows and weights.

mod block;
mod distinct;
mod magnitude;
mod metric;
mod missing;
mod owned;
mod real;
mod rows;
mod sparse;
mod weighted;
mod weights;

pub(crate) use block::Block;
pub(crate) use distinct::{check_distinct, distinct_rows};
pub(crate) use magnitude::{largest_magnitude, power_of_two_near, wide_norm};
pub use metric::Metric;
pub(crate) use metric::{cosine_distance, is_zero, normalize};
pub use missing::Missing;
pub(crate) use missing::{Coverage, has_missing};
pub(crate) use owned::OwnedBlock;
pub use real::Real;
pub use rows::Rows;
pub(crate) use rows::{BadCell, Matrix};
pub(crate) use sparse::{Cell, SparseMatrix};
pub use sparse::{SparseIndex, SparseRows};
pub(crate) use weighted::{Weighted, WeightedBlock, WeightedMatrix};
pub(crate) use weights::{WeightTotals, divided, rescaled_weights, weight_divisor};
