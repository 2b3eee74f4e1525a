//! What one stage of a fit hands to the next.

use crate::clusters::{Clusters, Ending, Grouping};
use crate::data::{Real, WeightedBlock};
use crate::error::Result;
use crate::runtime::Context;
use crate::stats::Distances;

/// Clusters in working units, and how the iterations that led to them ended.
pub struct Refined<T> {
    pub clusters: Clusters,
    /// The sample's rows, by cluster.
    pub grouping: Grouping<T>,
    /// The histograms of the last pass, if the clusters have only taken its step since.
    pub binned: Option<Vec<Distances>>,
    pub n_iter: usize,
    pub ending: Ending,
}

impl<T: Real> Refined<T> {
    /// Groups the sample, and relocates any cluster that has none of its rows.
    pub fn new(context: &Context, sample: WeightedBlock<T>, clusters: Clusters) -> Result<Self> {
        Self::with_grouping(context, sample, Grouping::new(context, sample, &clusters)?, clusters)
    }

    /// Like `new`, for a sample that has been grouped already.
    pub fn with_grouping(
        context: &Context,
        sample: WeightedBlock<T>,
        grouping: Grouping<T>,
        mut clusters: Clusters,
    ) -> Result<Self> {
        let grouping = grouping.relocate_empty(context, sample, &mut clusters)?;
        Ok(Self { clusters, grouping, binned: None, n_iter: 0, ending: Ending::Settled })
    }
}
