//! Distances over the observed cells alone. A complete row gets the bits that it gets elsewhere.

#![expect(clippy::needless_range_loop, reason = "`zip` is not reliably inlined into a kernel")]

use fearless_simd::prelude::*;

use super::PreparedCenters;
use super::distance::GROUP;
use super::nearest::{Best, store_column};
use super::panel::store_partly;
use super::vector::{load, splat};
use crate::data::{Real, Rows};
use crate::runtime::Level;

#[inline(always)]
fn observed_squares<S: Simd, T: Real, const N: usize>(
    simd: S,
    tile: &[T],
    mut centers: [&[T]; N],
) -> [T::Vector<S>; N] {
    let (zero, n_features) = (splat(simd, T::zero()), tile.len() / T::LANES);
    for center in &mut centers {
        *center = &center[..n_features];
    }
    let mut sums = [zero; N];
    for feature in 0..n_features {
        let column = load(simd, tile, feature);
        let is_observed = column.simd_eq(column);
        // A multiply-add with 0 or 1 subtracts exactly, and is quicker than a selection for each centre.
        let values = is_observed.select(column, zero);
        let signs = is_observed.select(splat(simd, -T::one()), zero);
        for index in 0..N {
            let difference = signs.mul_add(splat(simd, centers[index][feature]), values);
            sums[index] = difference.mul_add(difference, sums[index]);
        }
    }
    sums
}

impl<T: Real> PreparedCenters<T> {
    /// Like `nearest` for round clusters, with a NaN adding nothing to a sum.
    pub fn nearest_observed(
        &self,
        level: Level,
        rows: Rows<T>,
        scratch: &mut [T],
        labels: &mut [u32],
        squared: &mut [T],
    ) {
        let tile = &mut scratch[..T::LANES * rows.n_features()];
        let last = self.centers.n_rows() - 1;
        dispatch!(level, simd => for (index, source) in rows.values().chunks(tile.len()).enumerate() {
            self.load_tile(simd, source, tile);
            let mut best = Best::<_, T>::new(simd);
            for first in (0..=last).step_by(GROUP) {
                // A repeat of the last centre never wins.
                let mut centers = [self.centers.row(last); GROUP];
                for label in first..last.min(first + GROUP) {
                    centers[label - first] = self.centers.row(label);
                }
                for squared in observed_squares(simd, tile, centers) {
                    best.offer(squared);
                }
            }
            store_partly::<_, T>(best.cost, squared, index);
            T::store_labels(best.label, &mut labels[index * T::LANES..]);
        });
    }

    /// Likewise for `all_distances`.
    pub fn all_observed(&self, level: Level, rows: Rows<T>, scratch: &mut [T], out: &mut [T]) {
        let tile = &mut scratch[..T::LANES * rows.n_features()];
        let n_clusters = self.centers.n_rows();
        let blocks = rows.values().chunks(tile.len()).zip(out.chunks_mut(T::LANES * n_clusters));
        dispatch!(level, simd => for (source, out) in blocks {
            self.load_tile(simd, source, tile);
            for (cluster, center) in self.centers.rows().iter().enumerate() {
                store_column(observed_squares(simd, tile, [center])[0].as_slice(), out, n_clusters, cluster);
            }
        });
    }
}
