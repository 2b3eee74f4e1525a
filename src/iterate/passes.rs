//! Trimmed iterations that see the rows only through summaries: one pass for each step.
//!
//! A step averages the rows within a radius of each centre. The radius comes from the histograms
//! of the pass before, so the trim is global however the rows are divided.

use super::{Geometry, Pass, Step, Summary, fingerprint};
use crate::error::Result;
use crate::order::Profile;
use crate::shape::{Shape, Shrinkage, center_scatter};
use crate::student;

/// A pass whose kept share is further than this from the aim used a stale radius.
const SHARE_TOLERANCE: f64 = 0.1;

pub struct Passes {
    pub pass: Pass,
    /// The distances that the last pass saw, in the units of the current geometry.
    pub profiles: Vec<Profile>,
    kept_share: f64,
}

impl Passes {
    pub fn new(geometry: Geometry, profiles: Vec<Profile>, kept_share: f64) -> Result<Self> {
        let pass = Pass { geometry, references: Vec::new(), radii: Vec::new() };
        let mut this = Self { pass, profiles, kept_share };
        this.aim()?;
        Ok(this)
    }

    /// Sets the next pass's radii from the profiles.
    fn aim(&mut self) -> Result<()> {
        let (cores, pooled) =
            (Profile::cores(&self.profiles)?, Profile::pooled_median(&self.profiles));
        // Without the floor, a cluster of duplicates would shrink its reference at every pass.
        let floor = pooled * 1e-12;
        self.pass.references = cores
            .iter()
            .map(|core| core.quantile(0.5))
            .map(|x| if x > 0.0 { x.max(floor) } else { pooled })
            .collect();
        self.pass.radii =
            cores.iter().map(|core| core.quantile(self.kept_share).min(1e300)).collect();
        Ok(())
    }

    /// Sets the radii by a pass of their own. Shaped distances have a known median to bin about.
    pub fn prepare(&mut self, summarize: impl FnOnce(&Pass) -> Result<Summary>) -> Result<()> {
        self.pass
            .references
            .fill(student::gaussian_median(self.pass.geometry.factors.len() as f64));
        self.pass.radii.fill(-1.0);
        self.profiles = summarize(&self.pass)?.profiles()?;
        self.aim()
    }

    /// Moves each cluster to the mean, and shape, of the rows that the pass kept.
    pub fn step(&mut self, mut summary: Summary, tol: f64) -> Result<Step> {
        self.profiles = summary.profiles()?;
        let cores = Profile::cores(&self.profiles)?;
        let Geometry { centers, ellipses, factors } = &mut self.pass.geometry;
        let (n_clusters, n_features) = (centers.n_rows(), factors.len());
        let total: f64 = cores.iter().map(Profile::weight).sum();
        let (mut change, mut stale, mut sizeless) = (0.0, 0.0, Vec::new());
        for (cluster, core) in cores.iter().enumerate() {
            let (kept, median) = (summary.kept[cluster], core.quantile(0.5));
            if kept == 0.0 {
                stale += core.weight();
                continue;
            }
            let aimed = core.quantile(self.kept_share - SHARE_TOLERANCE) / 1.1
                ..=core.quantile(self.kept_share + SHARE_TOLERANCE) * 1.1;
            let shift = &mut summary.shifts[cluster * n_features..][..n_features];
            shift.iter_mut().for_each(|x| *x /= kept);
            centers.row_mut(cluster).iter_mut().zip(&*shift).for_each(|(x, step)| *x += step);
            let mut squared_move: f64 = shift.iter().map(|x| x * x).sum();
            if squared_move > 0.0 && !aimed.contains(&self.pass.radii[cluster]) {
                stale += core.weight();
            }
            if let Some(ellipses) = ellipses {
                let scatter =
                    &mut summary.scatters[cluster * n_features.pow(2)..][..n_features.pow(2)];
                scatter.iter_mut().for_each(|x| *x /= kept);
                center_scatter(scatter, shift);
                let shape = &mut ellipses.shapes[cluster];
                squared_move = shape.squared_length(shift);
                ellipses.weights[cluster] = core.weight() / total;
                match reshape(shape, scatter, kept, median)? {
                    Some(factor) => self.profiles[cluster].rescale(factor),
                    None => sizeless.push(cluster),
                }
            }
            change += if squared_move > 0.0 { squared_move / median } else { 0.0 };
        }
        if let Some(ellipses) = ellipses {
            ellipses.lend_size(&sizeless);
        }
        let settled = change / n_clusters as f64 <= tol * tol && stale <= SHARE_TOLERANCE * total;
        // Rounded, because sums about different centres agree only to rounding.
        let rounded = centers.rows().cast::<f32>()?.values;
        self.aim()?;
        Ok(Step { settled, fingerprint: fingerprint(&rounded) })
    }
}

/// Fits `shape` to a scatter of rows whose `median` squared length it had, and returns what their
/// squared lengths are now multiplied by. Copies of one row have no size, and leave it as it was.
fn reshape(shape: &mut Shape, scatter: &[f64], count: f64, median: f64) -> Result<Option<f64>> {
    let new = Shape::estimate(scatter, count, Shrinkage::Adaptive)?;
    // Sized so that the median distance is a Gaussian's: the trim would otherwise shrink it.
    let factor = student::gaussian_median(scatter.len().isqrt() as f64) / median;
    let size = new.mean_squared_length(scatter) / shape.mean_squared_length(scatter) / factor;
    if !(size.is_normal() && size > 0.0 && factor < 1e6) {
        return Ok(None);
    }
    *shape = new.scaled(size)?;
    Ok(Some(factor))
}
