//! Iterations that see the rows only through summaries: one pass for each step.
//!
//! A step uses the rows within a radius of each centre. For round clusters the radius comes from
//! the histograms of the pass before, so the trim is global however the rows are divided.

use super::trimming::kept_radius;
use crate::clusters::{Clusters, Pass, Step, Summary, fingerprint};
use crate::data::Metric;
use crate::error::Result;
use crate::kernel::{Moments, squared_distance};
use crate::mixture::{Freedom, m_step};
use crate::runtime::memory;
use crate::stats::{Distances, GROSS_SQUARED, Histogram, gaussian_median};

/// A pass whose kept share is further than this from the aim used a stale radius.
const SHARE_TOLERANCE: f64 = 0.1;
/// The mean of fewer rows is noisy, so its moves count for less: at the default `tol`, one within a
/// third of its standard error is at rest. Text embeddings otherwise take 25 passes, and their
/// agreement with the topics stops rising at the fourth.
const PRECISE_ROWS: f64 = 1000.0;

/// A radius is at least this many medians, which is two bins of a histogram more. In thousands of
/// columns a cluster's rows fill one or two bins, and a cut among those would move at every pass.
const LEAST_MEDIANS: f64 = 1.0625;

pub struct Passes<'a> {
    pub pass: Pass,
    /// The distances that the last pass saw.
    pub distances: Vec<Distances>,
    kept_share: f64,
    /// Each column's variance from rounding.
    rounding: &'a [f64],
}

impl<'a> Passes<'a> {
    pub fn new(
        clusters: Clusters,
        distances: Vec<Distances>,
        kept_share: f64,
        rounding: &'a [f64],
    ) -> Result<Self> {
        let pass = Pass { clusters, references: Vec::new(), radii: Vec::new() };
        let mut this = Self { pass, distances, kept_share, rounding };
        this.aim()?;
        Ok(this)
    }

    /// Sets the next pass's radii from the distances.
    fn aim(&mut self) -> Result<()> {
        let (inliers, pooled) =
            (Distances::of_inliers(&self.distances)?, Distances::pooled_median(&self.distances));
        // Without the floor, a cluster of duplicates would shrink its reference at every pass.
        let floor = pooled * 1e-12;
        self.pass.references = inliers
            .iter()
            .map(|own| own.quantile(0.5))
            .map(|x| if x > 0.0 { x.max(floor) } else { pooled })
            .collect();
        self.pass.radii = if self.pass.clusters.is_round() {
            inliers
                .iter()
                .map(|own| radius(own, self.kept_share, inliers.len()).min(1e300))
                .collect()
        } else {
            // The t weights do the rest. Trimming would bend the covariances of skewed clusters.
            memory::filled(
                GROSS_SQUARED * gaussian_median(self.rounding.len() as f64),
                inliers.len(),
            )?
        };
        Ok(())
    }

    /// Moves the clusters to the rows that the pass kept.
    pub fn step(&mut self, summary: Summary, metric: Metric, tol: f64) -> Result<Step> {
        self.distances = memory::try_collect(summary.histograms.iter().map(Histogram::distances))?;
        let inliers = Distances::of_inliers(&self.distances)?;
        let change = if self.pass.clusters.is_round() {
            self.move_to_means(summary.moments, metric, &inliers)?
        } else {
            let moves =
                m_step(&mut self.pass.clusters, summary.moments, Freedom::Own, self.rounding)?;
            moves.iter().sum::<f64>() / gaussian_median(self.rounding.len() as f64)
        };
        // Rounded, because sums about different centres agree only to rounding.
        let rounded = self.pass.clusters.centers.rows().cast::<f32>()?.values;
        self.aim()?;
        Ok(Step {
            settled: change / inliers.len() as f64 <= tol * tol,
            fingerprint: fingerprint(&rounded),
        })
    }

    /// Returns the sum of the squared moves, each over its cluster's median squared distance, or
    /// infinity if many rows were trimmed at a stale radius.
    fn move_to_means(
        &mut self,
        mut moments: Moments,
        metric: Metric,
        inliers: &[Distances],
    ) -> Result<f64> {
        let before = self.pass.clusters.centers.rows().cast::<f64>()?;
        let (mut change, mut stale) = (0.0, 0.0);
        for (cluster, own) in inliers.iter().enumerate() {
            let center = self.pass.clusters.centers.row_mut(cluster);
            if moments.move_center(cluster, center).is_none() {
                stale += own.weight();
                continue;
            }
            metric.project(center);
            let squared_move = squared_distance(center, before.row(cluster));
            if squared_move > 0.0 {
                let at = |more: f64| radius(own, self.kept_share + more, inliers.len());
                let aimed = at(-SHARE_TOLERANCE) / 1.1..=at(SHARE_TOLERANCE) * 1.1;
                stale += if aimed.contains(&self.pass.radii[cluster]) { 0.0 } else { own.weight() };
                change += squared_move / own.quantile(0.5) * (own.weight() / PRECISE_ROWS).min(1.0);
            }
        }
        let total: f64 = inliers.iter().map(Distances::weight).sum();
        Ok(if stale <= SHARE_TOLERANCE * total { change } else { f64::INFINITY })
    }
}

fn radius(inliers: &Distances, kept_share: f64, n_clusters: usize) -> f64 {
    kept_radius(inliers, kept_share, n_clusters).max(LEAST_MEDIANS * inliers.quantile(0.5))
}
