//! Quick searches, for trying many numbers of clusters in turn.

use super::moves::with_deaths;
use super::{Objective, Packed, Partition, Search, Step};
use crate::data::Real;
use crate::error::Result;
use crate::runtime::{Seed, memory};
use crate::tuning;

impl<'a, T: Real> Search<'a, T> {
    /// Two starts only. Spare centres stay where they are.
    pub fn rough(sample: &'a Packed<T>, n_clusters: usize, seed: Seed) -> Result<Self> {
        Self::with_starts(sample, n_clusters, 2, seed, false)
    }

    /// Keeps the `n_clusters` centres that would be missed most. For a few less than there are, that
    /// is nearly as good as a new search, in a fraction of its time.
    ///
    /// The centres of `protected`, which ascends, stay if there is room for them and one more. The
    /// objective alone would rather lose a small group than merge the halves of a large one.
    pub fn with_fewer(&self, n_clusters: usize, protected: &[usize]) -> Result<Self> {
        let (sample, before) = (self.partition.sample, self.partition.n_clusters());
        let deaths = before - n_clusters;
        let kept = if protected.is_empty() || protected.len() >= n_clusters {
            with_deaths(&self.partition, self.objective, deaths, before)?
        } else {
            let others = (0..before).filter(|label| protected.binary_search(label).is_err());
            let order = memory::collect(others.chain(protected.iter().copied()))?;
            let reordered = Partition::new(sample, self.partition.centers.rows().gather(&order)?)?;
            with_deaths(&reordered, self.objective, deaths, before - protected.len())?
        };
        let partition = Partition::new(sample, kept)?;
        let objective = Objective::at_scale_of(&partition)?;
        let partition = partition.descend(objective, Step::Centering, tuning::LONG_STEPS)?;
        let objective = objective.finer(Objective::at_scale_of(&partition)?);
        Ok(Self { partition, objective, seed: self.seed })
    }
}
