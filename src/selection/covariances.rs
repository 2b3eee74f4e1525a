//! A candidate's clusters with covariances, measured where their pooled covariance is a sphere.

use super::clustering::{Clustering, Rounding};
use super::score::Score;
use super::separation::apart;
use crate::clusters::{Clusters, Grouping};
use crate::data::{Matrix, Real, Rows, Weighted};
use crate::error::Result;
use crate::mixture;
use crate::runtime::{Context, Seed, items_per_task, memory};
use crate::stats::CovarianceMatrix;

/// The score of the mixture that starts from these round clusters.
pub fn score<T: Real>(
    context: &Context,
    set: Weighted<T>,
    centers: &Matrix<T>,
    variances: &[f64],
    seed: Seed,
) -> Result<Score> {
    let round = Clusters::round(centers)?;
    let grouping = Grouping::new(context, set, &round)?;
    let clusters = mixture::from_round_clusters(
        context,
        set,
        &round,
        &grouping,
        variances,
        Some(mixture::Starts { seed, breadth: mixture::Breadth::FEW }),
    )?;

    let Some(pooled) = pooled(&clusters, variances.len())? else { return Ok(Score::NO_SPLIT) };
    // Offsets from one centre keep their precision in `T`, however far the data is from 0.
    let origin = clusters.centers.row(0);
    let rows = whitened(context, set.rows, origin, &pooled)?;
    let grouping = Grouping::new(context, set, &clusters)?;
    let rounding = Rounding { variances, whitened_by: Some(&pooled) };
    let set = Weighted { rows: rows.rows(), ..set };
    let clusters = Clustering::new(context, set, &grouping, rounding)?;
    Score::new(&clusters, &apart(&clusters)?)
}

fn pooled(clusters: &Clusters, n_features: usize) -> Result<Option<CovarianceMatrix>> {
    let mut sums = memory::zeros::<f64>(n_features * n_features)?;
    for (own, weight) in clusters.matrices().iter().zip(&clusters.weights) {
        sums.iter_mut().zip(&own.matrix).for_each(|(sum, entry)| *sum += weight * entry);
    }
    CovarianceMatrix::new(sums)
}

fn whitened<T: Real>(
    context: &Context,
    rows: Rows<T>,
    origin: &[f64],
    covariance: &CovarianceMatrix,
) -> Result<Matrix<T>> {
    let n_features = rows.n_features();
    let mut whitened = rows.cast::<T>()?;
    let per_task = items_per_task(n_features * n_features);
    context.map(whitened.values.chunks_mut(per_task * n_features), |part| {
        let mut offsets = memory::zeros::<f64>(n_features)?;
        for row in part.chunks_exact_mut(n_features) {
            for ((offset, x), origin) in offsets.iter_mut().zip(&*row).zip(origin) {
                // The bound keeps infinities of both signs, and so NaN, out of the sums.
                *offset = (x.as_f64() - origin).clamp(-1e100, 1e100);
            }
            let lines = covariance.precision_cholesky.chunks_exact(n_features);
            for (x, line) in row.iter_mut().zip(lines) {
                *x = T::saturating(line.iter().zip(&offsets).map(|(a, b)| a * b).sum());
            }
        }
        Ok(())
    })?;
    Ok(whitened)
}
