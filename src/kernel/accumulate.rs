//! Per-cluster sums of chosen rows.

use crate::data::{Real, Rows};
use crate::runtime::Level;

/// For the clusters from `first` on that `centers` holds, adds each row's weighted offset from its
/// centre to `sums` and its weight to `totals`. These sums stay in `T`, for the search's speed.
pub fn add_weighted_offsets<T: Real>(
    level: Level,
    rows: Rows<T>,
    (labels, first, weights): (&[u32], usize, &[T]),
    centers: Rows<T>,
    sums: &mut [T],
    totals: &mut [T],
) {
    let n_features = rows.n_features();
    dispatch!(level, _simd => for (index, &label) in labels.iter().enumerate() {
        let (cluster, weight) = ((label as usize).wrapping_sub(first), weights[index]);
        // A row of weight 0 may be so far that its offset is infinite.
        if cluster < totals.len() && weight > T::zero() {
            totals[cluster] += weight;
            let sums = &mut sums[cluster * n_features..][..n_features];
            add_scaled_difference(sums, weight, rows.row(index), centers.row(cluster));
        }
    });
}

#[inline(always)]
fn add_scaled_difference<T: Real>(sums: &mut [T], weight: T, row: &[T], center: &[T]) {
    let (row, center) = (&row[..sums.len()], &center[..sums.len()]);
    for (feature, sum) in sums.iter_mut().enumerate() {
        *sum += weight * (row[feature] - center[feature]);
    }
}
