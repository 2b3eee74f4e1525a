//! The rows that the start sees: a dense, complete sample in working units.

mod draw;
mod impute;
mod project;

pub use draw::{Form, Sample};
pub use impute::{impute, variance_shares};
pub use project::SparseSample;
