//! One streaming pass that scales rows, measures them against the centres and keeps the best.

use fearless_simd::prelude::*;

use super::Panel;
use super::distance::{center_tile, for_each_distance, whitened_lengths};
use super::panel::{store_partly, transpose};
use super::vector::{load, splat, store};
use crate::data::{Matrix, Real, Rows};
use crate::error::Result;
use crate::runtime::{Aligned, Level};

/// What a row's cluster has least of.
pub enum Cost<T> {
    Euclidean,
    /// Cluster `h` costs `relative_costs[h] * (offset + squared Mahalanobis distance)`.
    Mahalanobis {
        precision_factors: Matrix<T>,
        relative_costs: Vec<T>,
        offset: T,
    },
}

/// Centres in working units: a row is multiplied by `factors` before it meets them.
pub struct PreparedCenters<T> {
    pub factors: Vec<T>,
    pub centers: Matrix<T>,
    pub cost: Cost<T>,
}

/// The best cluster so far for each row of a tile.
pub(super) struct Best<S: Simd, T: Real> {
    pub cost: T::Vector<S>,
    /// Held as a float so that one mask serves both; exact below 2^24 clusters.
    pub label: T::Vector<S>,
    next_label: T::Vector<S>,
}

impl<S: Simd, T: Real> Best<S, T> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = splat(simd, T::zero());
        Self { cost: splat(simd, T::infinity()), label: zero, next_label: zero }
    }

    /// Only a strictly lower cost wins, so ties keep the lowest label and NaN never wins.
    #[inline(always)]
    pub fn offer(&mut self, cost: T::Vector<S>) -> <T::Vector<S> as SimdBase<S>>::Mask {
        let better = cost.simd_lt(self.cost);
        self.cost = better.select(cost, self.cost);
        self.label = better.select(self.next_label, self.label);
        self.next_label += T::one();
        better
    }
}

impl<T: Real> PreparedCenters<T> {
    /// The arithmetic operations that one row takes.
    pub fn cost_per_row(&self) -> usize {
        let n_features = self.factors.len();
        let per_center = match self.cost {
            Cost::Euclidean => n_features,
            Cost::Mahalanobis { .. } => n_features * (n_features + 3) / 2,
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
    pub(super) fn load_tile<S: Simd>(&self, simd: S, rows: &[T], tile: &mut [T]) {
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
        let mut best = Best::<S, T>::new(simd);
        match &self.cost {
            Cost::Euclidean => {
                for_each_distance(
                    simd,
                    tile,
                    &self.centers.values,
                    #[inline(always)]
                    |distance| _ = best.offer(distance),
                );
                (best.label, best.cost)
            }
            Cost::Mahalanobis { precision_factors, relative_costs, offset } => {
                let mut nearest = best.cost;
                for (cluster, &relative_cost) in relative_costs.iter().enumerate() {
                    center_tile(simd, tile, self.centers.row(cluster), residuals);
                    let distance =
                        whitened_lengths(simd, residuals, precision_factors.row(cluster));
                    nearest =
                        best.offer((distance + *offset) * relative_cost).select(distance, nearest);
                }
                (best.label, nearest)
            }
        }
    }

    /// The same bits as `all_distances` gives for round clusters, whose centres are in `panel`.
    pub fn distances_by_panel(
        &self,
        level: Level,
        panel: &Panel<T>,
        rows: Rows<T>,
        scratch: &mut [T],
        out: &mut [T],
    ) {
        let (n_features, at_once) = (self.factors.len(), scratch.len() / self.factors.len());
        let lines = out.chunks_mut(at_once * self.centers.n_rows());
        for (source, lines) in rows.values().chunks(scratch.len()).zip(lines) {
            let scaled = &mut scratch[..source.len()];
            for (to, row) in
                scaled.chunks_exact_mut(n_features).zip(source.chunks_exact(n_features))
            {
                to.iter_mut().zip(row).zip(&self.factors).for_each(|((to, &x), &by)| *to = x * by);
            }
            panel.distance_lines::<false>(level, rows.with_values(scaled), lines);
        }
    }

    /// Writes each row's squared distance to every centre, row-major.
    pub fn all_distances(&self, level: Level, rows: Rows<T>, scratch: &mut [T], out: &mut [T]) {
        let (tile, residuals) = scratch.split_at_mut(scratch.len() / 2);
        let n_clusters = self.centers.n_rows();
        let blocks = rows.values().chunks(tile.len()).zip(out.chunks_mut(T::LANES * n_clusters));
        dispatch!(level, simd => for (source, out) in blocks {
            self.load_tile(simd, source, tile);
            let mut cluster = 0;
            match &self.cost {
                Cost::Euclidean => for_each_distance(
                    simd,
                    tile,
                    &self.centers.values,
                    #[inline(always)]
                    |distances| {
                        store_column(distances.as_slice(), out, n_clusters, cluster);
                        cluster += 1;
                    },
                ),
                Cost::Mahalanobis { precision_factors, .. } => for cluster in 0..n_clusters {
                    center_tile(simd, tile, self.centers.row(cluster), residuals);
                    let distances = whitened_lengths(simd, residuals, precision_factors.row(cluster));
                    store_column(distances.as_slice(), out, n_clusters, cluster);
                },
            }
        });
    }
}

/// Writes `values` down one column of a row-major `table`, as far as that goes.
#[inline(always)]
pub(super) fn store_column<T: Real>(values: &[T], table: &mut [T], width: usize, column: usize) {
    for (line, &value) in table.chunks_exact_mut(width).zip(values) {
        line[column] = value;
    }
}

impl<T: Real> Panel<T> {
    /// For the rows from `first` on, which starts a tile: the nearest of `centers`, and the squared
    /// distances to it and to the next.
    pub fn two_nearest(
        &self,
        level: Level,
        first: usize,
        centers: Rows<T>,
        labels: &mut [u32],
        nearest: &mut [T],
        second: &mut [T],
    ) {
        dispatch!(level, simd => for index in 0..labels.len().div_ceil(T::LANES) {
            let mut best = Best::<_, T>::new(simd);
            let mut runner_up = best.cost;
            for_each_distance(
                simd,
                self.tile(first / T::LANES + index),
                centers.values(),
                #[inline(always)]
                |distance| {
                    runner_up = runner_up.min(distance.max(best.cost));
                    best.offer(distance);
                },
            );
            store_partly::<_, T>(best.cost, nearest, index);
            store_partly::<_, T>(runner_up, second, index);
            T::store_labels(best.label, &mut labels[index * T::LANES..]);
        });
    }
}
