//! Per-cluster sums of chosen rows, always in `f64`.

use super::{Level, Real, Targets};
use crate::rows::Rows;

/// A row's index, its cluster and its weight.
pub type Pick = (u32, u32, f64);

/// Adds each picked row's weighted offset from its centre, in working units, to the cluster's sums.
pub fn add_residuals<T: Real>(
    level: Level,
    targets: &Targets<T>,
    rows: Rows<T>,
    picks: &[Pick],
    sums: &mut [f64],
) {
    let n_features = rows.n_features();
    dispatch!(level, _simd => for &(row, cluster, weight) in picks {
        let sums = &mut sums[cluster as usize * n_features..][..n_features];
        for (sum, residual) in sums.iter_mut().zip(residuals(targets, rows, row, cluster)) {
            *sum += weight * residual;
        }
    });
}

/// Like [`add_residuals`], for the offsets' outer products.
pub fn add_outer_products<T: Real>(
    level: Level,
    targets: &Targets<T>,
    rows: Rows<T>,
    picks: &[Pick],
    sums: &mut [f64],
) {
    let n_features = rows.n_features();
    let mut offset = Vec::with_capacity(n_features);
    dispatch!(level, _simd => for &(row, cluster, weight) in picks {
        offset.clear();
        offset.extend(residuals(targets, rows, row, cluster));
        let matrix = &mut sums[cluster as usize * n_features * n_features..];
        for (line, &left) in matrix.chunks_exact_mut(n_features).zip(&offset) {
            for (sum, &right) in line.iter_mut().zip(&offset) {
                *sum += weight * left * right;
            }
        }
    });
}

#[inline(always)]
fn residuals<'a, T: Real>(
    targets: &'a Targets<T>,
    rows: Rows<'a, T>,
    row: u32,
    cluster: u32,
) -> impl Iterator<Item = f64> + 'a {
    let scaled = rows.row(row as usize).iter().zip(&targets.factors);
    scaled.zip(targets.centers.row(cluster as usize)).map(|((&x, &f), &c)| (x * f - c).wide())
}
