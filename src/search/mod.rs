//! The default start: a local search for the centres that minimise one robust [`Objective`].
//!
//! From random rows, each round adds centres, takes Lloyd steps, removes as many, and keeps the
//! result if it is better. Many clusters are merged from pieces instead. Then any spare centre goes
//! to a separated group, and last a small, remote group loses its centre if the rest needs it.

mod fewer;
mod many;
mod merging;
mod moves;
mod objective;
mod packed;
mod pairs;
mod partition;
mod remote;
mod separated;
#[cfg(test)]
mod tests;

use std::iter::successors;

use moves::{with_births, with_deaths};
use objective::{Objective, Step};
pub use packed::Packed;
pub use pairs::from_border;
pub use partition::Partition;
pub use remote::{Review, Small, review, set_aside};
use separated::{GroupSearch, spare_pair};

use crate::data::{Matrix, Real};
use crate::effort::Effort;
use crate::error::Result;
use crate::runtime::{Seed, Stage, memory};
use crate::stats::first_of_least;
use crate::tuning;

/// The best partition of a sample so far, and the finest scale that the search has met.
pub struct Search<'a, T> {
    pub partition: Partition<'a, T>,
    pub objective: Objective,
    seed: Seed,
}

impl<'a, T: Real> Search<'a, T> {
    pub fn run(
        sample: &'a Packed<T>,
        n_clusters: usize,
        seed: Seed,
        reported: bool,
    ) -> Result<Self> {
        if sample.effort == Effort::Low {
            return Self::with_starts(sample, n_clusters, 2, seed, reported);
        }
        let mut best = Self::with_starts(sample, n_clusters, tuning::MAX_STARTS, seed, reported)?;
        best.give_spare_centers(sample, false)?;
        Ok(best)
    }

    fn with_starts(
        sample: &'a Packed<T>,
        n_clusters: usize,
        max_starts: usize,
        seed: Seed,
        reported: bool,
    ) -> Result<Self> {
        if n_clusters >= tuning::MANY_CLUSTERS {
            let (partition, objective) = many::search(sample, n_clusters, seed.child(0), reported)?;
            return Ok(Self { partition, objective, seed: seed.child(1) });
        }
        // Work limit: starts × k × n × d.
        let work =
            n_clusters * sample.rows.n_rows() * sample.rows.n_features().max(tuning::ROW_OVERHEAD);
        // In pairs, since one start alone leaves overlapping clusters wrong one time in twenty.
        let paired = (tuning::START_WORK / work).next_multiple_of(2).clamp(2, max_starts);
        let n_starts = if n_clusters == 1 { 1 } else { paired };
        let starts = sample.context.map(0..n_starts, |start| {
            let seed = seed.child(start);
            let draw = if start % 2 == 0 { random_rows } else { spread_out };
            let centers = draw(sample, n_clusters, seed.child(0))?;
            Self::improve(Partition::new(sample, centers)?, seed, reported && start == 0)
        })?;
        Ok(Self { seed: seed.child(n_starts), ..Self::best_of(starts)? })
    }

    /// The local search from one start.
    fn improve(mut best: Partition<'a, T>, seed: Seed, reported: bool) -> Result<Self> {
        let (sample, n_clusters) = (best.sample, best.n_clusters());
        let mut objective = Objective::at_scale_of(&best)?;
        for steps in [tuning::STEPS, tuning::LONG_STEPS] {
            best = best.descend(objective, Step::Descent, steps)?;
            objective = objective.finer(Objective::at_scale_of(&best)?);
        }
        // The swaps halve down to 1, which is tried twice, as a centre in a heavy tail often needs that.
        let halving =
            successors(Some(n_clusters / 2), |&swaps| (swaps > 1).then(|| swaps.div_ceil(2)));
        for (round, swaps) in (1..).zip(halving.chain([1])).filter(|_| n_clusters > 1) {
            if reported {
                sample.context.report(Stage::Start, n_clusters - swaps, n_clusters + 1);
            }
            let trial = swapped(&best, objective, swaps, seed.child(round))?;
            if objective.value(&trial)? < objective.value(&best)? {
                best = trial;
                objective = objective.finer(Objective::at_scale_of(&best)?);
            }
        }
        Ok(Self {
            partition: best.descend(objective, Step::Centering, tuning::LONG_STEPS)?,
            objective,
            seed,
        })
    }

    /// The best of several starts, all measured at the finest of their scales.
    fn best_of(mut starts: Vec<Self>) -> Result<Self> {
        let objective = starts.iter().fold(starts[0].objective, |x, next| x.finer(next.objective));
        let values = memory::try_collect(starts.iter().map(|x| objective.value(&x.partition)))?;
        let first = first_of_least(&values, objective.loss(objective.median));
        Ok(Self { objective, ..starts.swap_remove(first) })
    }

    /// The same centres, for a sample that has gained rows.
    pub fn on<'b>(&self, sample: &'b Packed<T>) -> Result<Search<'b, T>> {
        let partition = Partition::new(sample, self.partition.centers.rows().cast()?)?;
        Ok(Search { partition, objective: self.objective, seed: self.seed })
    }

    pub fn has_spare_center(&self) -> Result<bool> {
        Ok(spare_pair(&self.partition)?.is_some())
    }

    /// Moves spare centres to separated groups among `rows`: the sample, or `outliers_only`, which
    /// lie beyond the cap. Returns the rows in the middle of those groups.
    pub fn give_spare_centers(
        &mut self,
        rows: &Packed<T>,
        outliers_only: bool,
    ) -> Result<Vec<usize>> {
        let (sample, objective, mut members) = (self.partition.sample, self.objective, Vec::new());
        let n_clusters = self.partition.n_clusters();
        // Work limit: rounds × k × n × d.
        let affordable = tuning::SPARE_WORK / n_clusters / sample.rows.values().len();
        for round in 0..affordable.clamp(1, n_clusters) {
            let Some(pair) = spare_pair(&self.partition)? else { break };
            let partition = Partition::new(rows, self.partition.centers.rows().cast()?)?;
            let look = GroupSearch { partition, objective, pair: &pair, outliers_only };
            let Some(group) = look.run(self.seed.child(round))? else { break };
            let squared = rows.squared_distances(&group.center)?;
            let inside = (0..squared.len()).filter(|&row| squared[row] <= group.squared_radius);
            memory::append(&mut members, &memory::collect(inside)?)?;
            let mut moved = pair.merged(&self.partition.centers)?;
            memory::append(&mut moved.values, &group.center)?;
            let moved = sample.metric.project_all(moved);
            self.partition = Partition::new(sample, moved)?.descend(
                objective,
                Step::Centering,
                tuning::STEPS,
            )?;
        }
        Ok(members)
    }
}

fn random_rows<T: Real>(sample: &Packed<T>, count: usize, seed: Seed) -> Result<Matrix<T>> {
    sample.rows.gather(&seed.draw_exactly(count, sample.set().each_weight())?)
}

/// Random rows, which in wide data are chosen to lie in different groups. There a row stays with the
/// mean that it is part of, so Lloyd steps mend little. Such starts explore less, so only every other
/// start is one.
fn spread_out<T: Real>(sample: &Packed<T>, count: usize, seed: Seed) -> Result<Matrix<T>> {
    if sample.rows.n_features() * count > sample.rows.n_rows() {
        let first = Partition::new(sample, random_rows(sample, 1, seed)?)?;
        let rows =
            with_births(&first, Objective::at_scale_of(&first)?, count - 1, 1, seed.child(0))?;
        if rows.n_rows() == count {
            return Ok(rows);
        }
    }
    random_rows(sample, count, seed)
}

/// One round: up to `swaps` births, and as many deaths.
fn swapped<'a, T: Real>(
    partition: &Partition<'a, T>,
    objective: Objective,
    swaps: usize,
    seed: Seed,
) -> Result<Partition<'a, T>> {
    let settle = |centers| {
        Partition::new(partition.sample, centers)?.descend(objective, Step::Descent, tuning::STEPS)
    };
    let grown = settle(with_births(partition, objective, swaps, tuning::NEIGHBOURS, seed)?)?;
    let born = grown.n_clusters() - partition.n_clusters();
    settle(with_deaths(&grown, objective, born, grown.n_clusters())?)
}
