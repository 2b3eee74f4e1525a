//! A pass through shortlists: each leader's rows get a pass of their own, among its centres alone.

use super::shortlists::{GATHERED, Shortlists};
use super::{Assigner, Pass, PassSums, members};
use crate::data::{Real, WeightedBlock};
use crate::encode::Encoder;
use crate::error::Result;
use crate::runtime::{Context, memory};

impl Pass {
    pub(super) fn summarize_by_leader<T: Real>(
        &self,
        context: &Context,
        shortlists: &Shortlists,
        block: WeightedBlock<T>,
        encoder: &Encoder,
    ) -> Result<PassSums> {
        // These bound the length of a task, and the number of summaries that wait to be merged.
        const TASK_ROWS: usize = 16 * GATHERED;
        const TASKS_AT_ONCE: usize = 64;
        let leaders = self.clusters.with_centers(&shortlists.leaders)?;
        let routes = Assigner::new(&leaders, encoder)?.labels(context, block.rows)?;
        let followers = members(&routes, shortlists.lists.len())?;
        let tasks = memory::collect(shortlists.tasks(&followers, TASK_ROWS))?;
        let mut total = self.empty_summary()?;
        for some in tasks.chunks(TASKS_AT_ONCE) {
            let parts = context.map(some, |&(list, rows)| {
                let pass = self.among(list)?;
                let assigner = Assigner::new(&pass.clusters, encoder)?;
                let mut sums = pass.empty_summary()?;
                for picks in rows.chunks(GATHERED) {
                    let own = block.gather(picks)?;
                    pass.add(
                        context,
                        &assigner,
                        None,
                        own.view().into(),
                        0..picks.len(),
                        &mut sums,
                    )?;
                }
                Ok(sums)
            })?;
            for (&(list, _), PassSums { histograms, moments }) in some.iter().zip(parts) {
                list.iter()
                    .zip(&histograms)
                    .try_for_each(|(&at, own)| total.histograms[at].merge(own))?;
                total.moments.merge_some(list, &moments)?;
            }
        }
        Ok(total)
    }

    /// This pass for the clusters on `list` alone.
    fn among(&self, list: &[usize]) -> Result<Self> {
        let pick = |values: &[f64]| memory::collect(list.iter().map(|&label| values[label]));
        Ok(Self {
            clusters: self.clusters.with_centers(&self.clusters.centers.rows().gather(list)?)?,
            references: pick(&self.references)?,
            radii: pick(&self.radii)?,
            shortlists: None,
        })
    }
}
