//! One pass over a block of rows, as a small summary that merges with those of other blocks.

use std::ops::Range;

use super::{Assigner, BATCH, Batch, Clusters};
use crate::data::{Matrix, Metric, Real, Rows, Transform, Weighted};
use crate::error::Result;
use crate::kernel::{Components, Member, Moments, Panel, PreparedCenters};
use crate::runtime::{Context, memory};
use crate::stats::Histogram;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Pass {
    pub clusters: Clusters,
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
    pub fn merge(&mut self, other: Self) {
        self.histograms.iter_mut().zip(&other.histograms).for_each(|(own, more)| own.merge(more));
        self.moments.merge(other.moments);
    }
}

impl Pass {
    pub fn summarize<T: Real>(
        &self,
        context: &Context,
        block: Weighted<T>,
        transform: &Transform,
    ) -> Result<Summary> {
        let assigner = Assigner::new(&self.clusters, transform)?;
        let PreparedCenters { factors, centers, .. } = &assigner.prepared;
        let components =
            (!self.clusters.is_round()).then(|| self.clusters.components()).transpose()?;
        let piece = |range: Range<usize>| {
            let mut histograms =
                memory::try_collect(self.references.iter().map(|&x| Histogram::new(x)))?;
            let mut moments =
                Moments::zeros(self.radii.len(), factors.len(), components.is_some())?;
            let mut room = [Member::default(); BATCH];
            assigner.assign(context, block.rows, range, |batch| {
                let kept =
                    self.tally(block, &batch, transform.metric(), &mut histograms, &mut room);
                match &components {
                    None => moments.add(context.level, batch.rows, factors, centers.rows(), kept),
                    Some(mixture) => {
                        e_step(context, mixture, batch.rows, factors, kept, &mut moments)?
                    }
                }
                Ok(())
            })?;
            Ok(Summary { histograms, moments })
        };
        // Pieces are long enough that clearing and merging their histograms costs little.
        let clearing = self.radii.len() * (Histogram::BINS + factors.len());
        let long_enough = (256 * clearing / assigner.prepared.cost_per_row()).min(clearing);
        let grain = long_enough.max(block.rows.n_rows() / 64).max(4096);
        context.reduce(0..block.rows.n_rows(), grain, &piece, &Summary::merge)
    }

    /// Counts each row of a batch in its histogram, and returns those within the radii. A row
    /// without a direction is passed over.
    fn tally<'r, T: Real>(
        &self,
        block: Weighted<T>,
        batch: &Batch<T>,
        metric: Metric,
        histograms: &mut [Histogram],
        room: &'r mut [Member; BATCH],
    ) -> &'r [Member] {
        let mut n_kept = 0;
        for (row, (&label, squared)) in batch.labels.iter().zip(batch.squared).enumerate() {
            let (cluster, squared) = (label as usize, squared.as_f64());
            if metric == Metric::Cosine && squared.is_infinite() {
                continue;
            }
            let weight = block.weight(batch.first + row);
            histograms[cluster].add(squared, weight);
            // Written every time and kept by the count, since this branch cannot be predicted.
            room[n_kept % BATCH] = Member { row, cluster, weight };
            n_kept += usize::from(squared <= self.radii[cluster]);
        }
        &room[..n_kept]
    }
}

/// The E step for some rows, which `factors` bring to working units.
fn e_step<T: Real>(
    context: &Context,
    components: &Components<T>,
    rows: Rows<T>,
    factors: &[T],
    members: &[Member],
    moments: &mut Moments,
) -> Result<()> {
    let picked = Matrix::stack(members.iter().map(|member| rows.row(member.row)), factors.len())?;
    let panel = Panel::new(context.level, picked.rows().map(|j, x| x * factors[j])?.rows())?;
    let weights = panel.padded(members.iter().map(|member| member.weight))?;
    let (tiles, scratch) = (0..panel.n_tiles(), &mut components.scratch()?);
    components.e_step(context.level, &panel, tiles, &weights, scratch, moments);
    Ok(())
}
