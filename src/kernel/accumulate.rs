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
        let offset = Offset::new(targets, rows, row, cluster);
        for (feature, sum) in sums.iter_mut().enumerate() {
            *sum += weight * offset.at(feature);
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
        let source = Offset::new(targets, rows, row, cluster);
        offset.extend((0..n_features).map(|feature| source.at(feature)));
        let matrix = &mut sums[cluster as usize * n_features * n_features..];
        for (line, &left) in matrix.chunks_exact_mut(n_features).zip(&offset) {
            for (sum, &right) in line.iter_mut().zip(&offset) {
                *sum += weight * left * right;
            }
        }
    });
}

/// A row minus its centre, in working units.
struct Offset<'a, T> {
    row: &'a [T],
    factors: &'a [T],
    center: &'a [T],
}

impl<'a, T: Real> Offset<'a, T> {
    #[inline(always)]
    fn new(targets: &'a Targets<T>, rows: Rows<'a, T>, row: u32, cluster: u32) -> Self {
        let size = rows.n_features();
        let center = &targets.centers.values[cluster as usize * size..][..size];
        Self { row: rows.row(row as usize), factors: &targets.factors[..size], center }
    }

    #[inline(always)]
    fn at(&self, feature: usize) -> f64 {
        (self.row[feature] * self.factors[feature] - self.center[feature]).wide()
    }
}
