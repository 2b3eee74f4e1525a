//! What a fit needs of its rows, wherever they are.

use super::far_rows::FarRows;
use crate::clusters::{Pass, PassSums};
use crate::data::{Matrix, Metric, Real, WeightedBlock, WeightedMatrix, distinct_rows};
use crate::encode::Encoder;
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};

pub trait Data<T>: Sync {
    /// The number of rows of positive weight.
    fn counted(&self) -> usize;
    fn sum_of_weights(&self) -> f64;
    /// The rows themselves, if they are at hand.
    fn in_memory(&self) -> Option<WeightedBlock<'_, T>> {
        None
    }
    /// All the rows of positive weight.
    fn whole(&self, context: &Context) -> Result<WeightedMatrix<T>>;
    /// One row from each of `size` equal strata of the weight.
    fn draw(&self, context: &Context, size: usize, seed: Seed) -> Result<Matrix<T>>;
    /// Up to `limit` distinct rows.
    fn distinct(&self, context: &Context, metric: Metric, limit: usize) -> Result<Matrix<T>>;
    fn summarize(&self, context: &Context, pass: &Pass, encoder: &Encoder) -> Result<PassSums>;
    fn far_rows(
        &self,
        context: &Context,
        request: &FarRows,
        encoder: &Encoder,
    ) -> Result<WeightedMatrix<T>>;
}

impl<T: Real> WeightedBlock<'_, T> {
    /// The rows of positive weight.
    pub(crate) fn counted_rows(self) -> Result<Vec<usize>> {
        memory::collect((0..self.rows.n_rows()).filter(|&row| self.weight(row) > 0.0))
    }

    /// The rows of [`Data::draw`].
    pub(crate) fn picks(self, size: usize, seed: Seed) -> Result<Vec<usize>> {
        let n_rows = self.rows.n_rows();
        let row_at = |position: f64| (position as usize).min(n_rows - 1);
        match self.weights {
            None => memory::collect(seed.strata(size, n_rows as f64).map(row_at)),
            Some(_) => seed.draw(size, self.each_weight()),
        }
    }
}

impl<T: Real> Data<T> for WeightedBlock<'_, T> {
    fn counted(&self) -> usize {
        self.weights.map_or(self.rows.n_rows(), |all| all.iter().filter(|&&x| x > 0.0).count())
    }

    fn sum_of_weights(&self) -> f64 {
        self.total_weight()
    }

    fn in_memory(&self) -> Option<WeightedBlock<'_, T>> {
        Some(*self)
    }

    fn whole(&self, _: &Context) -> Result<WeightedMatrix<T>> {
        self.gather(&self.counted_rows()?)
    }

    fn draw(&self, _: &Context, size: usize, seed: Seed) -> Result<Matrix<T>> {
        self.rows.gather(&self.picks(size, seed)?)
    }

    fn distinct(&self, _: &Context, metric: Metric, limit: usize) -> Result<Matrix<T>> {
        self.rows.gather(&distinct_rows(*self, metric, limit)?)
    }

    fn summarize(&self, context: &Context, pass: &Pass, encoder: &Encoder) -> Result<PassSums> {
        pass.summarize(context, *self, encoder)
    }

    fn far_rows(
        &self,
        context: &Context,
        request: &FarRows,
        encoder: &Encoder,
    ) -> Result<WeightedMatrix<T>> {
        request.collect(context, *self, encoder)
    }
}
