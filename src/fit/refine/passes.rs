//! Iterations that see the rows only through sums that merge: one pass for each step.
//!
//! A step uses the rows within a radius of each centre. For round clusters the radius comes from
//! the histograms of the pass before, so the trim is the same however the rows are divided.

use super::forecast::next_squared_moves;
use super::rest::{Rest, gain};
use super::state::Refined;
use super::trimming::kept_radius;
use crate::clusters::{Clusters, Grouping, Pass, PassSums, Shortlists, Step, fingerprint, iterate};
use crate::data::{Block, Metric, Real, Weighted, WeightedBlock};
use crate::effort::Effort;
use crate::error::Result;
use crate::fit::plan::Plan;
use crate::kernel::{Moments, squared_distance};
use crate::mixture::{Freedom, m_step};
use crate::runtime::{Context, memory};
use crate::stats::{Distances, Histogram, gaussian_median};
use crate::tuning;

/// What is known of the rows that the passes go over.
pub struct Scope<'a, T> {
    pub sample: WeightedBlock<'a, T>,
    pub n_rows: usize,
}

impl<'a, T: Real> From<WeightedBlock<'a, T>> for Scope<'a, T> {
    /// For passes over the sample itself.
    fn from(sample: WeightedBlock<'a, T>) -> Self {
        Self { sample, n_rows: sample.rows.n_rows() }
    }
}

/// Iterates until the centres rest. `summarize` makes one pass.
/// Clusters with covariances need `rounding`, which is each column's variance from rounding.
pub fn passes<T: Real>(
    context: &Context,
    Scope { sample, n_rows }: Scope<T>,
    Refined { clusters, grouping, .. }: Refined<T>,
    plan: &Plan,
    rounding: &[f64],
    is_reported: bool,
    summarize: impl Fn(&Pass) -> Result<PassSums>,
) -> Result<Refined<T>> {
    let mut pass = Pass { clusters, references: Vec::new(), radii: Vec::new(), shortlists: None };
    aim(&mut pass, &grouping.distances, plan.trim.kept_share)?;
    let (effort, rest) = (plan.effort, Rest::of(plan));
    let forecaster = match sample.rows {
        Block::Dense(rows) if rest.is_worth_a_forecast(rows.n_rows(), n_rows) => {
            Some(Weighted { rows, weights: sample.weights })
        }
        _ => None,
    };
    let (mut grouping, mut is_grouping_current, mut distances) = (grouping, true, Vec::new());
    let mut has_moved_far = true;
    let (n_iter, ending) = iterate(context, plan.max_iter, is_reported, |_| {
        pass.clusters.centers.round_to::<T>();
        // New lists would shift rows and pass for a gain, so they are made only after large moves.
        if has_moved_far {
            pass.shortlists = Shortlists::of(context, &pass.clusters, sample.rows, n_rows, effort)?;
        }
        let PassSums { histograms, moments } = summarize(&pass)?;
        distances = memory::try_collect(histograms.iter().map(Histogram::distances))?;
        is_grouping_current = false;
        let settled = if pass.clusters.is_round() {
            let inliers = Distances::of_inliers(&distances)?;
            let moves = move_to_means(&mut pass.clusters, moments, plan.metric(), &inliers)?;
            has_moved_far = gain(&moves, &inliers) > tuning::STALE_GAIN;
            match forecaster {
                _ if rest.admits(&moves, &inliers) => true,
                None => false,
                Some(set) => {
                    let after = Grouping::through(
                        context,
                        sample,
                        &pass.clusters,
                        pass.shortlists.as_ref(),
                    )?;
                    let before = std::mem::replace(&mut grouping, after);
                    is_grouping_current = true;
                    let (both, last) = ([&before, &grouping], (&moves[..], &inliers[..]));
                    let next =
                        next_squared_moves(set, n_rows, &pass.clusters, &pass.radii, both, last)?;
                    rest.admits(&next, &inliers)
                }
            }
        } else {
            let moves = m_step(&mut pass.clusters, moments, Freedom::Own, rounding)?;
            let change =
                moves.iter().sum::<f64>() / gaussian_median(pass.clusters.n_terms() as f64);
            change / plan.n_clusters as f64 <= plan.tol * plan.tol
        };
        aim(&mut pass, &distances, plan.trim.kept_share)?;
        // Rounded, because sums about different centres agree only to rounding.
        let rounded = pass.clusters.centers.rows().cast::<f32>()?.values;
        Ok(Step { settled, fingerprint: fingerprint(&rounded) })
    })?;

    let mut clusters = pass.clusters;
    // A cluster may have rows and yet none in the sample. But new covariances and weights can
    // empty one that the last pass found filled.
    let may_be_empty = !clusters.is_round() || distances.iter().any(|own| own.weight() == 0.0);
    // The cut-offs need the grouping only to see copies, which low effort leaves to an earlier one.
    if !is_grouping_current && (may_be_empty || effort != Effort::Low) {
        grouping = Grouping::through(context, sample, &clusters, pass.shortlists.as_ref())?;
    }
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

/// Returns each cluster's squared move. It is infinite if the cluster has `inliers` and they all lay
/// beyond an outdated radius, so that it needs another pass.
fn move_to_means(
    clusters: &mut Clusters,
    mut moments: Moments,
    metric: Metric,
    inliers: &[Distances],
) -> Result<Vec<f64>> {
    let before = clusters.centers.rows().cast::<f64>()?;
    memory::collect(inliers.iter().enumerate().map(|(cluster, own)| {
        let center = clusters.centers.row_mut(cluster);
        if moments.move_center(cluster, center).is_none() {
            return if own.weight() > 0.0 { f64::INFINITY } else { 0.0 };
        }
        metric.project(center);
        squared_distance(center, before.row(cluster))
    }))
}
