//! One pass over a block of rows, as a small summary that merges with those of other blocks.

use std::ops::Range;

use super::{BATCH, Geometry};
use crate::data::{Matrix, Real, Rows, Weighted};
use crate::error::Result;
use crate::kernel::{Components, Moments, Panel, Pick, PreparedCenters, add_residuals};
use crate::runtime::{Context, memory};
use crate::stats::{Distances, Histogram};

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
    /// Of the rows within the radii.
    pub moments: Moments,
}

impl Summary {
    pub fn distances(&self) -> Result<Vec<Distances>> {
        memory::try_collect(self.histograms.iter().map(Histogram::distances))
    }

    pub fn merge(&mut self, other: Self) {
        self.histograms.iter_mut().zip(&other.histograms).for_each(|(own, more)| own.merge(more));
        self.moments.merge(other.moments);
    }
}

impl Pass {
    /// Rows that are not finite count as infinitely far; the labelling pass reports them.
    pub fn summarize<T: Real>(&self, context: &Context, block: Weighted<T>) -> Result<Summary> {
        let targets = self.geometry.targets()?;
        let Geometry { centers, ellipses, .. } = &self.geometry;
        let components = ellipses.as_ref().map(|x| x.components(centers)).transpose()?;
        // Pieces are long enough that clearing and merging their histograms costs little.
        let grain = (self.radii.len() * Histogram::BINS).max(block.rows.n_rows() / 64).max(4096);
        let piece =
            |range| self.summarize_piece(context, &targets, components.as_ref(), block, range);
        context.reduce(0..block.rows.n_rows(), grain, &piece, &Summary::merge)
    }

    fn summarize_piece<T: Real>(
        &self,
        context: &Context,
        targets: &PreparedCenters<T>,
        components: Option<&Components<T>>,
        block: Weighted<T>,
        range: Range<usize>,
    ) -> Result<Summary> {
        let (n_clusters, n_features) = (self.radii.len(), block.rows.n_features());
        let mut summary = Summary {
            histograms: memory::try_collect(self.references.iter().map(|&x| Histogram::new(x)))?,
            moments: Moments::zeros(n_clusters, n_features, components.is_some())?,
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
                let (weight, distance) = (block.weight(start + row), distance.as_f64());
                summary.histograms[label as usize].add(distance, weight);
                // Written every time and kept by the count, since this branch cannot be predicted.
                picks[picked % BATCH] = (row as u32, label, weight);
                picked += usize::from(distance <= self.radii[label as usize]);
            }
            let (picks, moments) = (&picks[..picked], &mut summary.moments);
            if let Some(components) = components {
                add_responsibilities(context, components, &targets.factors, rows, picks, moments)?;
            } else {
                picks
                    .iter()
                    .for_each(|&(_, label, weight)| moments.weights[label as usize] += weight);
                add_residuals(context.level, targets, rows, picks, &mut moments.shifts);
            }
        }
        Ok(summary)
    }
}

/// The E step for the picked rows, which `factors` bring to working units.
fn add_responsibilities<T: Real>(
    context: &Context,
    components: &Components<T>,
    factors: &[T],
    rows: Rows<T>,
    picks: &[Pick],
    moments: &mut Moments,
) -> Result<()> {
    let picked = Matrix::stack(picks.iter().map(|pick| rows.row(pick.0 as usize)), factors.len())?;
    let working = picked.rows().map(|column, x| x * factors[column])?;
    let panel = Panel::new(context.level, working.rows())?;
    let weights = panel.padded(picks.iter().map(|pick| pick.2))?;
    let (tiles, scratch) = (0..panel.n_tiles(), &mut components.scratch()?);
    components.e_step(context.level, &panel, tiles, &weights, scratch, moments);
    Ok(())
}
