//! The default start: a local search for the centres that minimise one robust [`Objective`].
//!
//! From random rows, each round adds centres, takes Lloyd steps, removes as many, and keeps the
//! result if it is better. Then any spare centre goes to a separated group.

mod moves;
mod objective;
mod packed;
mod partition;
mod separated;
#[cfg(test)]
mod tests;
mod tuning;

use moves::{with_births, with_deaths};
use objective::Objective;
pub use packed::Packed;
pub use partition::Partition;
use separated::{GroupSearch, SparePair};

use crate::data::{Matrix, Real, Weighted};
use crate::error::Result;
use crate::runtime::{Context, Seed, Stage, memory};

/// The best partition of a sample so far.
pub struct Search<'a, T> {
    context: &'a Context<'a>,
    sample: Packed<'a, T>,
    partition: Partition<T>,
    objective: Objective,
    seed: Seed,
}

impl<'a, T: Real> Search<'a, T> {
    pub fn run(
        context: &'a Context<'a>,
        set: Weighted<'a, T>,
        n_clusters: usize,
        seed: Seed,
        reported: bool,
    ) -> Result<Self> {
        let sample = Packed::new(context, set)?;
        let affordable = tuning::START_BUDGET / (set.rows.n_rows() * n_clusters);
        let starts = if n_clusters == 1 { 1 } else { affordable.clamp(1, tuning::MAX_STARTS) };
        let is_wide = set.rows.n_features() * n_clusters > set.rows.n_rows();
        let results = context.map(0..starts, |start| {
            let seed = seed.child(start);
            let centers =
                seed_rows(context, &sample, n_clusters, is_wide && start % 2 == 1, seed.child(0))?;
            improve(context, &sample, centers, seed, reported && start == 0)
        })?;
        let (partition, objective) = best_of(&sample, results)?;
        let mut search = Self { context, sample, partition, objective, seed: seed.child(starts) };
        search.give_spare_centers(None)?;
        Ok(search)
    }

    pub fn centers(&self) -> &Matrix<T> {
        &self.partition.centers
    }

    pub fn into_centers(self) -> Matrix<T> {
        self.partition.centers
    }

    pub fn sample(&self) -> &Packed<'a, T> {
        &self.sample
    }

    pub fn partition(&self) -> &Partition<T> {
        &self.partition
    }

    /// The squared distance beyond which the search takes a row for an outlier.
    pub fn cap(&self) -> f64 {
        self.objective.cap
    }

    pub fn has_spare_center(&self) -> Result<bool> {
        Ok(SparePair::find(self.context, &self.sample, &self.partition)?.is_some())
    }

    /// Moves spare centres to separated groups, which are looked for in the sample or else in
    /// `outliers`: rows beyond the cap. Returns the rows in the middle of those groups.
    pub fn give_spare_centers(&mut self, outliers: Option<Weighted<T>>) -> Result<Vec<usize>> {
        let (context, objective) = (self.context, self.objective);
        let outliers = outliers.map(|set| Packed::new(context, set)).transpose()?;
        let mut members = Vec::new();
        for round in 0..self.partition.n_clusters() {
            let Some(pair) = SparePair::find(context, &self.sample, &self.partition)? else {
                break;
            };
            let (rows, seed) = (outliers.as_ref().unwrap_or(&self.sample), self.seed.child(round));
            let centers = self.centers().rows().cast()?;
            let partition = Partition::new(context, rows, centers)?;
            let (partition, outliers_only) = (&partition, outliers.is_some());
            let look = GroupSearch { sample: rows, partition, objective, pair, outliers_only };
            let Some(group) = look.run(context, seed)? else { break };
            let squared = rows.panel.squared_distances(context.level, &group.center)?;
            let inside = (0..squared.len()).filter(|&row| squared[row] <= group.squared_radius);
            memory::append(&mut members, &memory::collect(inside)?)?;
            let moved = pair.moved_to(self.centers(), &group.center)?;
            self.partition = Partition::new(context, &self.sample, moved)?.descend(
                context,
                &self.sample,
                objective,
                tuning::SHORT_STEPS,
            )?;
        }
        Ok(members)
    }
}

/// Rows to start from. Random ones explore more. `greedy` ones lie in different groups, which wide
/// data needs: there a row stays with the mean that it is part of, so steps and swaps mend little.
fn seed_rows<T: Real>(
    context: &Context,
    sample: &Packed<T>,
    n_clusters: usize,
    greedy: bool,
    seed: Seed,
) -> Result<Matrix<T>> {
    let random = |count| sample.rows.gather(&seed.draw_exactly(count, sample.set().each_weight())?);
    if greedy {
        let first = Partition::new(context, sample, random(1)?)?;
        let objective = Objective::at_scale_of(sample, &first)?;
        let rows =
            with_births(context, sample, &first, objective, n_clusters - 1, 1, seed.child(0))?;
        if rows.n_rows() == n_clusters {
            return Ok(rows);
        }
    }
    random(n_clusters)
}

/// The local search from `centers`, and the finest scale that it met.
fn improve<T: Real>(
    context: &Context,
    sample: &Packed<T>,
    centers: Matrix<T>,
    seed: Seed,
    reported: bool,
) -> Result<(Partition<T>, Objective)> {
    let n_clusters = centers.n_rows();
    let mut best = Partition::new(context, sample, centers)?;
    let mut objective = Objective::at_scale_of(sample, &best)?;
    for steps in [tuning::SHORT_STEPS, tuning::LONG_STEPS] {
        best = best.descend(context, sample, objective, steps)?;
        objective = objective.finer(Objective::at_scale_of(sample, &best)?);
    }
    let (mut swaps, mut failures) = (n_clusters / 2, 0);
    // Each success mends at least one cluster, so more rounds than this would only polish.
    for round in 1..=n_clusters + tuning::PATIENCE {
        if swaps == 0 || failures == tuning::PATIENCE {
            break;
        } else if reported {
            context.report(Stage::Start, n_clusters - swaps, n_clusters + 1);
        }
        let trial = swapped(context, sample, &best, objective, swaps, seed.child(round))?;
        let gain = objective.value(sample, &best)? - objective.value(sample, &trial)?;
        if gain > 0.0 {
            best = trial;
            objective = objective.finer(Objective::at_scale_of(sample, &best)?);
        }
        let cluster_loss =
            objective.loss(objective.median) * sample.rows.n_rows() as f64 / n_clusters as f64;
        failures += usize::from(swaps == 1 && gain < tuning::LEAST_GAIN * cluster_loss);
        swaps = swaps.div_ceil(2);
    }
    Ok((best.descend(context, sample, objective, tuning::LONG_STEPS)?, objective))
}

/// One round: up to `swaps` births, and as many deaths.
fn swapped<T: Real>(
    context: &Context,
    sample: &Packed<T>,
    partition: &Partition<T>,
    objective: Objective,
    swaps: usize,
    seed: Seed,
) -> Result<Partition<T>> {
    let settle = |centers| {
        Partition::new(context, sample, centers)?.descend(
            context,
            sample,
            objective,
            tuning::SHORT_STEPS,
        )
    };
    let grown = settle(with_births(
        context,
        sample,
        partition,
        objective,
        swaps,
        tuning::NEIGHBOURS,
        seed,
    )?)?;
    let born = grown.n_clusters() - partition.n_clusters();
    // A lone newborn is spared, or most rounds would end where they began.
    let removable = if born == 1 { partition.n_clusters() } else { grown.n_clusters() };
    settle(with_deaths(context, sample, &grown, objective, born, removable)?)
}

/// The best of several starts, all measured at the finest of their scales.
fn best_of<T: Real>(
    sample: &Packed<T>,
    mut results: Vec<(Partition<T>, Objective)>,
) -> Result<(Partition<T>, Objective)> {
    let objective = results.iter().fold(results[0].1, |finest, next| finest.finer(next.1));
    let values = memory::try_collect(results.iter().map(|x| objective.value(sample, &x.0)))?;
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    // Starts often end in one partition, and then rounding must not pick the order of the labels.
    let tied = least + 0.01 * objective.loss(objective.median);
    let first = values.iter().position(|&value| value <= tied).unwrap_or(0);
    Ok((results.swap_remove(first).0, objective))
}
