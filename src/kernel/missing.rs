//! Distances over the observed cells alone. A complete row gets the bits that it gets elsewhere.

use fearless_simd::prelude::*;

use super::PreparedCenters;
use super::nearest::{Best, store_column};
use super::panel::store_partly;
use super::vector::{load, splat};
use crate::data::{Real, Rows};
use crate::runtime::Level;

#[inline(always)]
fn observed_squares<S: Simd, T: Real>(simd: S, tile: &[T], center: &[T]) -> T::Vector<S> {
    let zero = splat(simd, T::zero());
    let mut sum = zero;
    for (feature, &coordinate) in center.iter().enumerate() {
        let column = load(simd, tile, feature);
        let difference = column.simd_eq(column).select(column - coordinate, zero);
        sum = difference.mul_add(difference, sum);
    }
    sum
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
        dispatch!(level, simd => for (index, source) in rows.values().chunks(tile.len()).enumerate() {
            self.load_tile(simd, source, tile);
            let mut best = Best::<_, T>::new(simd);
            for center in self.centers.rows().iter() {
                best.offer(observed_squares(simd, tile, center));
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
                store_column(observed_squares(simd, tile, center).as_slice(), out, n_clusters, cluster);
            }
        });
    }
}
