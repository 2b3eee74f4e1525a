//! Iterations that see the rows only through sums that merge: one pass for each step.
//!
//! A step uses the rows within a radius of each centre. For round clusters the radius comes from
//! the histograms of the pass before, so the trim is the same however the rows are divided.

use super::state::Refined;
use super::trimming::kept_radius;
use crate::clusters::{Clusters, Grouping, Pass, PassSums, Step, fingerprint, iterate};
use crate::data::{Metric, Real, WeightedBlock};
use crate::error::Result;
use crate::fit::plan::Plan;
use crate::kernel::{Moments, squared_distance};
use crate::mixture::{Freedom, m_step};
use crate::runtime::{Context, memory};
use crate::stats::{Distances, Histogram, gaussian_median};
use crate::tuning;

/// Iterates until the centres rest. `summarize` makes one pass, over the `sample` or over all rows.
/// Clusters with covariances need `rounding`, which is each column's variance from rounding.
pub fn passes<T: Real>(
    context: &Context,
    sample: WeightedBlock<T>,
    Refined { clusters, grouping, .. }: Refined<T>,
    plan: &Plan,
    rounding: &[f64],
    is_reported: bool,
    summarize: impl Fn(&Pass) -> Result<PassSums>,
) -> Result<Refined<T>> {
    let mut distances = grouping.distances;
    let mut pass = Pass { clusters, references: Vec::new(), radii: Vec::new() };
    aim(&mut pass, &distances, plan.trim.kept_share)?;
    let (n_iter, ending) = iterate(context, plan.max_iter, is_reported, |_| {
        pass.clusters.centers.round_to::<T>();
        let PassSums { histograms, moments } = summarize(&pass)?;
        distances = memory::try_collect(histograms.iter().map(Histogram::distances))?;
        let change = if pass.clusters.is_round() {
            move_to_means(&mut pass.clusters, moments, plan.metric(), &distances)?
        } else {
            let moves = m_step(&mut pass.clusters, moments, Freedom::Own, rounding)?;
            moves.iter().sum::<f64>() / gaussian_median(pass.clusters.n_terms() as f64)
        };
        aim(&mut pass, &distances, plan.trim.kept_share)?;
        // Rounded, because sums about different centres agree only to rounding.
        let rounded = pass.clusters.centers.rows().cast::<f32>()?.values;
        let settled = change / plan.n_clusters as f64 <= plan.tol * plan.tol;
        Ok(Step { settled, fingerprint: fingerprint(&rounded) })
    })?;

    let mut clusters = pass.clusters;
    let grouping = Grouping::new(context, sample, &clusters)?;
    // A cluster may have rows and yet none in the sample. But new covariances and weights can
    // empty one that the last pass found filled.
    let may_be_empty = !clusters.is_round() || distances.iter().any(|own| own.weight() == 0.0);
    if may_be_empty && !grouping.is_filled() {
        let grouping = grouping.relocate_empty(context, sample, &mut clusters)?;
        return Ok(Refined { clusters, grouping, binned: None, n_iter, ending });
    }
    Ok(Refined { clusters, grouping, binned: Some(distances), n_iter, ending })
}

/// Lays out the next pass's histograms, and sets its radii, from the latest distances.
fn aim(pass: &mut Pass, distances: &[Distances], kept_share: f64) -> Result<()> {
    let (inliers, pooled) =
        (Distances::of_inliers(distances)?, Distances::pooled_median(distances));
    // Without the floor, a cluster of duplicates would shrink its reference at every pass.
    let reference = |median: f64| if median > 0.0 { median.max(pooled * 1e-12) } else { pooled };
    pass.references = memory::collect(inliers.iter().map(|own| reference(own.quantile(0.5))))?;
    // With covariances, the t weights do the rest. Trimming would bend those of skewed clusters.
    let gross = tuning::GROSS_SQUARED * gaussian_median(pass.clusters.n_terms() as f64);
    pass.radii = memory::collect(inliers.iter().map(|own| match pass.clusters.is_round() {
        true => kept_radius(own, kept_share).min(1e300),
        false => gross,
    }))?;
    Ok(())
}

/// Returns the sum of the squared moves, each over its cluster's median squared distance.
fn move_to_means(
    clusters: &mut Clusters,
    mut moments: Moments,
    metric: Metric,
    distances: &[Distances],
) -> Result<f64> {
    let (before, mut change) = (clusters.centers.rows().cast::<f64>()?, 0.0);
    for (cluster, own) in Distances::of_inliers(distances)?.iter().enumerate() {
        let center = clusters.centers.row_mut(cluster);
        if moments.move_center(cluster, center).is_none() {
            // If it has rows, they all lay beyond an outdated radius, and it needs another pass.
            change += if own.weight() > 0.0 { f64::INFINITY } else { 0.0 };
            continue;
        }
        metric.project(center);
        let squared_move = squared_distance(center, before.row(cluster));
        if squared_move > 0.0 {
            let precision = (own.weight() / tuning::PRECISE_ROWS).min(1.0);
            change += precision * squared_move / own.quantile(0.5);
        }
    }
    Ok(change)
}
