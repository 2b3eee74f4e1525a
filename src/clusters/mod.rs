//! Clusters: their parameters, the assignment of rows to them, and mergeable statistics.

mod assignment;
mod categories;
#[cfg(test)]
mod categories_tests;
mod costs;
mod grouping;
mod iterate;
mod meter;
mod neighbours;
mod parameters;
mod routed;
mod shortlists;
#[cfg(test)]
mod shortlists_tests;
mod summary;
#[cfg(test)]
mod tests;

pub(crate) use assignment::{Assigner, BATCH, Batch, Distance, members, unused_labels};
pub(crate) use costs::RowCosts;
pub(crate) use grouping::Grouping;
pub(crate) use iterate::{Ending, Step, fingerprint, iterate, mean_squared_move};
pub(crate) use neighbours::{few_nearest, nearest_labels};
pub(crate) use parameters::{Clusters, Covariances, Tail, equal_shares};
pub(crate) use shortlists::{Shortlists, likely_nearest};
pub(crate) use summary::{Pass, PassSums};
