//! One streaming pass that scales rows, measures them against the centres and keeps the best.

use fearless_simd::prelude::*;

use super::distance::{GROUP, center_tile, tile_to_points, whitened_lengths};
use super::panel::{store_partly, transpose};
use super::real::{load, splat, store};
use super::{Level, Real};
use crate::error::Result;
use crate::memory::Aligned;
use crate::rows::{Matrix, Rows};

pub enum Metric<T> {
    Euclidean,
    /// Cluster `h` costs `prices[h] * (offset + squared Mahalanobis distance)`.
    Mahalanobis {
        whiteners: Matrix<T>,
        prices: Vec<T>,
        offset: T,
    },
}

/// Centres in working units: a row is multiplied by `factors` before it meets them.
pub struct Targets<T> {
    pub factors: Vec<T>,
    pub centers: Matrix<T>,
    pub metric: Metric<T>,
}

/// The best cluster so far for each row of a tile.
struct Best<S: Simd, T: Real> {
    cost: T::Vector<S>,
    /// Held as a float so that one mask serves both; exact below 2^24 clusters.
    label: T::Vector<S>,
    next_label: T::Vector<S>,
}

impl<S: Simd, T: Real> Best<S, T> {
    /// Only a strictly lower cost wins, so ties keep the lowest label and NaN never wins.
    #[inline(always)]
    fn offer(&mut self, cost: T::Vector<S>) -> <T::Vector<S> as SimdBase<S>>::Mask {
        let better = cost.simd_lt(self.cost);
        self.cost = better.select(cost, self.cost);
        self.label = better.select(self.next_label, self.label);
        self.next_label += T::one();
        better
    }
}

impl<T: Real> Targets<T> {
    /// The arithmetic operations that one row takes.
    pub fn cost_per_row(&self) -> usize {
        let n_features = self.factors.len();
        let per_center = match self.metric {
            Metric::Euclidean => n_features,
            Metric::Mahalanobis { .. } => n_features * (n_features + 3) / 2,
        };
        self.centers.n_rows() * (per_center + 2) + 8 * n_features + 32
    }

    /// Room for one tile of rows and one of residuals.
    pub fn scratch(&self) -> Result<Aligned<T>> {
        Aligned::zeros(2 * T::LANES * self.factors.len())
    }

    /// Writes each row's cluster and squared distance. The distance is infinite, and the label
    /// meaningless, where the row is not finite or its squares overflow.
    pub fn nearest(
        &self,
        level: Level,
        rows: Rows<T>,
        scratch: &mut [T],
        labels: &mut [u32],
        squared: &mut [T],
    ) {
        let (tile, residuals) = scratch.split_at_mut(scratch.len() / 2);
        dispatch!(level, simd => for (index, source) in rows.values().chunks(tile.len()).enumerate() {
            self.load_tile(simd, source, tile);
            let (label, distance) = self.nearest_in_tile(simd, tile, residuals);
            store_partly::<_, T>(distance, squared, index);
            T::store_labels(label, &mut labels[index * T::LANES..]);
        });
    }

    #[inline(always)]
    fn load_tile<S: Simd>(&self, simd: S, rows: &[T], tile: &mut [T]) {
        transpose(simd, rows, tile);
        for (feature, &factor) in self.factors.iter().enumerate() {
            store::<S, T>(load(simd, tile, feature) * factor, tile, feature);
        }
    }

    #[inline(always)]
    fn nearest_in_tile<S: Simd>(
        &self,
        simd: S,
        tile: &[T],
        residuals: &mut [T],
    ) -> (T::Vector<S>, T::Vector<S>) {
        let (zero, infinity) = (splat(simd, T::zero()), splat(simd, T::infinity()));
        let mut best = Best::<S, T> { cost: infinity, label: zero, next_label: zero };
        let n_features = self.factors.len();
        let mut rest = self.centers.values.as_slice();
        match &self.metric {
            Metric::Euclidean => {
                while let Some((group, after)) = rest.split_at_checked(GROUP * n_features) {
                    let (front, back) = group.split_at(2 * n_features);
                    let ((a, b), (c, d)) = (front.split_at(n_features), back.split_at(n_features));
                    for distance in tile_to_points(simd, tile, [a, b, c, d]) {
                        best.offer(distance);
                    }
                    rest = after;
                }
                if let Some((pair, after)) = rest.split_at_checked(2 * n_features) {
                    for distance in tile_to_points(simd, tile, pair.split_at(n_features).into()) {
                        best.offer(distance);
                    }
                    rest = after;
                }
                if !rest.is_empty() {
                    best.offer(tile_to_points(simd, tile, [rest])[0]);
                }
                (best.label, best.cost)
            }
            Metric::Mahalanobis { whiteners, prices, offset } => {
                let mut nearest = infinity;
                for (cluster, &price) in prices.iter().enumerate() {
                    center_tile(simd, tile, self.centers.row(cluster), residuals);
                    let distance = whitened_lengths(simd, residuals, whiteners.row(cluster));
                    nearest = best.offer((distance + *offset) * price).select(distance, nearest);
                }
                (best.label, nearest)
            }
        }
    }

    /// Writes each row's squared distance to every centre, row-major.
    pub fn all_distances(&self, level: Level, rows: Rows<T>, scratch: &mut [T], out: &mut [T]) {
        let (tile, residuals) = scratch.split_at_mut(scratch.len() / 2);
        let n_clusters = self.centers.n_rows();
        let blocks = rows.values().chunks(tile.len()).zip(out.chunks_mut(T::LANES * n_clusters));
        dispatch!(level, simd => for (source, out) in blocks {
            self.load_tile(simd, source, tile);
            for (cluster, center) in self.centers.rows().iter().enumerate() {
                let distances = match &self.metric {
                    Metric::Euclidean => tile_to_points(simd, tile, [center])[0],
                    Metric::Mahalanobis { whiteners, .. } => {
                        center_tile(simd, tile, center, residuals);
                        whitened_lengths(simd, residuals, whiteners.row(cluster))
                    }
                };
                for (line, &distance) in out.chunks_exact_mut(n_clusters).zip(distances.as_slice()) {
                    line[cluster] = distance;
                }
            }
        });
    }
}
