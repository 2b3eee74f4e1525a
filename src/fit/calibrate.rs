//! From the final centres and their distances to a model with outlier cut-offs.

use super::cutoffs::squared_cutoffs;
use crate::clusters::Geometry;
use crate::data::Real;
use crate::error::{Error, Result};
use crate::model::{Model, Parameters};
use crate::runtime::memory;
use crate::stats::{Distances, fit_dof, gaussian_median, variance_from_median};

/// What is known of the distances from rows to their centres, in working units.
pub struct Evidence<'a> {
    /// Of all rows, maybe binned.
    pub all: &'a [Distances],
    /// Of a sample, not binned.
    pub exact: &'a [Distances],
    /// Each column's variance from rounding.
    pub rounding: &'a [f64],
}

/// Working units are the data's, divided by `scale` and multiplied by `unit`.
pub fn model<T: Real>(
    geometry: &Geometry,
    evidence: Evidence,
    unit: f64,
    scale: Option<Vec<f64>>,
    outlier_threshold: f64,
) -> Result<Model> {
    let Geometry { factors, centers, ellipses } = geometry;
    let n_features = factors.len();
    let inliers = Distances::of_inliers(evidence.all)?;
    // Where all clusters are copies of single rows, anything beyond rounding is far.
    let magnitude = centers.values.iter().fold(1.0, |most: f64, x| most.max(x.abs()));
    let least = (8.0 * T::epsilon().as_f64() * magnitude).powi(2).min(1e200);
    let pooled = Some(Distances::pooled_median(&inliers)).filter(|&x| x > 0.0).unwrap_or(least);
    let unit = if ellipses.is_some() { 1.0 } else { unit };
    let length = |squared: f64| (squared.sqrt() / unit).clamp(f64::MIN_POSITIVE, f64::MAX);
    let cutoffs = squared_cutoffs(geometry, &inliers, pooled, evidence.exact, evidence.rounding)?;
    // EM's matrices are the scales of t distributions. A model's give a Gaussian's median distance.
    let gaussian_median = gaussian_median(n_features as f64);
    let widening = ellipses.as_ref().map_or(1.0, |ellipses| {
        variance_from_median(gaussian_median, ellipses.dof, n_features as f64).recip()
    });
    let (dof, variance) = match ellipses {
        Some(ellipses) => (ellipses.dof, ellipses.spread / widening),
        None => fit_tail(&inliers, n_features)?,
    };
    let total: f64 = inliers.iter().map(Distances::weight).sum();
    let shares = || {
        inliers.iter().map(|inliers| (inliers.weight() / total).max(f64::MIN_POSITIVE)).collect()
    };
    let covariances = ellipses.as_ref().map(|ellipses| {
        memory::collect((0..ellipses.shapes.len() * n_features * n_features).map(|at| {
            // Both triangles come from the lower, so that rounding leaves them equal.
            let (row, column) = (at / n_features % n_features, at % n_features);
            let (i, j) = (row.max(column), row.min(column));
            let entry = ellipses.shapes[at / n_features / n_features].matrix[i * n_features + j];
            widening * entry / factors[i] / factors[j]
        }))
    });
    Model::new(Parameters {
        is_f32: size_of::<T>() == 4,
        centers: centers.rows().map(|column, x| T::saturating(x / factors[column]).as_f64())?,
        scale,
        covariances: covariances.transpose()?,
        weights: ellipses.as_ref().map_or_else(shares, |ellipses| ellipses.weights.clone()),
        dof,
        spread: length(if variance > 0.0 { variance } else { pooled }),
        cutoffs: cutoffs.into_iter().map(|squared| length(squared / widening)).collect(),
        outlier_threshold,
        feature_names: None,
    })
    .map_err(|error| match error {
        Error::InvalidModel(problem) => Error::InvalidInput(format!(
            "the values of X are too extreme to model; rescale them ({problem})"
        )),
        other => other,
    })
}

/// The degrees of freedom and variance of one Student-t distribution for the distances of all clusters.
fn fit_tail(inliers: &[Distances], n_features: usize) -> Result<(f64, f64)> {
    const POINTS: f64 = 256.0;
    const LEAST_POINTS: f64 = 16.0;
    let total: f64 = inliers.iter().map(Distances::weight).sum();
    let mut relative =
        memory::with_capacity(POINTS as usize + LEAST_POINTS as usize * inliers.len())?;
    for inliers in inliers.iter().filter(|inliers| inliers.quantile(0.5) > 0.0) {
        let (count, median) =
            ((POINTS * inliers.weight() / total).max(LEAST_POINTS), inliers.quantile(0.5));
        relative.extend(inliers.quantiles(count as usize).map(|x| x / median));
    }
    let dof = fit_dof(&relative, n_features as f64);
    Ok((dof, variance_from_median(Distances::pooled_median(inliers), dof, n_features as f64)))
}
