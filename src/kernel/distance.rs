//! Distances from a tile of rows to a few points, and their scalar counterparts.
//!
//! Every distance subtracts before it squares. The dot-product form would lose close groups that
//! lie far from the origin.

#![expect(clippy::needless_range_loop, reason = "`zip` is not reliably inlined into a kernel")]

use fearless_simd::prelude::*;

use super::vector::{load, splat, store};
use crate::data::{Real, wide_norm};

/// Four points keep eight AVX2 accumulators busy, which hides the multiply-add latency.
pub const GROUP: usize = 4;

/// Squared distances from each row of `tile` to each of `points`.
#[inline(always)]
pub fn tile_to_points<S: Simd, T: Real, const N: usize>(
    simd: S,
    tile: &[T],
    mut points: [&[T]; N],
) -> [T::Vector<S>; N] {
    let n_features = tile.len() / T::LANES;
    for point in &mut points {
        *point = &point[..n_features];
    }
    let mut sums = [splat(simd, T::zero()); N];
    for feature in 0..n_features {
        let column = load(simd, tile, feature);
        for index in 0..N {
            let difference = column - points[index][feature];
            sums[index] = difference.mul_add(difference, sums[index]);
        }
    }
    sums
}

/// Calls `visit` with the squared distances from `tile` to each of the row-major `points` in turn.
#[inline(always)]
pub fn for_each_distance<S: Simd, T: Real>(
    simd: S,
    tile: &[T],
    mut points: &[T],
    mut visit: impl FnMut(T::Vector<S>),
) {
    let n_features = tile.len() / T::LANES;
    while let Some((group, rest)) = points.split_at_checked(GROUP * n_features) {
        let (front, back) = group.split_at(2 * n_features);
        let ((a, b), (c, d)) = (front.split_at(n_features), back.split_at(n_features));
        for distance in tile_to_points(simd, tile, [a, b, c, d]) {
            visit(distance);
        }
        points = rest;
    }
    if let Some((pair, rest)) = points.split_at_checked(2 * n_features) {
        for distance in tile_to_points(simd, tile, pair.split_at(n_features).into()) {
            visit(distance);
        }
        points = rest;
    }
    if !points.is_empty() {
        visit(tile_to_points(simd, tile, [points])[0]);
    }
}

/// Writes `tile` minus `center` to `residuals`.
#[inline(always)]
pub fn center_tile<S: Simd, T: Real>(simd: S, tile: &[T], center: &[T], residuals: &mut [T]) {
    for (feature, &coordinate) in center.iter().enumerate() {
        store::<S, T>(load(simd, tile, feature) - coordinate, residuals, feature);
    }
}

/// The squared length of each residual after a row-major, lower-triangular `precision_cholesky`.
#[inline(always)]
pub fn whitened_lengths<S: Simd, T: Real>(
    simd: S,
    residuals: &[T],
    precision_cholesky: &[T],
) -> T::Vector<S> {
    let n_features = residuals.len() / T::LANES;
    let mut total = splat(simd, T::zero());
    let grouped = n_features - n_features % GROUP;
    for first in (0..grouped).step_by(GROUP) {
        total = add_whitened::<S, T, GROUP>(simd, residuals, precision_cholesky, first, total);
    }
    for first in grouped..n_features {
        total = add_whitened::<S, T, 1>(simd, residuals, precision_cholesky, first, total);
    }
    total
}

#[inline(always)]
fn add_whitened<S: Simd, T: Real, const N: usize>(
    simd: S,
    residuals: &[T],
    precision_cholesky: &[T],
    first: usize,
    mut total: T::Vector<S>,
) -> T::Vector<S> {
    let (n_features, used) = (residuals.len() / T::LANES, first + N);
    let mut lines = [precision_cholesky; N];
    for (index, line) in lines.iter_mut().enumerate() {
        *line = &precision_cholesky[(first + index) * n_features..][..used];
    }
    let mut sums = [splat(simd, T::zero()); N];
    for feature in 0..used {
        let column = load(simd, residuals, feature);
        for index in 0..N {
            sums[index] = column.mul_add(splat(simd, lines[index][feature]), sums[index]);
        }
    }
    for sum in sums {
        total = sum.mul_add(sum, total);
    }
    total
}

pub fn squared_distance<T: Real>(a: &[T], b: &[T]) -> f64 {
    a.iter().zip(b).map(|(x, y)| (x.as_f64() - y.as_f64()).powi(2)).sum()
}

/// A distance that is right even where its square would overflow or underflow.
pub fn wide_distance<T: Real>(a: &[T], b: &[T]) -> f64 {
    wide_norm(a.iter().zip(b).map(|(x, y)| x.as_f64() - y.as_f64()))
}
