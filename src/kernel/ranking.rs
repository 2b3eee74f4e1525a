//! The few nearest centres of each row. Estimates rule most centres out, and subtraction decides
//! among the rest, so the result is that of subtraction alone, bit for bit.

use fearless_simd::prelude::*;

use super::distance::for_each_distance;
use super::estimate::{Estimates, RoundedCenters};
use super::nearest::PreparedCenters;
use super::panel::transpose;
use super::product::BLOCK;
use super::vector::{load, splat};
use crate::data::{Real, Rows};
use crate::error::Result;
use crate::runtime::{Aligned, Level, memory};

/// Measuring one pair alone costs about this many distances in a scan of all centres.
const PAIR_COST: usize = 8;

/// For each row, `count` labels and their squared distances, nearest first and lowest on a tie.
/// A distance is infinite, and its label 0, where the row is not finite or its squares overflow.
pub struct Ranks<'a, T> {
    pub count: usize,
    /// Without this, a row whose label is beyond doubt gets 0 for its distance.
    pub with_distances: bool,
    pub labels: &'a mut [u32],
    pub squared: &'a mut [T],
}

impl<T: Real> Ranks<'_, T> {
    /// Returns the distance to beat next.
    #[inline(always)]
    fn offer(&mut self, row: usize, label: u32, squared: T) -> T {
        let labels = &mut self.labels[row * self.count..][..self.count];
        let kept = &mut self.squared[row * self.count..][..self.count];
        for place in (0..self.count).rev() {
            let is_better =
                squared < kept[place] || (squared == kept[place] && label < labels[place]);
            if !is_better {
                break;
            } else if place + 1 < self.count {
                (labels[place + 1], kept[place + 1]) = (labels[place], kept[place]);
            }
            (labels[place], kept[place]) = (label, squared);
        }
        kept[self.count - 1]
    }
}

/// Up to a tile of vectors that wait to be measured together, each for a row and maybe a label.
struct Queue<T> {
    values: Aligned<T>,
    owners: Vec<(usize, u32)>,
}

impl<T: Real> Queue<T> {
    fn new(n_features: usize) -> Result<Self> {
        Ok(Self {
            values: Aligned::zeros(T::LANES * n_features)?,
            owners: Vec::with_capacity(T::LANES),
        })
    }

    /// The place for one more vector.
    #[inline(always)]
    fn push(&mut self, row: usize, label: u32) -> &mut [T] {
        let n_features = self.values.len() / T::LANES;
        self.owners.push((row, label));
        &mut self.values[(self.owners.len() - 1) * n_features..][..n_features]
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.owners.len() == T::LANES
    }
}

/// Ranks centres by Euclidean distance.
pub struct Ranker<'a, T> {
    prepared: &'a PreparedCenters<T>,
    estimates: Option<Estimates<'a, T>>,
    contenders: Vec<u32>,
    /// Rows minus their contenders.
    differences: Queue<T>,
    /// Rows that have to meet every centre.
    unfiltered: Queue<T>,
    tile: Aligned<T>,
}

impl<'a, T: Real> Ranker<'a, T> {
    pub fn new(
        prepared: &'a PreparedCenters<T>,
        rounded: Option<&'a RoundedCenters<T>>,
    ) -> Result<Self> {
        let n_features = prepared.factors.len();
        Ok(Self {
            prepared,
            estimates: rounded.map(Estimates::new).transpose()?,
            contenders: memory::zeros(prepared.centers.n_rows().div_ceil(PAIR_COST).max(16))?,
            differences: Queue::new(n_features)?,
            unfiltered: Queue::new(n_features)?,
            tile: Aligned::zeros(T::LANES * n_features)?,
        })
    }

    pub fn rank(&mut self, level: Level, rows: Rows<T>, ranks: &mut Ranks<T>) {
        ranks.labels.fill(0);
        ranks.squared.fill(T::infinity());
        for first in (0..rows.n_rows()).step_by(BLOCK) {
            let block = rows.slice(first..rows.n_rows().min(first + BLOCK));
            if let Some(estimates) = &mut self.estimates {
                estimates.fill(level, block, &self.prepared.factors);
            }
            dispatch!(level, simd => for (place, row) in block.iter().enumerate() {
                let found = match &self.estimates {
                    Some(all) => all.contenders(simd, place, ranks.count, &mut self.contenders),
                    None => None,
                };
                self.enqueue(level, first + place, row, found, ranks);
            });
        }
        self.settle_differences(level, ranks);
        self.scan_unfiltered(level, ranks);
    }

    /// Queues a row with each of the contenders that were `found`, or else for a scan.
    #[inline(always)]
    fn enqueue(
        &mut self,
        level: Level,
        index: usize,
        row: &[T],
        found: Option<usize>,
        ranks: &mut Ranks<T>,
    ) {
        let Some(found) = found else {
            self.unfiltered.push(index, 0).copy_from_slice(row);
            if self.unfiltered.is_full() {
                self.scan_unfiltered(level, ranks);
            }
            return;
        };
        if found == 1 && !ranks.with_distances {
            ranks.offer(index, self.contenders[0], T::zero());
            return;
        }
        for contender in 0..found {
            let (label, n_features) = (self.contenders[contender], row.len());
            let center = &self.prepared.centers.row(label as usize)[..n_features];
            let factors = &self.prepared.factors[..n_features];
            let difference = &mut self.differences.push(index, label)[..n_features];
            for feature in 0..n_features {
                difference[feature] = row[feature] * factors[feature] - center[feature];
            }
            if self.differences.is_full() {
                self.settle_differences(level, ranks);
            }
        }
    }

    #[inline(never)]
    fn settle_differences(&mut self, level: Level, ranks: &mut Ranks<T>) {
        if self.differences.owners.is_empty() {
            return;
        }
        dispatch!(level, simd => {
            transpose(simd, &self.differences.values, &mut self.tile);
            let mut sums = splat(simd, T::zero());
            for column in self.tile.chunks_exact(T::LANES) {
                let difference = load(simd, column, 0);
                sums = difference.mul_add(difference, sums);
            }
            for ((row, label), &squared) in self.differences.owners.drain(..).zip(sums.as_slice()) {
                ranks.offer(row, label, squared);
            }
        });
    }

    #[inline(never)]
    fn scan_unfiltered(&mut self, level: Level, ranks: &mut Ranks<T>) {
        let Queue { values, owners } = &mut self.unfiltered;
        if owners.is_empty() {
            return;
        }
        dispatch!(level, simd => {
            self.prepared.load_tile(simd, values, &mut self.tile);
            let (mut to_beat, mut label) = (splat(simd, T::infinity()), 0);
            let live = (1 << owners.len()) - 1;
            for_each_distance(
                simd,
                &self.tile,
                &self.prepared.centers.values,
                #[inline(always)]
                |squared| {
                    let mut lanes = squared.simd_lt(to_beat).to_bitmask() & live;
                    while lanes != 0 {
                        let lane = lanes.trailing_zeros() as usize;
                        to_beat.as_mut_slice()[lane] = ranks.offer(owners[lane].0, label, squared.as_slice()[lane]);
                        lanes &= lanes - 1;
                    }
                    label += 1;
                },
            );
        });
        owners.clear();
    }
}
