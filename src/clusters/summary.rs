//! One pass over a block of rows, as a small summary that merges with those of other blocks.

use std::ops::Range;

use super::meter::Centers;
use super::{Assigner, BATCH, Batch, Clusters, Distance, Shortlists};
use crate::data::{Matrix, Real, Rows, WeightedBlock};
use crate::encode::Encoder;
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
    /// Only round, dense clusters have these.
    pub shortlists: Option<Shortlists>,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct PassSums {
    /// Of all rows.
    pub histograms: Vec<Histogram>,
    /// Of the rows within the radii.
    pub moments: Moments,
}

impl PassSums {
    pub fn merge(&mut self, other: Self) -> Result<()> {
        self.moments.merge(other.moments)?;
        self.histograms
            .iter_mut()
            .zip(&other.histograms)
            .try_for_each(|(own, more)| own.merge(more))
    }
}

impl Pass {
    pub fn summarize<T: Real>(
        &self,
        context: &Context,
        block: WeightedBlock<T>,
        encoder: &Encoder,
    ) -> Result<PassSums> {
        if let Some(shortlists) = &self.shortlists {
            return self.summarize_by_leader(context, shortlists, block, encoder);
        }
        let assigner = Assigner::new(&self.clusters, encoder)?;
        if matches!(assigner.centers(), Centers::Sparse(_)) {
            return self.summarize_cells(context, assigner, block, encoder);
        }
        let is_plain_mixture = !self.clusters.is_round() && !self.clusters.is_mixed();
        let components = is_plain_mixture.then(|| self.clusters.components()).transpose()?;
        let piece = |range: Range<usize>| {
            let mut sums = self.empty_summary()?;
            self.add(context, &assigner, components.as_ref(), block, range, &mut sums)?;
            Ok(sums)
        };
        // Pieces are long enough that clearing and merging their histograms costs little.
        let clearing = self.radii.len() * (4 * Histogram::RUN + self.clusters.centers.n_features());
        let long_enough = (256 * clearing / assigner.cost_per_row(block.rows)).min(clearing);
        let grain = long_enough.max(block.rows.n_rows() / 64).max(4096);
        context.reduce(0..block.rows.n_rows(), grain, &piece, &PassSums::merge)
    }

    /// Adds `range` of the rows to `sums`. Clusters with covariances need `components`, unless they are mixed.
    pub(super) fn add<T: Real>(
        &self,
        context: &Context,
        assigner: &Assigner<T>,
        components: Option<&Components<T>>,
        block: WeightedBlock<T>,
        range: Range<usize>,
        PassSums { histograms, moments }: &mut PassSums,
    ) -> Result<()> {
        let (level, mut room) = (context.level, [Member::default(); BATCH]);
        assigner.assign(context, block.rows, range, |batch| {
            let kept = self.tally(block, &batch, histograms, &mut room)?;
            let rows = batch.rows.expect("dense centres meet dense rows");
            match (assigner.centers(), components) {
                (Centers::Mixed(mixture, factors), _) => {
                    let members = kept.iter().map(|own| (rows.row(own.row), own.weight));
                    mixture.e_step(level, members, factors, moments)
                }
                (Centers::Dense { prepared, .. }, Some(mixture)) => {
                    e_step(context, mixture, rows, &prepared.factors, kept, moments)
                }
                (Centers::Dense { prepared, .. }, None) => {
                    let PreparedCenters { factors, centers, .. } = prepared;
                    if !batch.incomplete.is_empty() {
                        return moments.add_observed(level, rows, factors, centers.rows(), kept);
                    }
                    moments.add(level, rows, factors, centers.rows(), kept);
                    Ok(())
                }
                (Centers::Sparse(_), _) => unreachable!("sparse clusters have their own pass"),
            }
        })
    }

    pub(super) fn empty_summary(&self) -> Result<PassSums> {
        Ok(PassSums {
            histograms: memory::collect(self.references.iter().map(|&x| Histogram::new(x)))?,
            moments: self.clusters.empty_moments()?,
        })
    }

    /// For sparse clusters. Their sums are as large as the centres, so there is only one set of them,
    /// and one thread adds the rows after all have labelled them.
    fn summarize_cells<T: Real>(
        &self,
        context: &Context,
        assigner: Assigner<T>,
        block: WeightedBlock<T>,
        encoder: &Encoder,
    ) -> Result<PassSums> {
        let placed = |_, x: Distance<T>| if x.is_placed() { x.squared } else { T::nan() };
        let (labels, squared) = assigner.label(context, block.rows, Some(placed))?;
        drop(assigner);
        let PassSums { mut histograms, mut moments } = self.empty_summary()?;
        let (mut cells, mut working) = (Vec::new(), Vec::new());
        for row in (0..labels.len()).filter(|&row| !squared[row].is_nan()) {
            if row % BATCH == 0 {
                context.check_cancelled()?;
            }
            let (cluster, squared) = (labels[row] as usize, squared[row].as_f64());
            histograms[cluster].add(squared, block.weight(row))?;
            if squared <= self.radii[cluster] {
                block.rows.read_cells(row, &mut cells)?;
                encoder.encode_cells(&cells, &mut working)?;
                moments.add_cells(cluster, &working, block.weight(row));
            }
        }
        moments.subtract(self.clusters.centers.rows());
        Ok(PassSums { histograms, moments })
    }

    /// Counts each row of a batch in its histogram, and returns those within the radii. A row that
    /// lies nowhere is passed over.
    fn tally<'r, T: Real>(
        &self,
        block: WeightedBlock<T>,
        batch: &Batch<T>,
        histograms: &mut [Histogram],
        room: &'r mut [Member; BATCH],
    ) -> Result<&'r [Member]> {
        let (mut n_kept, mut overflowed) = (0, batch.overflowed.iter());
        for (row, (&label, squared)) in batch.labels.iter().zip(batch.squared).enumerate() {
            let (cluster, squared) = (label as usize, squared.as_f64());
            if squared.is_infinite() && overflowed.next().is_some_and(|x| !x.1.is_placed()) {
                continue;
            }
            let weight = block.weight(batch.first + row);
            histograms[cluster].add(squared, weight)?;
            // Written every time and kept by the count, since this branch cannot be predicted.
            room[n_kept % BATCH] = Member { row, cluster, weight };
            n_kept += usize::from(squared <= self.radii[cluster]);
        }
        Ok(&room[..n_kept])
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
    let mut members = memory::copy(members)?;
    members.sort_by_key(|member| member.cluster);
    let picked = Matrix::stack(members.iter().map(|member| rows.row(member.row)), factors.len())?;
    let panel = Panel::new(context.level, picked.rows().map(|j, x| x * factors[j])?.rows())?;
    let weights = panel.padded(members.iter().map(|member| member.weight))?;
    let (tiles, scratch) = (0..panel.n_tiles(), &mut components.scratch()?);
    components.e_step(context.level, &panel, tiles, &weights, scratch, moments);
    Ok(())
}
