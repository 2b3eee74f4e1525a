//! From the final centres and their distances to a model with outlier cut-offs.

use super::cutoffs::squared_cutoffs;
use crate::error::{Error, Result};
use crate::iterate::Geometry;
use crate::kernel::Real;
use crate::model::{Model, Parameters};
use crate::order::Profile;
use crate::{memory, student};

/// What is known of the distances from rows to their centres, in working units.
pub struct Evidence<'a> {
    /// Of all rows, maybe binned.
    pub all: &'a [Profile],
    /// Of a sample, not binned.
    pub exact: &'a [Profile],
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
    let size = factors.len();
    let cores = Profile::cores(evidence.all)?;
    // Where all clusters are copies of single rows, anything beyond rounding is far.
    let magnitude = centers.values.iter().fold(1.0, |most: f64, x| most.max(x.abs()));
    let least = (8.0 * T::epsilon().wide() * magnitude).powi(2).min(1e200);
    let pooled = Some(Profile::pooled_median(&cores)).filter(|&x| x > 0.0).unwrap_or(least);
    let unit = if ellipses.is_some() { 1.0 } else { unit };
    let length = |squared: f64| (squared.sqrt() / unit).clamp(f64::MIN_POSITIVE, f64::MAX);
    let cutoffs = squared_cutoffs(geometry, &cores, pooled, evidence.exact, evidence.rounding)?;
    // EM's matrices are the scales of t distributions. A model's give a Gaussian's median distance.
    let gaussian_median = student::gaussian_median(size as f64);
    let widening = ellipses.as_ref().map_or(1.0, |ellipses| {
        student::variance_from_median(gaussian_median, ellipses.dof, size as f64).recip()
    });
    let (dof, variance) = match ellipses {
        Some(ellipses) => (ellipses.dof, ellipses.spread / widening),
        None => tail_law(&cores, size)?,
    };
    let total: f64 = cores.iter().map(Profile::weight).sum();
    let shares =
        || cores.iter().map(|core| (core.weight() / total).max(f64::MIN_POSITIVE)).collect();
    let covariances = ellipses.as_ref().map(|ellipses| {
        memory::collect((0..ellipses.shapes.len() * size * size).map(|at| {
            // Both triangles come from the lower, so that rounding leaves them equal.
            let (row, column) = (at / size % size, at % size);
            let (i, j) = (row.max(column), row.min(column));
            let entry = ellipses.shapes[at / size / size].matrix[i * size + j];
            widening * entry / factors[i] / factors[j]
        }))
    });
    Model::new(Parameters {
        is_f32: size_of::<T>() == 4,
        centers: centers.rows().map(|column, x| T::saturating(x / factors[column]).wide())?,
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

/// The degrees of freedom and variance of one Student-t law for the distances of all clusters.
fn tail_law(cores: &[Profile], n_features: usize) -> Result<(f64, f64)> {
    const POINTS: f64 = 256.0;
    const LEAST_POINTS: f64 = 16.0;
    let total: f64 = cores.iter().map(Profile::weight).sum();
    let mut relative =
        memory::with_capacity(POINTS as usize + LEAST_POINTS as usize * cores.len())?;
    for core in cores.iter().filter(|core| core.quantile(0.5) > 0.0) {
        let (count, median) =
            ((POINTS * core.weight() / total).max(LEAST_POINTS), core.quantile(0.5));
        relative.extend(core.quantiles(count as usize).map(|x| x / median));
    }
    let dof = student::fit_dof(&relative, n_features as f64);
    Ok((dof, student::variance_from_median(Profile::pooled_median(cores), dof, n_features as f64)))
}
