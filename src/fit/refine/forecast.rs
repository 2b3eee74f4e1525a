//! Telling from the sample how far the next pass would move the centres, which can save that pass.

use crate::clusters::{Clusters, Grouping};
use crate::data::{Real, Weighted};
use crate::error::Result;
use crate::runtime::memory;
use crate::stats::Distances;
use crate::tuning;

/// For each cluster, an estimate of the next squared move. The centres have just moved to the means of
/// the rows within `radii`, so only rows that the move has brought in or put out can move them again.
/// `before` and `after` are the groupings of the `sample` at the old centres and at those of `clusters`.
///
/// It is the squared sum of those rows' offsets, less each one's own square. That part is the noise of
/// the sample, which the rest of the `n_rows` do not share, so an estimate can be negative. A cluster of
/// which the sample has too few `inliers` to tell is taken to repeat its last squared move.
pub fn next_squared_moves<T: Real>(
    sample: Weighted<T>,
    n_rows: usize,
    clusters: &Clusters,
    radii: &[f64],
    [before, after]: [&Grouping<T>; 2],
    (last_moves, inliers): (&[f64], &[Distances]),
) -> Result<Vec<f64>> {
    let unsampled = (1.0 - sample.rows.n_rows() as f64 / n_rows as f64).max(0.0);
    memory::try_collect(clusters.centers.rows().iter().enumerate().map(|(cluster, center)| {
        let kept = |grouping: &Grouping<T>| {
            let rows = grouping.groups[cluster].iter().copied();
            memory::collect(rows.filter(|&row| grouping.squared[row].as_f64() <= radii[cluster]))
        };
        let (old, new) = (kept(before)?, kept(after)?);
        let entered =
            new.iter().filter(|row| old.binary_search(row).is_err()).map(|&row| (row, 1.0));
        let left = old.iter().filter(|row| new.binary_search(row).is_err()).map(|&row| (row, -1.0));
        let (mut sums, mut noise) = (memory::zeros::<f64>(center.len())?, 0.0);
        for (row, sign) in entered.chain(left) {
            for ((sum, x), origin) in sums.iter_mut().zip(sample.rows.row(row)).zip(center) {
                let term = sign * sample.weight(row) * (x.as_f64() - origin);
                (*sum, noise) = (*sum + term, noise + term * term);
            }
        }
        let weight: f64 = new.iter().map(|&row| sample.weight(row)).sum();
        let excess = sums.iter().map(|sum| sum * sum).sum::<f64>() - unsampled * noise;
        let (last, all) = (last_moves[cluster], inliers[cluster].weight());
        let is_seen = weight > tuning::GROUP_ROWS.min(all / tuning::LARGEST_SAMPLES as f64);
        Ok(if is_seen && last.is_finite() { excess / (weight * weight) } else { last })
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Matrix;
    use crate::kernel::squared_distance;
    use crate::stats::mean;
    use crate::testing::{blobs, with_context};

    #[test]
    fn a_sample_foretells_the_move_that_all_rows_make() {
        const RADIUS: f64 = 2.0;
        let rows = blobs(&[(60_000, [0.0, 0.0])]);
        let step = |center: &[f64]| {
            let is_kept = |row: &usize| squared_distance(rows.row(*row), center) <= RADIUS;
            mean(rows.rows(), (0..rows.n_rows()).filter(is_kept).map(|row| (row, 1.0))).unwrap()
        };
        let (first, sample) = (vec![0.6, 0.0], rows.rows().slice(0..6000));
        let second = step(&first);
        let next = squared_distance(&step(&second), &second);
        let [old, new] = [first, second].map(|x| Clusters::round(&Matrix::new(x, 2)).unwrap());
        with_context(|context| {
            let both =
                [&Grouping::new(context, sample, &old)?, &Grouping::new(context, sample, &new)?];
            let last = (&[9.0][..], &both[0].distances[..]);
            let foretold = |radius| {
                next_squared_moves(sample.into(), rows.n_rows(), &new, &[radius], both, last)
            };
            assert!(next > 0.01 && (foretold(RADIUS)?[0] / next - 1.0).abs() < 0.3);
            assert_eq!(foretold(1e-3)?, [9.0]);
            Ok(())
        });
    }
}
