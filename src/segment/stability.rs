//! How well each cluster survives a refit of resampled rows: Hennig's clusterboot ("Cluster-wise
//! assessment of cluster stability", 2007).

use super::{AT_ONCE, options_for};
use crate::data::{Metric, Rows, WeightedBlock, distinct_rows};
use crate::error::{Error, Result};
use crate::fit::{Covariance, Init, Options, Plan, train};
use crate::mixture::Breadth;
use crate::model::Model;
use crate::runtime::{Context, Seed, Stage, memory};
use crate::tuning;

/// For each cluster, the mean over the resamples of its greatest Jaccard overlap with a cluster of the
/// refit. Every refit searches afresh, so luck in the search counts as instability too.
///
/// `model` and `rows` are from [`segment`](super::segment), and `options` and `n_rows` are as it had them.
pub fn stability(
    context: &Context,
    model: &Model,
    rows: Rows<f64>,
    (options, n_rows): (&Options, usize),
    n_resamples: usize,
) -> Result<Vec<f64>> {
    let columns = model.columns().ok_or_else(|| Error::invalid("the model is not from segment"))?;
    let covariance = model.covariances().map_or(Covariance::Spherical, |_| Covariance::Full);
    let plan = &Plan::new(
        &Options { init: Init::Auto, ..options_for(options, n_rows, columns, covariance) },
        model.n_clusters(),
        rows.n_features(),
    )?;
    let (labels, _) = model.labels_and_flags(context, rows.into())?;
    let (mut sums, mut counts) =
        (memory::zeros::<f64>(plan.n_clusters)?, memory::zeros::<f64>(plan.n_clusters)?);
    for first in (0..n_resamples).step_by(AT_ONCE) {
        context.report(Stage::Resample, first, n_resamples);
        let overlaps = context.map(first..n_resamples.min(first + AT_ONCE), |number| {
            resampled(context, rows, &labels, plan, Seed(plan.seed).child(4).child(number))
        })?;
        for (cluster, overlap) in overlaps.iter().flat_map(|own| own.iter().enumerate()) {
            sums[cluster] += overlap.unwrap_or(0.0);
            counts[cluster] += f64::from(overlap.is_some());
        }
    }
    context.report(Stage::Resample, n_resamples, n_resamples);
    memory::collect(sums.iter().zip(counts).map(|(sum, count)| sum / count.max(1.0)))
}

/// The overlaps in one resample, among its rows. A cluster that has none of them has no overlap.
fn resampled(
    context: &Context,
    rows: Rows<f64>,
    labels: &[u32],
    plan: &Plan,
    seed: Seed,
) -> Result<Vec<Option<f64>>> {
    let size =
        rows.n_rows().min(tuning::RESAMPLE_ROWS.max(tuning::ROWS_PER_CLUSTER * plan.n_clusters));
    let draws = seed.child(0).uniforms().take(size);
    let mut picks = memory::collect(draws.map(|u| (u * rows.n_rows() as f64) as usize))?;
    picks.sort_unstable();
    let repeats = memory::collect(picks.chunk_by(|a, b| a == b).map(|run| run.len() as f64))?;
    picks.dedup();
    let drawn = rows.gather(&picks)?;
    let data = WeightedBlock { rows: drawn.rows().into(), weights: Some(&repeats) };
    let n_clusters = distinct_rows(data, Metric::Euclidean, plan.n_clusters)?.len().max(1);
    let again = Plan {
        n_clusters,
        seed: seed.child(1).0,
        breadth: Breadth::FEW,
        is_reported: false,
        ..plan.clone()
    };
    let refitted = match train(context, &data, &again) {
        Ok(trained) => trained.model.labels_and_flags(context, data.rows)?.0,
        // A tiny resample can lack every value of a column. That says nothing of any cluster.
        Err(Error::Refused { .. }) => return memory::filled(None, plan.n_clusters),
        Err(error) => return Err(error),
    };
    let pairs =
        picks.iter().map(|&row| labels[row] as usize).zip(refitted.iter().map(|&x| x as usize));
    best_overlaps(memory::collect(pairs)?, plan.n_clusters)
}

/// From each row's original cluster and its new one.
fn best_overlaps(mut pairs: Vec<(usize, usize)>, n_clusters: usize) -> Result<Vec<Option<f64>>> {
    let mut sizes = memory::zeros::<[f64; 2]>(n_clusters)?;
    for &(old, new) in &pairs {
        sizes[old][0] += 1.0;
        sizes[new][1] += 1.0;
    }
    pairs.sort_unstable();
    let mut best = memory::filled(None::<f64>, n_clusters)?;
    for run in pairs.chunk_by(|a, b| a == b) {
        let ((old, new), shared) = (run[0], run.len() as f64);
        let overlap = shared / (sizes[old][0] + sizes[new][1] - shared);
        best[old] = Some(overlap.max(best[old].unwrap_or(0.0)));
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::best_overlaps;

    #[test]
    fn a_cluster_is_matched_with_the_one_that_it_overlaps_most() {
        let pairs = vec![(0, 1), (0, 1), (0, 1), (0, 0), (1, 0), (1, 0)];
        assert_eq!(best_overlaps(pairs, 3).unwrap(), [Some(0.75), Some(2.0 / 3.0), None]);
    }
}
