//! Merging many small clusters into fewer, cheapest pair first: Ward's method under the search's
//! loss, among near neighbours.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Packed;
use super::objective::{Objective, Step};
use super::pairs::between;
use super::partition::Partition;
use crate::clusters::likely_nearest;
use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::kernel::squared_distance;
use crate::runtime::memory;
use crate::stats::DisjointSets;
use crate::tuning;

/// Clusters, known only by their means and the weight of their rows.
pub struct Pieces<'a, T> {
    sample: &'a Packed<'a, T>,
    objective: Objective,
    centers: Matrix<T>,
    sizes: Vec<f64>,
}

/// One piece taking in another.
struct Merger {
    larger: usize,
    smaller: usize,
    /// How far its centre moves toward the other's, as a share of the way.
    shift: f64,
    /// The rise in the objective.
    cost: f64,
}

impl<'a, T: Real> Pieces<'a, T> {
    pub fn of(partition: &Partition<'a, T>, objective: Objective) -> Result<Self> {
        let (centers, sizes) =
            (partition.weighted_means(objective, Step::Descent)?, objective.sizes(partition)?);
        Ok(Self { sample: partition.sample, objective, centers, sizes })
    }

    /// The centres of `count` clusters.
    pub fn merged(self, count: usize) -> Result<Matrix<T>> {
        let mut pieces = self.without_single_rows(count)?;
        while pieces.sizes.len() > count {
            let surplus = pieces.sizes.len() - count;
            pieces = pieces.after_mergers(surplus)?;
        }
        Ok(pieces.centers)
    }

    /// Without the pieces of one row, which show nothing of a cluster, as long as `count` are left.
    fn without_single_rows(&self, count: usize) -> Result<Self> {
        let mut order = memory::collect(0..self.sizes.len())?;
        order.sort_by(|&a, &b| self.sizes[b].total_cmp(&self.sizes[a]));
        let larger = order.partition_point(|&piece| self.sizes[piece] > 1.0);
        order.truncate(larger.max(count));
        order.sort_unstable();
        self.gather(&order)
    }

    /// Finds each piece's nearest few, and makes from one to `count` mergers among those.
    fn after_mergers(mut self, count: usize) -> Result<Self> {
        let (centers, ranks) = (self.centers.rows(), tuning::NEIGHBOURS);
        // A piece that is infinitely far from all others has the first as its partner.
        let (partners, distances) =
            likely_nearest(self.sample.context, centers, centers, ranks, self.sample.effort)?;
        let pairs =
            partners.iter().zip(distances).enumerate().map(|(place, (&other, squared))| {
                (place / ranks, other as usize, squared.as_f64())
            });
        // Costs are not negative, so their bits are in the same order.
        let entry = |merger: &Merger, made: usize| {
            Reverse((merger.cost.to_bits(), merger.larger, merger.smaller, made))
        };
        let first = pairs
            .filter(|pair| pair.0 != pair.1)
            .map(|(a, b, squared)| entry(&self.merger(a, b, squared), 0));
        let mut queue = BinaryHeap::from(memory::collect(first)?);

        let mut owners = DisjointSets::new(self.sizes.len())?;
        // For each piece, the number of the last merger that it was part of.
        let mut changed = memory::zeros::<usize>(self.sizes.len())?;
        let mut made = 0;
        while made < count
            && let Some(Reverse((_, a, b, priced))) = queue.pop()
        {
            let is_stale = changed[a].max(changed[b]) > priced;
            let (a, b) = (owners.root(a), owners.root(b));
            if a == b {
                continue;
            }
            let merger =
                self.merger(a, b, squared_distance(self.centers.row(a), self.centers.row(b)));
            // Merging seldom makes a later merger cheaper, so a cost is renewed only when it is due.
            if is_stale {
                queue.push(entry(&merger, made));
                continue;
            }
            self.sample.context.check_cancelled()?;
            self.apply(&merger)?;
            made += 1;
            owners.merge(merger.larger, merger.smaller);
            (changed[a], changed[b]) = (made, made);
        }
        self.gather(&memory::collect(
            (0..changed.len()).filter(|&piece| owners.root(piece) == piece),
        )?)
    }

    fn merger(&self, a: usize, b: usize, squared: f64) -> Merger {
        let (larger, smaller) = if self.sizes[a] >= self.sizes[b] { (a, b) } else { (b, a) };
        let (large, small) = (self.sizes[larger], self.sizes[smaller].max(f64::MIN_POSITIVE));
        let Self { objective, .. } = *self;
        let rise = |share: f64| {
            objective.loss(objective.median + squared * share * share)
                - objective.loss(objective.median)
        };
        let shift = small / (large + small);
        let blended = large * rise(shift) + small * rise(1.0 - shift);
        // The loss is capped, so a far piece is cheaper to give up than to move toward.
        let given_up = small * rise(1.0);
        let (shift, cost) = if blended < given_up { (shift, blended) } else { (0.0, given_up) };
        // One row's worth of that cost is the noise of the small piece's mean.
        Merger { larger, smaller, shift, cost: cost * (1.0 - small.recip()).max(0.0) }
    }

    fn apply(&mut self, &Merger { larger, smaller, shift, .. }: &Merger) -> Result<()> {
        if shift > 0.0 {
            let mut moved = between(self.centers.row(larger), self.centers.row(smaller), shift)?;
            self.sample.metric.project(&mut moved);
            self.centers.row_mut(larger).copy_from_slice(&moved);
            self.sizes[larger] += self.sizes[smaller];
        }
        Ok(())
    }

    fn gather(&self, picks: &[usize]) -> Result<Self> {
        let sizes = memory::collect(picks.iter().map(|&piece| self.sizes[piece]))?;
        Ok(Self { centers: self.centers.rows().gather(picks)?, sizes, ..*self })
    }
}
