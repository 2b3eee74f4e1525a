//! From the user's columns to working units, and back.
//!
//! `columns.rs` turns a table's columns into features, with a file for each kind of step, and
//! `encoder.rs` takes features to working units. No other code converts a row or a centre.

mod category;
mod columns;
mod components;
mod conditioning;
mod encoder;
mod fitting;
mod number;

pub(crate) use category::{Category, WEIGHTS, is_missing_marker, level_key};
pub(crate) use columns::{Columns, Step};
pub(crate) use components::Components;
pub(crate) use conditioning::Conditioned;
pub(crate) use encoder::{BatchBuffer, Constant, Encoder, Indicators};
pub(crate) use fitting::Encoding;
pub(crate) use number::{Number, Winsorised};
