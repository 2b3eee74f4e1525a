//! What a fit needs of its rows, wherever they are.

use super::outlying::Outlying;
use crate::clusters::{Pass, Summary};
use crate::data::{Matrix, Metric, Real, Table, Transform, Weighted, distinct_rows};
use crate::error::Result;
use crate::runtime::{Context, Seed, memory};

pub trait Data<T>: Sync {
    /// The number of rows of positive weight.
    fn counted(&self) -> usize;
    /// All those rows.
    fn whole(&self, context: &Context) -> Result<Table<T>>;
    /// One row from each of `size` equal strata of the weight.
    fn draw(&self, context: &Context, size: usize, seed: Seed) -> Result<Matrix<T>>;
    /// Up to `limit` distinct rows.
    fn distinct(&self, context: &Context, metric: Metric, limit: usize) -> Result<Matrix<T>>;
    fn summarize(&self, context: &Context, pass: &Pass, transform: &Transform) -> Result<Summary>;
    fn outlying(
        &self,
        context: &Context,
        outlying: &Outlying,
        transform: &Transform,
    ) -> Result<Table<T>>;
}

impl<T: Real> Weighted<'_, T> {
    /// Only a bad value among the gathered rows is worth a scan for the first one.
    fn gather_finite(self, picks: &[usize]) -> Result<Table<T>> {
        let table = self.gather(picks)?;
        if table.matrix.rows().first_bad_cell().is_some() {
            self.rows.check_finite("X")?;
        }
        Ok(table)
    }
}

impl<T: Real> Data<T> for Weighted<'_, T> {
    fn counted(&self) -> usize {
        self.weights.map_or(self.rows.n_rows(), |all| all.iter().filter(|&&x| x > 0.0).count())
    }

    fn whole(&self, _: &Context) -> Result<Table<T>> {
        self.gather_finite(&memory::collect(
            (0..self.rows.n_rows()).filter(|&row| self.weight(row) > 0.0),
        )?)
    }

    fn draw(&self, _: &Context, size: usize, seed: Seed) -> Result<Matrix<T>> {
        let n_rows = self.rows.n_rows();
        let picks = match self.weights {
            None => memory::collect(
                seed.strata(size, n_rows as f64).map(|x| (x as usize).min(n_rows - 1)),
            )?,
            Some(_) => seed.draw(size, self.each_weight())?,
        };
        Ok(self.gather_finite(&picks)?.matrix)
    }

    fn distinct(&self, _: &Context, metric: Metric, limit: usize) -> Result<Matrix<T>> {
        Ok(self.gather_finite(&distinct_rows(*self, metric, limit)?)?.matrix)
    }

    fn summarize(&self, context: &Context, pass: &Pass, transform: &Transform) -> Result<Summary> {
        pass.summarize(context, *self, transform)
    }

    fn outlying(
        &self,
        context: &Context,
        outlying: &Outlying,
        transform: &Transform,
    ) -> Result<Table<T>> {
        outlying.collect(context, *self, transform)
    }
}
