//! Which columns put a row where it is: each one's share of its squared distance.

use super::Model;
use crate::data::{Block, Real, normalize};
use crate::error::Result;
use crate::runtime::{Runtime, items_per_task, memory};

impl Model {
    pub(crate) fn explain_block<T: Real>(
        &self,
        rows: Block<T>,
        runtime: &Runtime,
    ) -> Result<Vec<T>> {
        let n_features = self.n_features();
        let per_column = if self.clusters.is_round() { 16 } else { 16 + 2 * n_features };
        let step = items_per_task(per_column * n_features);
        self.run(rows, runtime, |context| {
            let labels = self.labels(context, rows)?;
            let mut shares = memory::zeros::<T>(rows.n_rows().saturating_mul(n_features))?;
            context.map(shares.chunks_mut(step * n_features).enumerate(), |(task, lines)| {
                let (mut terms, mut scratch) =
                    (memory::zeros(n_features)?, memory::zeros(n_features)?);
                for (line, row) in lines.chunks_exact_mut(n_features).zip(task * step..) {
                    rows.expand(row, line);
                    terms.iter_mut().zip(&*line).for_each(|(to, x)| *to = x.as_f64());
                    line.fill(T::zero());
                    let cluster = labels[row] as usize;
                    if !self.encoder.offset(&mut terms, self.centers().row(cluster)) {
                        continue;
                    }
                    self.to_terms(&mut terms, cluster, &mut scratch);
                    let total: f64 = terms.iter().sum();
                    if total > 0.0 && total.is_finite() {
                        line.iter_mut()
                            .zip(&terms)
                            .for_each(|(to, x)| *to = T::from_f64(x / total));
                    }
                }
                Ok(())
            })?;
            Ok(shares)
        })
    }

    /// Replaces an offset from `cluster` by the terms of its squared length, up to a common factor.
    fn to_terms(&self, row: &mut [f64], cluster: usize, scratch: &mut [f64]) {
        row.iter_mut()
            .for_each(|x| *x = if x.is_nan() { 0.0 } else { x.clamp(f64::MIN, f64::MAX) });
        // Only the offset's direction matters, and at unit length its squares cannot overflow.
        normalize(row);
        let Some(matrix) = self.clusters.matrices().get(cluster) else {
            return row.iter_mut().for_each(|x| *x *= *x);
        };
        scratch.fill(0.0);
        for (line, len) in matrix.precision_cholesky.chunks_exact(row.len()).zip(1..) {
            let whitened: f64 = line[..len].iter().zip(&*row).map(|(w, x)| w * x).sum();
            scratch.iter_mut().zip(&line[..len]).for_each(|(sum, w)| *sum += w * whitened);
        }
        row.iter_mut().zip(&*scratch).for_each(|(x, product)| *x = (*x * product).max(0.0));
    }
}
