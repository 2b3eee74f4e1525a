//! The default start: a local search for the centres that minimise one robust [`Objective`].
//!
//! From random rows, each round adds centres, takes Lloyd steps, removes as many, and keeps the
//! result if it is better. Many clusters are merged from pieces instead. Then any spare centre goes
//! to a separated group.

mod fewer;
mod many;
mod merging;
mod moves;
mod objective;
mod packed;
mod partition;
mod separated;
#[cfg(test)]
mod tests;
mod tuning;

pub use many::are_many;
use moves::{with_births, with_deaths};
use objective::Objective;
pub use packed::Packed;
pub use partition::Partition;
use separated::{GroupSearch, SparePair};

use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::runtime::{Seed, Stage, memory};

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
        if are_many(n_clusters) {
            let (partition, objective) = many::search(sample, n_clusters, seed.child(0), reported)?;
            return Ok(Self { partition, objective, seed: seed.child(1) });
        }
        let (n_rows, n_features) = (sample.rows.n_rows(), sample.rows.n_features());
        let for_width = tuning::WIDE_BUDGET / (n_rows * n_clusters) / n_features;
        let affordable = (tuning::START_BUDGET / (n_rows * n_clusters)).min(for_width.max(2));
        // In pairs, since one start alone leaves overlapping clusters wrong one time in twenty.
        let paired = affordable.next_multiple_of(2).clamp(1, max_starts);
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
        for steps in [tuning::SHORT_STEPS, tuning::LONG_STEPS] {
            best = best.descend(objective, steps)?;
            objective = objective.finer(Objective::at_scale_of(&best)?);
        }
        let (mut swaps, mut failures) = (n_clusters / 2, 0);
        // Each success mends at least one cluster, so more rounds than this would only polish.
        for round in 1..=n_clusters + tuning::PATIENCE {
            if swaps == 0 || failures == tuning::PATIENCE {
                break;
            } else if reported {
                sample.context.report(Stage::Start, n_clusters - swaps, n_clusters + 1);
            }
            let trial = swapped(&best, objective, swaps, seed.child(round))?;
            let gain = objective.value(&best)? - objective.value(&trial)?;
            if gain > 0.0 {
                best = trial;
                objective = objective.finer(Objective::at_scale_of(&best)?);
            }
            let cluster_loss =
                objective.loss(objective.median) * sample.rows.n_rows() as f64 / n_clusters as f64;
            failures += usize::from(swaps == 1 && gain < tuning::LEAST_GAIN * cluster_loss);
            swaps = swaps.div_ceil(2);
        }
        Ok(Self { partition: best.descend(objective, tuning::LONG_STEPS)?, objective, seed })
    }

    /// The best of several starts, all measured at the finest of their scales.
    fn best_of(mut starts: Vec<Self>) -> Result<Self> {
        let objective = starts.iter().fold(starts[0].objective, |x, next| x.finer(next.objective));
        let values = memory::try_collect(starts.iter().map(|x| objective.value(&x.partition)))?;
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        // Starts often end in one partition, and then rounding must not pick the order of the labels.
        let tied = least + 0.01 * objective.loss(objective.median);
        let first = values.iter().position(|&value| value <= tied).unwrap_or(0);
        Ok(Self { objective, ..starts.swap_remove(first) })
    }

    pub fn has_spare_center(&self) -> Result<bool> {
        Ok(SparePair::find(&self.partition)?.is_some())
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
        let affordable = tuning::SPARE_BUDGET / n_clusters / sample.rows.values().len();
        for round in 0..affordable.clamp(1, n_clusters) {
            let Some(pair) = SparePair::find(&self.partition)? else { break };
            let partition = Partition::new(rows, self.partition.centers.rows().cast()?)?;
            let look = GroupSearch { partition, objective, pair, outliers_only };
            let Some(group) = look.run(self.seed.child(round))? else { break };
            let squared = rows.squared_distances(&group.center)?;
            let inside = (0..squared.len()).filter(|&row| squared[row] <= group.squared_radius);
            memory::append(&mut members, &memory::collect(inside)?)?;
            let moved = pair.moved_to(&self.partition.centers, &group.center)?;
            let moved = sample.metric.project_all(moved);
            self.partition =
                Partition::new(sample, moved)?.descend(objective, tuning::SHORT_STEPS)?;
        }
        Ok(members)
    }
}

fn random_rows<T: Real>(sample: &Packed<T>, count: usize, seed: Seed) -> Result<Matrix<T>> {
    sample.rows.gather(&seed.draw_exactly(count, sample.set().each_weight())?)
}

/// Centres that lie in different groups more often than random rows do, and explore less.
fn spread_out<T: Real>(sample: &Packed<T>, count: usize, seed: Seed) -> Result<Matrix<T>> {
    // In wide data a row stays with the mean that it is part of, so only single rows compare fairly.
    let is_wide = sample.rows.n_features() * count > sample.rows.n_rows();
    let first =
        Partition::new(sample, random_rows(sample, if is_wide { 1 } else { 2 * count }, seed)?)?;
    let objective = Objective::at_scale_of(&first)?;
    if !is_wide {
        return with_deaths(&first, objective, count, 2 * count);
    }
    let rows = with_births(&first, objective, count - 1, 1, seed.child(0))?;
    if rows.n_rows() == count { Ok(rows) } else { random_rows(sample, count, seed) }
}

/// One round: up to `swaps` births, and as many deaths.
fn swapped<'a, T: Real>(
    partition: &Partition<'a, T>,
    objective: Objective,
    swaps: usize,
    seed: Seed,
) -> Result<Partition<'a, T>> {
    let settle = |centers| {
        Partition::new(partition.sample, centers)?.descend(objective, tuning::SHORT_STEPS)
    };
    let grown = settle(with_births(partition, objective, swaps, tuning::NEIGHBOURS, seed)?)?;
    let born = grown.n_clusters() - partition.n_clusters();
    // A lone newborn is spared, or most rounds would end where they began.
    let removable = if born == 1 { partition.n_clusters() } else { grown.n_clusters() };
    settle(with_deaths(&grown, objective, born, removable)?)
}
