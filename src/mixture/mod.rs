//! Clusters with covariances: a mixture of Student-t distributions, times independent categories,
//! fitted by EM.

mod levels;
mod search;
mod shrinkage;
#[cfg(test)]
mod tests;

pub use search::{Breadth, Starts, from_round_clusters, raise_to_floor};

use crate::clusters::{Clusters, Covariances};
use crate::error::{Error, Result};
use crate::kernel::Moments;
use crate::runtime::memory;

/// What the M step may vary from cluster to cluster, besides the centre.
#[derive(Clone, Copy, PartialEq)]
pub enum Freedom {
    /// Nothing: one covariance and equal weights. `firmness` multiplies its pull toward a sphere.
    Shared { firmness: f64 },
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
    let mut squared_moves = levels::m_step(clusters, &moments.levels)?;
    let n_features = clusters.n_numbers();
    let Clusters { centers, covariances: Covariances::Full(matrices), weights, .. } = clusters
    else {
        return Err(Error::Internal("an M step needs covariances".into()));
    };
    let counts = memory::collect(moments.counts.iter().map(|count| count.max(LEAST_COUNT)))?;
    let total: f64 = counts.iter().sum();
    if freedom == Freedom::Own {
        weights.iter_mut().zip(&counts).for_each(|(weight, count)| *weight = count / total);
    }
    if n_features == 0 {
        return Ok(squared_moves);
    }
    let rounding = &rounding[..n_features];
    let mut pooled = memory::zeros::<f64>(n_features * n_features)?;
    for (cluster, &count) in counts.iter().enumerate() {
        let weight = moments.weights[cluster];
        let scatter = moments.sums_mut(cluster).1;
        if count == LEAST_COUNT || !weight.is_normal() || scatter.iter().any(|x| !x.is_finite()) {
            scatter.fill(0.0);
            continue;
        }
        moments.move_center(cluster, &mut centers.row_mut(cluster)[..n_features]);
        let (shift, scatter) = moments.sums_mut(cluster);
        squared_moves[cluster] += matrices[cluster].squared_length(shift);
        shrinkage::from_sums(scatter, weight, shift);
        pooled.iter_mut().zip(&*scatter).for_each(|(sum, entry)| *sum += count / total * entry);
    }

    let firmness = if let Freedom::Shared { firmness } = freedom { firmness } else { 1.0 };
    shrinkage::shrink_toward_sphere(&mut pooled, total / firmness);
    if freedom != Freedom::Own {
        if let Some(shared) = shrinkage::factorised(&pooled, rounding)? {
            matrices.iter_mut().for_each(|matrix| matrix.copy_from(&shared));
        }
        return Ok(squared_moves);
    }
    for (cluster, &count) in counts.iter().enumerate() {
        let own = moments.sums_mut(cluster).1;
        shrinkage::shrink_toward_pooled(own, count, &pooled);
        if let Some(matrix) = shrinkage::factorised(own, rounding)? {
            matrices[cluster] = matrix;
        }
    }
    Ok(squared_moves)
}
