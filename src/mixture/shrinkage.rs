//! Regularising covariances from few rows: pooling, shrinking and flooring them.

use nalgebra::DMatrixViewMut;

use crate::error::Result;
use crate::runtime::memory;
use crate::stats::CovarianceMatrix;
use crate::tuning;

/// Turns sums of outer products of weighted offsets, in the lower triangle, into the whole
/// covariance about their mean, `shift`.
pub fn from_sums(scatter: &mut [f64], weight: f64, shift: &[f64]) {
    for (line, left) in scatter.chunks_exact_mut(shift.len()).zip(shift) {
        line.iter_mut()
            .zip(shift)
            .for_each(|(entry, right)| *entry = *entry / weight - left * right);
    }
    // Read by columns, the lower triangle is the upper.
    DMatrixViewMut::from_slice(scatter, shift.len(), shift.len())
        .fill_lower_triangle_with_upper_triangle();
}

fn trace(matrix: &[f64]) -> f64 {
    matrix.iter().step_by(matrix.len().isqrt() + 1).sum()
}

fn squared_norm(matrix: &[f64]) -> f64 {
    matrix.iter().map(|entry| entry * entry).sum()
}

/// The share of the squared difference between an estimate and some target that is sampling noise if the
/// estimate comes from `count` Gaussian rows with this `covariance`.
fn noise_share(covariance: &[f64], count: f64, squared_difference: f64) -> f64 {
    let noise = (squared_norm(covariance) + trace(covariance).powi(2)) / count;
    if noise < squared_difference { noise / squared_difference } else { 1.0 }
}

pub fn free_entries(n_features: usize) -> f64 {
    (n_features * (n_features + 1) / 2) as f64
}

/// Draws a covariance from `count` rows toward a sphere, which counts as one row for each free entry.
/// Without that, the likeliest split of a few hundred rows is a chance one.
pub fn shrink_toward_sphere(covariance: &mut [f64], count: f64) {
    let n_features = covariance.len().isqrt();
    let share = free_entries(n_features) / (free_entries(n_features) + count);
    let mean_variance = trace(covariance) / n_features as f64;
    covariance.iter_mut().for_each(|entry| *entry *= 1.0 - share);
    covariance.iter_mut().step_by(n_features + 1).for_each(|entry| *entry += share * mean_variance);
}

/// Draws a covariance from `count` rows toward the `pooled` one: as far as their difference is noise, and
/// some way in any case.
pub fn shrink_toward_pooled(covariance: &mut [f64], count: f64, pooled: &[f64]) {
    let squared_difference =
        covariance.iter().zip(pooled).map(|(own, all)| (own - all).powi(2)).sum();
    let signal_share = 1.0 - noise_share(covariance, count, squared_difference);
    // Fewer rows than columns cannot show their own noise.
    let trust = count / (count + pooled.len().isqrt() as f64);
    let own_share = signal_share.min(tuning::OWN_SHARE) * trust;
    for (own, all) in covariance.iter_mut().zip(pooled) {
        *own = own_share * *own + (1.0 - own_share) * all;
    }
}

/// Factorises a covariance after adding each column's `rounding` variance and a ridge. `None` if
/// nothing of it is left but rounding error, as from copies of one row.
pub fn factorised(covariance: &[f64], rounding: &[f64]) -> Result<Option<CovarianceMatrix>> {
    let mut matrix = memory::copy(covariance)?;
    // The Frobenius norm bounds the largest eigenvalue, and the ridge the smallest.
    let largest = squared_norm(covariance).sqrt() + rounding.iter().copied().fold(0.0, f64::max);
    let ridge = largest / (tuning::MAX_EIGENVALUE_RATIO - 1.0);
    for (variance, rounding) in matrix.iter_mut().step_by(rounding.len() + 1).zip(rounding) {
        *variance += rounding + ridge;
    }
    // Working units put ordinary variances near 1, and a precision_cholesky has to fit in `f32`.
    if (1e-24..1e24).contains(&largest) { CovarianceMatrix::new(matrix) } else { Ok(None) }
}
