//! Finding the centres: a start, and then trimmed means until they rest.

mod cod;
mod forecast;
mod passes;
mod rest;
mod start;
mod state;
mod trimming;

pub use cod::cod;
pub use passes::{Scope, passes};
pub use start::{Start, start};
pub use state::Refined;
