//! From the final clusters and their distances to a model in the data's units.

use super::cutoffs::{Residuals, extents};
use super::pooling::pooled_cutoffs;
use crate::clusters::{Clusters, Tail};
use crate::data::{Metric, Real, cosine_distance};
use crate::encode::Encoder;
use crate::error::{Error, Result};
use crate::model::{Model, Parameters};
use crate::runtime::{Context, memory};
use crate::stats::{CovarianceMatrix, Distances, fit_dof, gaussian_median, variance_from_median};
use crate::tuning;

pub fn calibrate<T: Real>(
    context: &Context,
    mut clusters: Clusters,
    encoder: &Encoder,
    residuals: Residuals,
) -> Result<Model> {
    let inliers = Distances::of_inliers(residuals.all)?;
    let pooled = pooled_median::<T>(&clusters, &inliers);
    let extents = extents(&clusters, &inliers, pooled, &residuals)?;
    let cutoffs = pooled_cutoffs::<T>(context, &clusters, &extents)?;
    let n_features = clusters.n_terms() as f64;
    // What a squared distance, and then its root, is divided by on the way to the model's metric.
    let (widening, unit) = if clusters.is_round() {
        let total: f64 = inliers.iter().map(Distances::weight).sum();
        let shares = inliers.iter().map(|own| (own.weight() / total).max(f64::MIN_POSITIVE));
        clusters.weights = memory::collect(shares)?;
        clusters.tail = fit_tail(&inliers, total, n_features)?;
        (1.0, encoder.unit())
    } else {
        // EM's matrices are the scales of t distributions. A model's give a Gaussian's median.
        let median = gaussian_median(n_features);
        (variance_from_median(median, clusters.tail.dof, n_features).recip(), 1.0)
    };
    let length =
        |working: f64| (working / widening.sqrt() / unit).clamp(f64::MIN_POSITIVE, f64::MAX);
    let is_angular = encoder.metric() == Metric::Cosine && clusters.is_round();
    let cutoff = |working: f64| match is_angular {
        false => length(working),
        // Multiples of one row differ by rounding once they have unit length.
        true => cosine_distance(working.max(16.0 * T::epsilon().as_f64()).powi(2)),
    };
    let Tail { dof, variance } = clusters.tail;
    let factors = encoder.factors();
    let model = Model::new(Parameters {
        encoder: encoder.without_unit()?,
        is_f32: size_of::<T>() == 4,
        centers: encoder.decode_centers::<T>(clusters.centers.rows())?,
        covariances: restored_covariances(
            clusters.matrices(),
            widening,
            &factors[..clusters.n_numbers()],
        )?,
        weights: clusters.weights,
        dof,
        spread: length(if variance > 0.0 { variance } else { pooled }.sqrt()),
        cutoffs: cutoffs.into_iter().map(cutoff).collect(),
        outlier_threshold: 1.0,
        feature_names: None,
        variance_shares: clusters.variance_shares,
        is_sparse: clusters.is_sparse,
        prices: None,
    });
    model.map_err(|error| match error {
        Error::InvalidModel(problem) => Error::invalid(&format!(
            "the values of [X] are too extreme to model; rescale them ({problem})"
        )),
        other => other,
    })
}

/// Where all clusters are copies of single rows, anything beyond rounding error is far.
fn pooled_median<T: Real>(clusters: &Clusters, inliers: &[Distances]) -> f64 {
    let magnitude = clusters.centers.values.iter().fold(1.0, |most: f64, x| most.max(x.abs()));
    let rounding_error = (8.0 * T::epsilon().as_f64() * magnitude).powi(2).min(1e200);
    Some(Distances::pooled_median(inliers)).filter(|&x| x > 0.0).unwrap_or(rounding_error)
}

/// One Student-t distribution for the distances of all clusters, whose weight is `total`.
fn fit_tail(inliers: &[Distances], total: f64, n_features: f64) -> Result<Tail> {
    let mut relative = Vec::new();
    for own in inliers.iter().filter(|own| own.quantile(0.5) > 0.0) {
        // Each cluster gives evenly spaced quantiles, in a number that grows with its weight.
        let count = (tuning::PROBES as f64 * own.weight() / total).max(tuning::GROUP_ROWS).floor();
        let shares = (0..count as usize).map(|index| (index as f64 + 0.5) / count);
        memory::reserve(&mut relative, count as usize)?;
        relative.extend(shares.map(|share| own.quantile(share) / own.quantile(0.5)));
    }
    let dof = fit_dof(&relative, n_features);
    let variance = variance_from_median(Distances::pooled_median(inliers), dof, n_features);
    Ok(Tail { dof, variance })
}

/// Row-major, in the data's units; `None` for round clusters.
fn restored_covariances(
    matrices: &[CovarianceMatrix],
    widening: f64,
    factors: &[f64],
) -> Result<Option<Vec<f64>>> {
    let n_features = factors.len();
    let mut entries = memory::with_capacity(matrices.len() * n_features * n_features)?;
    for CovarianceMatrix { matrix, .. } in matrices {
        for row in 0..n_features {
            // Both triangles come from the lower, so that rounding leaves them equal.
            let lower = (0..n_features).map(|column| (row.max(column), row.min(column)));
            entries.extend(
                lower.map(|(i, j)| widening * matrix[i * n_features + j] / factors[i] / factors[j]),
            );
        }
    }
    Ok((!matrices.is_empty()).then_some(entries))
}
