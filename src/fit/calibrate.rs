//! From the final centres and their distances to a model with outlier cut-offs.

use crate::error::{Error, Result};
use crate::iterate::Geometry;
use crate::kernel::Real;
use crate::model::{Model, Parameters};
use crate::order::Profile;
use crate::{memory, student};

/// The cut-off lies this many robust standard deviations above the median, on the cube-root scale
/// where Gaussian squared distances are close to normal.
const DEVIATIONS: f64 = 4.0;
const NORMAL_QUARTILE: f64 = 0.6745;

/// Working units are the data's, divided by `scale` and multiplied by `unit`.
pub fn model<T: Real>(
    geometry: &Geometry,
    profiles: &[Profile],
    unit: f64,
    scale: Option<Vec<f64>>,
    outlier_threshold: f64,
) -> Result<Model> {
    let Geometry { factors, centers, ellipses } = geometry;
    let size = factors.len();
    let cores = Profile::cores(profiles)?;
    // Where all clusters are copies of single rows, anything beyond rounding is far.
    let magnitude = centers.values.iter().fold(1.0, |most: f64, x| most.max(x.abs()));
    let least = (8.0 * T::epsilon().wide() * magnitude).powi(2).min(1e200);
    let pooled = Some(Profile::pooled_median(&cores)).filter(|&x| x > 0.0).unwrap_or(least);
    let unit = if ellipses.is_some() { 1.0 } else { unit };
    let length = |squared: f64| (squared.sqrt() / unit).clamp(f64::MIN_POSITIVE, f64::MAX);
    let (dof, variance) = match ellipses {
        Some(ellipses) => (ellipses.dof, ellipses.spread),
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
            ellipses.shapes[at / size / size].matrix[i * size + j] / factors[i] / factors[j]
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
        cutoffs: cores.iter().map(|core| length(squared_cutoff(core, pooled, size))).collect(),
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

fn squared_cutoff(core: &Profile, pooled: f64, n_features: usize) -> f64 {
    let [lower, own, upper] = [0.25, 0.5, 0.75].map(|share| core.quantile(share).cbrt());
    // A few rows lie closer to their own mean than new ones will, so they borrow from the pool.
    let borrowed = if own > 0.0 { (2.0 / core.weight()).min(1.0) } else { 1.0 };
    let median = own + borrowed * (pooled.cbrt() - own).max(0.0);
    let gaussian = 2.0 / (9.0 * n_features as f64);
    // Outliers can lift the upper quartile, but not the lower.
    let seen = (upper - own).min(3.0 * (own - lower)) / NORMAL_QUARTILE;
    (median + DEVIATIONS * seen.max(median * gaussian.sqrt() / (1.0 - gaussian))).powi(3)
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
