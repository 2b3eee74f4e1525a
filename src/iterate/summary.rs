//! One pass over a block of rows, as a small summary that merges with those of other blocks.

use std::ops::Range;

use super::{BATCH, Geometry};
use crate::error::Result;
use crate::kernel::{Real, Targets, add_outer_products, add_residuals};
use crate::memory;
use crate::order::{Histogram, Profile};
use crate::rows::Weighted;
use crate::runtime::Context;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Pass {
    pub geometry: Geometry,
    /// For each cluster, the squared distance about which its histogram is laid out.
    pub references: Vec<f64>,
    /// For each cluster, the squared distance up to which rows are summed.
    pub radii: Vec<f64>,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Summary {
    /// Of all rows.
    pub histograms: Vec<Histogram>,
    /// The weight of the rows within the radius, and the sums of their offsets from the centre.
    pub kept: Vec<f64>,
    pub shifts: Vec<f64>,
    /// Of the offsets' outer products; empty for round clusters.
    pub scatters: Vec<f64>,
}

impl Summary {
    pub fn profiles(&self) -> Result<Vec<Profile>> {
        memory::try_collect(self.histograms.iter().map(Histogram::profile))
    }

    pub fn merge(&mut self, other: Self) {
        self.histograms.iter_mut().zip(&other.histograms).for_each(|(own, more)| own.merge(more));
        let pairs = [
            (&mut self.kept, other.kept),
            (&mut self.shifts, other.shifts),
            (&mut self.scatters, other.scatters),
        ];
        for (own, more) in pairs {
            own.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        }
    }
}

impl Pass {
    /// Rows that are not finite count as infinitely far; the labelling pass reports them.
    pub fn summarize<T: Real>(&self, context: &Context, block: Weighted<T>) -> Result<Summary> {
        let targets = self.geometry.targets()?;
        // Pieces are long enough that clearing and merging their histograms costs little.
        let grain = (self.radii.len() * Histogram::BINS).max(block.rows.n_rows() / 64).max(4096);
        let piece = |range| self.summarize_piece(context, &targets, block, range);
        context.reduce(0..block.rows.n_rows(), grain, &piece, &Summary::merge)
    }

    fn summarize_piece<T: Real>(
        &self,
        context: &Context,
        targets: &Targets<T>,
        block: Weighted<T>,
        range: Range<usize>,
    ) -> Result<Summary> {
        let (n_clusters, n_features) = (self.radii.len(), block.rows.n_features());
        let shaped = self.geometry.ellipses.is_some();
        let mut summary = Summary {
            histograms: memory::try_collect(self.references.iter().map(|&x| Histogram::new(x)))?,
            kept: memory::zeros(n_clusters)?,
            shifts: memory::zeros(n_clusters * n_features)?,
            scatters: memory::zeros(if shaped { n_clusters * n_features * n_features } else { 0 })?,
        };
        let mut scratch = targets.scratch()?;
        let (mut labels, mut squared, mut picks) =
            ([0; BATCH], [T::zero(); BATCH], [(0, 0, 0.0); BATCH]);
        for start in range.clone().step_by(BATCH) {
            context.check_cancelled()?;
            let len = BATCH.min(range.end - start);
            let rows = block.rows.slice(start..start + len);
            targets.nearest(
                context.level,
                rows,
                &mut scratch,
                &mut labels[..len],
                &mut squared[..len],
            );
            let mut picked = 0;
            for (row, (&label, distance)) in labels[..len].iter().zip(&squared).enumerate() {
                let (weight, distance) = (block.weight(start + row), distance.wide());
                summary.histograms[label as usize].add(distance, weight);
                // Written every time and kept by the count, since this branch cannot be predicted.
                picks[picked % BATCH] = (row as u32, label, weight);
                picked += usize::from(distance <= self.radii[label as usize]);
            }
            let picks = &picks[..picked];
            picks.iter().for_each(|&(_, label, weight)| summary.kept[label as usize] += weight);
            add_residuals(context.level, targets, rows, picks, &mut summary.shifts);
            if shaped {
                add_outer_products(context.level, targets, rows, picks, &mut summary.scatters);
            }
        }
        Ok(summary)
    }
}
