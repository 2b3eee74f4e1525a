//! From the user's columns to working units, and back.
//!
//! A new kind of step, such as a curve, is fitted in `fitting.rs`, applied and undone in
//! `encoder.rs`, and saved in `model/format.rs`. No other code converts a row or a centre.

mod conditioning;
mod encoder;
mod fitting;

pub(crate) use conditioning::Conditioned;
pub(crate) use encoder::{BatchBuffer, Constant, Encoder};
pub(crate) use fitting::Encoding;
