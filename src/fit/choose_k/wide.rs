//! What `choose_k` scores in place of sparse rows and embeddings.

use crate::data::{Matrix, Metric, Real, Rows, SparseMatrix};
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};
use crate::stats::Projection;
use crate::tuning;

pub struct WideScoring<'a, T> {
    pub context: &'a Context<'a>,
    pub rows: SparseMatrix<T>,
    pub n_directions: usize,
    pub metric: Metric,
    /// The power of its variance by which a direction counts.
    pub emphasis: f64,
}

impl<'a, T: Real> WideScoring<'a, T> {
    pub fn of_dense(
        context: &'a Context<'a>,
        dense: Rows<T>,
        n_directions: usize,
        metric: Metric,
    ) -> Result<Self> {
        let mut rows = SparseMatrix::new(dense.n_features());
        dense.iter().try_for_each(|row| rows.push(row.iter().copied().enumerate()))?;
        Ok(Self { context, rows, n_directions, metric, emphasis: tuning::DENSE_EMPHASIS })
    }

    pub fn projected(&self, rows: &SparseMatrix<T>, seed: Seed) -> Result<Matrix<T>> {
        self.emphasised(Projection::new(self.context, rows, self.n_directions, seed)?)
    }

    /// The rows that are scored: a projection, with its strong directions emphasised. Otherwise single
    /// words or paraphrases would part every topic of texts, and the last candidate would win.
    pub fn emphasised(&self, projection: Projection<T>) -> Result<Matrix<T>> {
        Ok(self.metric.project_all(projection.emphasised(self.emphasis)?))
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
        self.projected(&shuffled.transposed()?, seed.child(1))
    }
}
