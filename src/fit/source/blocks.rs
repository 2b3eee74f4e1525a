//! Rows that lie in blocks elsewhere, as a fit sees them.

use std::borrow::Cow;

use super::data::Data;
use super::far_rows::FarRows;
use super::protocol::{Reply, Request, Task, mismatch};
use crate::clusters::{Pass, PassSums};
use crate::data::{BadCell, Matrix, Metric, Missing, Real, WeightTotals, WeightedMatrix};
use crate::encode::Encoder;
use crate::error::{Result, ensure};
use crate::fit::outliers::contamination;
use crate::model::Model;
use crate::runtime::{Context, Seed};

pub trait Source: Sync {
    /// Every block's answer, merged in block order.
    fn ask(&self, context: &Context, request: &Request) -> Result<Reply>;
}

pub struct Blocks<'a> {
    source: &'a dyn Source,
    counted: usize,
    weight_divisor: f64,
    edges: Vec<f64>,
}

impl<'a> Blocks<'a> {
    /// Makes one pass that counts and checks the rows.
    pub fn count(
        context: &Context,
        source: &'a dyn Source,
        n_features: usize,
        missing: Missing,
    ) -> Result<Self> {
        let Reply::Counts(blocks) =
            source.ask(context, &Request { weight_divisor: 1.0, task: Task::Count(missing) })?
        else {
            return Err(mismatch());
        };
        let (mut n_rows, mut totals, mut edges) = (0, WeightTotals::default(), vec![0.0]);
        for block in &blocks {
            ensure!(
                block.n_features == n_features,
                "X should have {n_features} columns, but one of its blocks has {}",
                block.n_features
            );
            if let Some(cell) = block.bad {
                return Err(BadCell { row: n_rows + cell.row, ..cell }.in_data());
            }
            totals.merge(block.totals, n_rows);
            n_rows += block.n_rows;
            edges.push(totals.total);
        }
        ensure!(n_rows > 0, "X has no rows");
        let weight_divisor = totals.divisor()?;
        edges.iter_mut().for_each(|edge| *edge /= weight_divisor);
        Ok(Self { source, counted: totals.counted, weight_divisor, edges })
    }

    fn ask(&self, context: &Context, task: Task) -> Result<Reply> {
        self.source.ask(context, &Request { weight_divisor: self.weight_divisor, task })
    }

    fn rows<T: Real>(&self, context: &Context, task: Task) -> Result<WeightedMatrix<T>> {
        let Reply::Rows { table, .. } = self.ask(context, task)? else { return Err(mismatch()) };
        Ok(WeightedMatrix { matrix: table.matrix.rows().cast()?, weights: table.weights })
    }

    /// The model with the threshold that flags this share of the weight.
    pub fn flagging(&self, context: &Context, model: Model, share: f64) -> Result<Model> {
        let text = model.to_json()?;
        let count = |window| match self.ask(context, Task::Score(Cow::Borrowed(&text), window))? {
            Reply::Scores(histogram) => Ok(histogram),
            _ => Err(mismatch()),
        };
        model.with_outlier_threshold(contamination::threshold(share, count)?)
    }
}

impl<T: Real> Data<T> for Blocks<'_> {
    fn counted(&self) -> usize {
        self.counted
    }

    fn sum_of_weights(&self) -> f64 {
        self.edges[self.edges.len() - 1]
    }

    fn whole(&self, context: &Context) -> Result<WeightedMatrix<T>> {
        self.rows(context, Task::Whole)
    }

    fn draw(&self, context: &Context, size: usize, seed: Seed) -> Result<Matrix<T>> {
        Ok(self.rows(context, Task::Draw { size, seed: seed.0, edges: self.edges.clone() })?.matrix)
    }

    fn distinct(&self, context: &Context, metric: Metric, limit: usize) -> Result<Matrix<T>> {
        Ok(self.rows(context, Task::Distinct(metric, limit))?.matrix)
    }

    fn summarize(&self, context: &Context, pass: &Pass, encoder: &Encoder) -> Result<PassSums> {
        let task = Task::Summarize(Cow::Borrowed(pass), Cow::Borrowed(encoder));
        let Reply::PassSums(summary) = self.ask(context, task)? else {
            return Err(mismatch());
        };
        Ok(summary)
    }

    fn far_rows(
        &self,
        context: &Context,
        request: &FarRows,
        encoder: &Encoder,
    ) -> Result<WeightedMatrix<T>> {
        self.rows(context, Task::FarRows(Cow::Borrowed(request), Cow::Borrowed(encoder)))
    }
}
