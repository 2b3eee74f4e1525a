//! Loops for clusters that have prices: over a tile of rows, and over one row's cost in every cluster.

#![expect(clippy::needless_range_loop, reason = "`zip` is not reliably inlined into a kernel")]

use fearless_simd::prelude::*;

use super::PreparedCenters;
use super::distance::for_each_distance;
use super::nearest::Best;
use super::panel::store_partly;
use crate::data::{Real, Rows};
use crate::runtime::Level;

impl<T: Real> PreparedCenters<T> {
    /// Writes the round cluster whose squared distance and price have the least sum, and a margin by which
    /// the next sum is at least greater. `prices` are 0 or more. Where the margin is not positive, the row
    /// is not finite or rounding leaves the label in doubt.
    pub fn cheapest(
        &self,
        level: Level,
        rows: Rows<T>,
        prices: &[T],
        scratch: &mut [T],
        labels: &mut [u32],
        margins: &mut [T],
    ) {
        let tile = &mut scratch[..T::LANES * rows.n_features()];
        // Each price and each sum has been rounded once.
        let shrinking = T::one() - T::from_f64(4.0) * T::epsilon();
        dispatch!(level, simd => for (index, source) in rows.values().chunks(tile.len()).enumerate() {
            self.load_tile(simd, source, tile);
            let mut best = Best::<_, T>::new(simd);
            let (mut runner_up, mut cluster) = (best.cost, 0);
            for_each_distance(
                simd,
                tile,
                &self.centers.values,
                #[inline(always)]
                |squared| {
                    let sum = squared + prices[cluster];
                    runner_up = runner_up.min(sum.max(best.cost));
                    best.offer(sum);
                    cluster += 1;
                },
            );
            store_partly::<_, T>(runner_up * shrinking - best.cost, margins, index);
            T::store_labels(best.label, &mut labels[index * T::LANES..]);
        });
    }
}

/// Separate minima vectorise.
const RUN: usize = 16;

/// The least `term` of the indices below `len`. A NaN is passed over.
#[inline(always)]
fn least_of(len: usize, mut term: impl FnMut(usize) -> f64) -> f64 {
    let lesser = |least: f64, x: f64| if x < least { x } else { least };
    let mut minima = [f64::INFINITY; RUN];
    for run in 0..len / RUN {
        for at in 0..RUN {
            minima[at] = lesser(minima[at], term(run * RUN + at));
        }
    }
    for half in [8, 4, 2, 1] {
        for at in 0..half {
            minima[at] = lesser(minima[at], minima[at + half]);
        }
    }
    (len - len % RUN..len).fold(minima[0], |least, index| lesser(least, term(index)))
}

/// Writes squared distances as costs. One that could not be measured is the same in every cluster.
pub fn widen_to_costs<T: Real>(level: Level, squared: &[T], costs: &mut [f64]) {
    /// Far above any squared distance in working units, and safe to add up.
    const MOST: f64 = 1e60;
    let squared = &squared[..costs.len()];
    dispatch!(level, _simd => for index in 0..costs.len() {
        let x = squared[index].as_f64();
        costs[index] = if x < MOST { x } else { MOST };
    });
}

/// The first cluster whose cost and price have the least sum.
pub fn cheapest(level: Level, costs: &[f64], prices: &[f64]) -> usize {
    let prices = &prices[..costs.len()];
    dispatch!(level, _simd => {
        let least = least_of(costs.len(), #[inline(always)] |index| costs[index] + prices[index]);
        (0..costs.len()).find(|&index| costs[index] + prices[index] == least).unwrap_or(0)
    })
}

/// Lowers each of `floors` to that cluster's cost less the `own` one, and returns the least sum of such
/// a difference and its price.
pub fn lower_floors(
    level: Level,
    costs: &[f64],
    own: f64,
    prices: &[f64],
    floors: &mut [f64],
) -> f64 {
    let (prices, floors) = (&prices[..costs.len()], &mut floors[..costs.len()]);
    dispatch!(level, _simd => {
        for index in 0..costs.len() {
            let gap = costs[index] - own;
            floors[index] = if gap < floors[index] { gap } else { floors[index] };
        }
        least_of(costs.len(), #[inline(always)] |index| (costs[index] - own) + prices[index])
    })
}
