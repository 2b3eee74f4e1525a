//! The silhouette of data that is like the sample but has no clusters.
//!
//! Shuffling each column keeps skew, tails and ties. A Gaussian keeps the correlations. Clusters
//! have to beat both.

use super::silhouette::Clustering;
use super::tuning;
use crate::data::{Matrix, Real, Rows, Weighted};
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};
use crate::search::Packed;
use crate::stats::mean;

/// What the silhouette of `n_clusters` clusters in `set` has to beat.
pub fn silhouette<T: Real>(
    context: &Context,
    set: Weighted<T>,
    inliers: &[usize],
    steps: &[f64],
    n_clusters: usize,
    seed: Seed,
) -> Result<f64> {
    let n_rows = set.rows.n_rows();
    let unweighted = |set: Weighted<T>| {
        set.rows.gather(&seed.draw_exactly(set.rows.n_rows(), set.each_weight())?)
    };
    let (all, inliers) = (unweighted(set)?, unweighted(set.gather(inliers)?.view())?);
    let no_steps = memory::zeros(steps.len())?;
    let best_silhouette = |make: &(dyn Fn(Seed) -> Result<Matrix<T>> + Sync), steps| {
        let each = context.map(0..tuning::REFERENCE_SETS, |index| {
            let rows = make(seed.child(index))?;
            let packed = Packed::new(context, rows.rows().into())?;
            Clustering::search(&packed, n_clusters, steps, seed)?.silhouette()
        });
        each.map(|each| each.into_iter().fold(-1.0, f64::max))
    };
    let shuffled = best_silhouette(&|seed| shuffled_columns(all.rows(), seed), steps)?;
    let gaussian = best_silhouette(&|seed| gaussian_like(inliers.rows(), n_rows, seed), &no_steps)?;
    let noise = (n_rows as f64).sqrt().recip();
    Ok((shuffled + tuning::SHUFFLED_MARGIN * noise).max(gaussian + tuning::GAUSSIAN_MARGIN * noise))
}

fn shuffled_columns<T: Real>(rows: Rows<T>, seed: Seed) -> Result<Matrix<T>> {
    let mut shuffled = rows.cast::<T>()?;
    let mut order = memory::collect(0..rows.n_rows())?;
    for column in 0..rows.n_features() {
        seed.child(column).shuffle(&mut order);
        for (to, &from) in order.iter().enumerate() {
            shuffled.row_mut(to)[column] = rows.row(from)[column];
        }
    }
    Ok(shuffled)
}

/// Nearly Gaussian rows with the covariance of `rows`. Sums of rows need no matrix of its size.
fn gaussian_like<T: Real>(rows: Rows<T>, n_rows: usize, seed: Seed) -> Result<Matrix<T>> {
    let center = mean(rows, (0..rows.n_rows()).map(|row| (row, 1.0)))?;
    let size = T::from_f64((tuning::SUMMED_ROWS as f64).sqrt().recip());
    let mut values = memory::zeros::<T>(n_rows * rows.n_features())?;
    let mut uniforms = seed.uniforms();
    for sums in values.chunks_exact_mut(rows.n_features()) {
        for uniform in uniforms.by_ref().take(tuning::SUMMED_ROWS) {
            let signed_row = (uniform * 2.0 * rows.n_rows() as f64) as usize;
            let factor = if signed_row.is_multiple_of(2) { size } else { -size };
            for ((sum, &x), &middle) in sums.iter_mut().zip(rows.row(signed_row / 2)).zip(&center) {
                *sum = T::saturating((*sum + factor * (x - middle)).as_f64());
            }
        }
    }
    Ok(Matrix::new(values, rows.n_features()))
}
