//! Clusters: their parameters, the assignment of rows to them, and mergeable statistics.

mod assignment;
mod ellipses;
mod geometry;
mod grouping;
mod iterate;
mod summary;

pub(crate) use assignment::{Assignment, members, unused_labels};
pub(crate) use ellipses::Ellipses;
pub(crate) use geometry::{BATCH, Geometry};
pub(crate) use grouping::Grouping;
pub(crate) use iterate::{Ending, Step, fingerprint, iterate, mean_squared_move};
pub(crate) use summary::{Pass, Summary};
