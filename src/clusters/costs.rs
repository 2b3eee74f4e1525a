//! What a row costs in each cluster when the clusters' sizes are limited.

use super::meter::{Centers, Meter};
use super::{Assigner, BATCH};
use crate::data::{Block, Real};
use crate::encode::BatchBuffer;
use crate::error::Result;
use crate::kernel::widen_to_costs;
use crate::runtime::{Context, memory};
use crate::transport::Costs;

/// Rows and round clusters. A row's cost is its squared distance.
pub struct RowCosts<'a, T> {
    pub assigner: &'a Assigner<'a, T>,
    pub rows: Block<'a, T>,
    /// Far rows cost their plain distances instead, less the least of them. Those differ by no more than
    /// the centres do, so one price serves rows that are however far.
    pub are_far: bool,
}

impl<T: Real> Costs for RowCosts<'_, T> {
    fn n_clusters(&self) -> usize {
        self.assigner.clusters.centers.n_rows()
    }

    fn work(&self) -> usize {
        self.assigner.cost_per_row(self.rows) + 8 * self.n_clusters()
    }

    fn screen(
        &self,
        context: &Context,
        rows: &[usize],
        prices: &[f64],
        labels: &mut [u32],
        margins: &mut [f32],
    ) -> Result<()> {
        let (Centers::Dense { prepared, .. }, false) = (self.assigner.centers(), self.are_far)
        else {
            return Ok(());
        };
        let least = prices.iter().copied().fold(f64::INFINITY, f64::min);
        let prices = memory::collect(prices.iter().map(|price| T::saturating(price - least)))?;
        let (mut scratch, mut buffer, mut found) =
            (prepared.scratch()?, BatchBuffer::new(), [T::zero(); BATCH]);
        let outputs = labels.chunks_mut(BATCH).zip(margins.chunks_mut(BATCH));
        for (some, (labels, margins)) in rows.chunks(BATCH).zip(outputs) {
            let (gathered, found) = (self.rows.gather(some)?, &mut found[..some.len()]);
            let batch =
                self.assigner.encoder.load(gathered.rows().into(), 0..some.len(), &mut buffer)?;
            prepared.cheapest(context.level, batch, &prices, &mut scratch, labels, found);
            for (margin, own) in margins.iter_mut().zip(found) {
                // An infinite margin stands for a square that has overflowed, which `visit` caps.
                *margin = if own.is_finite() { (own.as_f64() as f32).next_down() } else { 0.0 };
            }
        }
        Ok(())
    }

    fn visit(
        &self,
        context: &Context,
        rows: &[usize],
        visit: &mut dyn FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        // The rows that are gathered at once, and those whose distances are held at once.
        const GATHERED: usize = 512;
        const MEASURED: usize = 32;
        let (Assigner { clusters, encoder, .. }, n_clusters) = (self.assigner, self.n_clusters());
        let mut lines = memory::zeros::<T>(MEASURED.min(rows.len()) * n_clusters)?;
        let mut costs = memory::zeros(n_clusters)?;
        for some in rows.chunks(GATHERED) {
            context.check_cancelled()?;
            let (gathered, centers) = (self.rows.gather(some)?, self.assigner.centers());
            let block = gathered.rows().into();
            let mut meter = Meter::new(context.level, block, clusters, encoder, centers, false)?;
            for (batch, own) in some.chunks(MEASURED).enumerate() {
                let lines = &mut lines[..own.len() * n_clusters];
                meter.all_distances(batch * MEASURED..batch * MEASURED + own.len(), lines)?;
                for (&row, line) in own.iter().zip(lines.chunks_exact(n_clusters)) {
                    widen_to_costs(context.level, line, &mut costs);
                    if self.are_far {
                        let least = costs.iter().copied().fold(f64::INFINITY, f64::min).sqrt();
                        costs.iter_mut().for_each(|x| *x = x.sqrt() - least);
                    }
                    visit(row, &costs)?;
                }
            }
        }
        Ok(())
    }
}
