//! Where a fit's rows are: in memory, or in blocks elsewhere.

mod blocks;
mod data;
mod far_rows;
mod protocol;

pub use blocks::{Blocks, Source};
pub use data::Data;
pub use far_rows::FarRows;
pub use protocol::{Reply, Request};
