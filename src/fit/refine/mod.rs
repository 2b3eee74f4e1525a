//! Finding the centres: a start, and then trimmed means until they rest.

mod cod;
mod passes;
mod start;
mod state;
mod trimming;

pub use cod::cod;
pub use passes::passes;
pub use start::start;
pub use state::Refined;
