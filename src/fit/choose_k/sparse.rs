//! What `choose_k` scores in place of sparse rows, and the single clouds that it compares them with.

use crate::data::{Matrix, Metric, Real, SparseMatrix};
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};
use crate::stats::Projection;

pub struct SparseScoring<'a, T> {
    pub context: &'a Context<'a>,
    pub rows: SparseMatrix<T>,
    pub n_directions: usize,
    pub metric: Metric,
}

impl<T: Real> SparseScoring<'_, T> {
    /// The rows that are scored: a projection, with its strong directions emphasised. Otherwise single
    /// words would part every topic of short texts, and the last candidate would win.
    pub fn emphasised(&self, projection: Projection<T>) -> Result<Matrix<T>> {
        Ok(self.metric.project_all(projection.emphasised()?))
    }

    /// The same for a copy whose columns are shuffled one by one. A cloud like the rows' projection would lack
    /// the skew of its columns, and be too easy to beat.
    pub fn of_one_cloud(&self, seed: Seed) -> Result<Matrix<T>> {
        let (transposed, n_rows) = (self.rows.transposed()?, self.rows.rows().n_rows());
        let (mut order, mut draws) = (memory::collect(0..n_rows)?, seed.child(0).uniforms());
        let mut shuffled = SparseMatrix::new(n_rows);
        for column in 0..transposed.rows().n_rows() {
            let cells = transposed.rows().stored(column);
            // The first steps of a shuffle pick as many different rows.
            for (place, u) in (0..cells.len()).zip(&mut draws) {
                order.swap(place, place + (u * (n_rows - place) as f64) as usize);
            }
            shuffled.push(order.iter().zip(cells).map(|(&row, cell)| (row, cell.1)))?;
        }
        let rows = shuffled.transposed()?;
        self.emphasised(Projection::new(self.context, &rows, self.n_directions, seed.child(1))?)
    }
}
