//! How far apart neighbouring clusters are, in standard deviations along the line between them.
//!
//! This is Ashman's D. Cutting one cloud gives little: 2.65 for a Gaussian, less for heavy or skewed
//! tails, and 3.46 for a uniform cloud. More than that takes a dip in the density.

use super::clustering::{Cluster, Clustering, observed_distance};
use crate::data::Real;
use crate::error::Result;
use crate::runtime::memory;
use crate::search::from_border;
use crate::tuning;

/// The labels of the clusters that are clearly apart from their nearest neighbours, ascending.
pub fn apart<T: Real>(clusters: &Clustering<T>) -> Result<Vec<usize>> {
    let labels = clusters.context.map(&clusters.each, |own| {
        let others = clusters.each.iter().filter(|other| other.label != own.label);
        // In many columns, the noise in a small cluster's mean would make it look the farther.
        let distances = others.map(|other| {
            let noise = other.variance / (other.size - 1.0);
            (observed_distance(&own.center, &other.center) - noise, other)
        });
        let Some((_, neighbour)) = distances.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(None);
        };
        Ok(are_apart(clusters, own, neighbour)?.then_some(own.label))
    })?;
    memory::collect(labels.into_iter().flatten())
}

/// Whether they are farther apart than a cut through one cloud could leave them, even by chance.
fn are_apart<T: Real>(clusters: &Clustering<T>, a: &Cluster<T>, b: &Cluster<T>) -> Result<bool> {
    let ends = a.center.iter().zip(&b.center);
    let line = memory::collect(
        ends.map(|(a, b)| a.as_f64() - b.as_f64()).map(|x| if x.is_nan() { 0.0 } else { x }),
    )?;
    let (near_mean, near_variance) = along_line(clusters, a, b)?;
    let (far_mean, far_variance) = along_line(clusters, b, a)?;
    let variance = near_variance.midpoint(far_variance) + clusters.rounding.along(&line);
    let deviations = (near_mean + far_mean) / variance.sqrt();

    let harmonic_size = 2.0 / (a.size.recip() + b.size.recip());
    // A search finds whatever spaces chance has left among few rows, and pairs always look apart.
    let chance = tuning::CHANCE_DEVIATIONS / (harmonic_size.sqrt() - std::f64::consts::SQRT_2);
    Ok(deviations > tuning::SEPARATED_DEVIATIONS + chance)
}

/// The mean and variance of how far the inliers of `own` lie from the border with `other`, times
/// the distance between the centres.
fn along_line<T: Real>(
    clusters: &Clustering<T>,
    own: &Cluster<T>,
    other: &Cluster<T>,
) -> Result<(f64, f64)> {
    let positions = memory::collect(own.inliers.iter().map(|&(row, to_own)| {
        let to_other = observed_distance(clusters.set.rows.row(row), &other.center);
        (from_border([to_own, to_other], [own.size, other.size]), clusters.set.weight(row))
    }))?;
    let mean = positions.iter().map(|(x, weight)| weight * x).sum::<f64>() / own.size;
    let scatter: f64 = positions.iter().map(|(x, weight)| weight * (x - mean).powi(2)).sum();
    Ok((mean, scatter / (own.size - 1.0)))
}
