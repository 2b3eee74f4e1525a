//! The transportation problem: the cheapest way to give rows to clusters whose sizes are limited.
//!
//! Its dual is a price for each cluster, such that every row is where its cost plus the price is least.
//! Prices from a quarter of the rows leave few rows in the wrong place, and shortest paths among the
//! clusters then move those. The costs are never held all at once.

mod exits;
mod paths;
mod rounding;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use rounding::round_splits;

use crate::error::Result;
use crate::kernel::cheapest;
use crate::runtime::{Context, Seed, items_per_task, memory};

/// Each sample of the rows is this many times the one before.
pub const GROWTH: usize = 4;

pub trait Costs: Sync {
    fn n_clusters(&self) -> usize;
    /// The arithmetic operations that one row's costs take.
    fn work(&self) -> usize;
    /// A quick look at the rows. Where it can, it writes the cluster whose cost and price have the least sum,
    /// and a positive margin by which every other sum is at least greater.
    fn screen(
        &self,
        context: &Context,
        rows: &[usize],
        prices: &[f64],
        labels: &mut [u32],
        margins: &mut [f32],
    ) -> Result<()>;
    /// Calls `visit` with each of `rows` in turn, and its finite cost in every cluster.
    fn visit(
        &self,
        context: &Context,
        rows: &[usize],
        visit: &mut dyn FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()>;
}

/// The least and the greatest size of a cluster. Sizes are whole units, so that their sums are exact.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub least: i64,
    pub most: i64,
}

/// The bounds for rows that are `part` of the `whole` size. If the whole can be shared out, so can the
/// part, and so can the rest within what the part leaves.
pub fn scaled(bounds: &[Bounds], part: i64, whole: i64) -> Result<Vec<Bounds>> {
    let share = |size: i128| (size * i128::from(part) + i128::from(whole - 1)) / i128::from(whole);
    // Rounding the running sum keeps the sum of the least sizes from drifting.
    let mut sum = 0;
    memory::collect(bounds.iter().map(|own| {
        let before = share(sum);
        sum += i128::from(own.least);
        Bounds { least: (share(sum) - before) as i64, most: share(own.most.into()) as i64 }
    }))
}

/// The parts of a row that lie in several clusters, each as a cluster and a size.
pub type Split = Vec<(usize, i64)>;

pub struct Problem<'a> {
    pub costs: &'a dyn Costs,
    /// The size of each row that `costs` knows. Without these, each is 1.
    pub sizes: Option<&'a [i64]>,
    /// The rows that are to be given out. Their sizes are positive, and their sum is within the bounds'.
    pub rows: &'a [usize],
    pub bounds: &'a [Bounds],
}

pub struct Solution {
    /// For each of the problem's rows, a cluster that has all of it or, if it is split, some of it.
    pub labels: Vec<u32>,
    /// By row. Only a row whose size is above 1 can be split, and there are about as many as clusters.
    pub splits: BTreeMap<usize, Split>,
    pub sizes: Vec<i64>,
    pub prices: Vec<f64>,
    /// From each cluster to each other, a gap that no row's is below.
    gaps: Vec<Vec<f64>>,
}

impl Solution {
    /// The search leaves some rows exactly on a border. These prices move each border a little off its
    /// row, so that the prices alone give every label. Only rows that truly tie stay on one.
    pub fn strict_prices(&self) -> Result<Vec<f64>> {
        // The most that a price moves in a sweep, where costs are about 1. Each sweep frees another link of a chain.
        const NUDGE: f64 = 1e-6;
        const SWEEPS: usize = 24;
        let mut prices = memory::copy(&self.prices)?;
        for _ in 0..SWEEPS {
            for own in 0..prices.len() {
                let (mut up, mut down) = (NUDGE, NUDGE);
                for (other, price) in prices.iter().enumerate() {
                    up = up.min(self.gaps[own][other] + (price - prices[own]));
                    down = down.min(self.gaps[other][own] - (price - prices[own]));
                }
                prices[own] += (up - down) / 2.0;
            }
        }
        Ok(prices)
    }
}

impl Problem<'_> {
    fn size(&self, row: usize) -> i64 {
        self.sizes.map_or(1, |sizes| sizes[row])
    }

    pub fn total(&self) -> i64 {
        self.rows.iter().map(|&row| self.size(row)).sum()
    }

    /// The exact solution. Any `prices` give it, and they are those of about `n_priced` such rows.
    pub fn solve(&self, context: &Context, prices: Vec<f64>, n_priced: usize) -> Result<Solution> {
        // Prices from fewer rows for each cluster are no better than none.
        const LEAST_ROWS: usize = 8;
        let count = self.rows.len() / GROWTH;
        if count < (2 * n_priced).max(LEAST_ROWS * self.bounds.len()) {
            return paths::solve(context, self, prices);
        }
        let some = Problem { rows: &spread(self.rows, count, Seed(0))?, ..*self };
        let bounds = &scaled(self.bounds, some.total(), self.total())?;
        let rough = Problem { bounds, ..some }.solve(context, prices, n_priced)?;
        paths::solve(context, self, rough.prices)
    }
}

/// One row from each of `count` runs of about equal length, or all the rows if they are no more.
pub fn spread(rows: &[usize], count: usize, seed: Seed) -> Result<Vec<usize>> {
    let count = count.min(rows.len());
    let edge = |run: usize| (run as u128 * rows.len() as u128 / count as u128) as usize;
    let pick =
        |(run, u): (usize, f64)| edge(run) + (u * (edge(run + 1) - edge(run)) as f64) as usize;
    memory::collect((0..count).zip(seed.uniforms()).map(|draw| rows[pick(draw)]))
}

/// For each of `rows`, the first cluster whose cost and price have the least sum, and a margin by which every
/// other sum is at least greater.
pub fn cheapest_labels(
    context: &Context,
    costs: &dyn Costs,
    rows: &[usize],
    prices: &[f64],
) -> Result<(Vec<u32>, Vec<f32>)> {
    let (mut labels, mut margins) = (memory::zeros(rows.len())?, memory::zeros::<f32>(rows.len())?);
    let step = items_per_task(costs.work()).next_multiple_of(256);
    let outputs = labels.chunks_mut(step).zip(margins.chunks_mut(step));
    context.map(rows.chunks(step).zip(outputs), |(rows, (labels, margins))| {
        costs.screen(context, rows, prices, labels, margins)?;
        let places = memory::collect((0..rows.len()).filter(|&place| margins[place] <= 0.0))?;
        let (doubtful, mut places) =
            (memory::collect(places.iter().map(|&at| rows[at]))?, places.into_iter());
        costs.visit(context, &doubtful, &mut |_, line| {
            let place = places.next().unwrap_or_default();
            (labels[place], margins[place]) = (cheapest(context.level, line, prices) as u32, 0.0);
            Ok(())
        })
    })?;
    Ok((labels, margins))
}
