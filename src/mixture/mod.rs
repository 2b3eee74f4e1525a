//! Clusters with covariances: a mixture of Student-t distributions, fitted by EM.

mod search;
mod shrinkage;
#[cfg(test)]
mod tests;

pub use search::from_round_clusters;

use crate::clusters::{Clusters, Covariances};
use crate::error::{Error, Result};
use crate::kernel::Moments;
use crate::runtime::memory;

/// What the M step may vary from cluster to cluster, besides the centre.
#[derive(Clone, Copy, PartialEq)]
pub enum Freedom {
    /// Nothing: one covariance and equal weights.
    Shared,
    /// The weight and, within limits, the covariance.
    Own,
}

/// Moves the clusters to the `moments` of an E step, and returns each centre's squared move in its
/// old metric. `rounding` has each column's variance from rounding.
pub fn m_step(
    clusters: &mut Clusters,
    mut moments: Moments,
    freedom: Freedom,
    rounding: &[f64],
) -> Result<Vec<f64>> {
    /// A cluster that has lost its rows keeps this many, so that its logarithm is finite.
    const LEAST_COUNT: f64 = 1e-3;
    let Clusters { centers, covariances: Covariances::Full(matrices), weights, .. } = clusters
    else {
        return Err(Error::Internal("an M step needs covariances".into()));
    };
    let (n_clusters, n_features) = (centers.n_rows(), centers.n_features());
    let counts = memory::collect(moments.counts.iter().map(|count| count.max(LEAST_COUNT)))?;
    let total: f64 = counts.iter().sum();
    let mut squared_moves = memory::zeros(n_clusters)?;
    let mut pooled = memory::zeros::<f64>(n_features * n_features)?;
    for (cluster, &count) in counts.iter().enumerate() {
        let weight = moments.weights[cluster];
        let scatter = moments.sums_mut(cluster).1;
        if count == LEAST_COUNT || !weight.is_normal() || scatter.iter().any(|x| !x.is_finite()) {
            scatter.fill(0.0);
            continue;
        }
        moments.move_center(cluster, centers.row_mut(cluster));
        let (shift, scatter) = moments.sums_mut(cluster);
        squared_moves[cluster] = matrices[cluster].squared_length(shift);
        shrinkage::from_sums(scatter, weight, shift);
        pooled.iter_mut().zip(&*scatter).for_each(|(sum, entry)| *sum += count / total * entry);
    }

    if freedom == Freedom::Shared {
        let sphere_share = shrinkage::firm_sphere_share(n_features, total);
        shrinkage::shrink_toward_sphere(&mut pooled, sphere_share);
        if let Some(shared) = shrinkage::factorised(&pooled, rounding)? {
            matrices.iter_mut().for_each(|matrix| matrix.copy_from(&shared));
        }
        return Ok(squared_moves);
    }
    let sphere_share = shrinkage::adaptive_sphere_share(&pooled, total);
    shrinkage::shrink_toward_sphere(&mut pooled, sphere_share);
    for (cluster, &count) in counts.iter().enumerate() {
        let own = moments.sums_mut(cluster).1;
        shrinkage::shrink_toward_pooled(own, count, &pooled);
        if let Some(matrix) = shrinkage::factorised(own, rounding)? {
            matrices[cluster] = matrix;
        }
        weights[cluster] = count / total;
    }
    Ok(squared_moves)
}
