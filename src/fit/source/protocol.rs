//! The small requests that go out to blocks, and the replies that come back and merge.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::data::Data;
use super::far_rows::FarRows;
use crate::clusters::{Pass, PassSums};
use crate::data::{
    BadCell, Matrix, Metric, Missing, Real, WeightTotals, Weighted, WeightedBlock, WeightedMatrix,
    distinct_rows, divided,
};
use crate::encode::Encoder;
use crate::error::{Error, Result, ensure};
use crate::fit::outliers::contamination::{ScoreHistogram, Window};
use crate::model::Model;
use crate::runtime::{Context, Seed, indices_at, memory};

#[derive(Serialize, Deserialize)]
pub struct Request<'a> {
    pub(super) weight_divisor: f64,
    pub(super) task: Task<'a>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Task<'a> {
    Count(Missing),
    Whole,
    /// `edges` has the weight before each block, and then the total.
    Draw {
        size: usize,
        seed: u64,
        edges: Vec<f64>,
    },
    Distinct(Metric, usize),
    Summarize(Cow<'a, Pass>, Cow<'a, Encoder>),
    FarRows(Cow<'a, FarRows>, Cow<'a, Encoder>),
    /// With the text of a model file.
    Score(Cow<'a, str>, Window),
}

/// Which rows stay when replies are merged.
#[derive(Serialize, Deserialize)]
pub enum Keep {
    All,
    Distinct(Metric, usize),
    FarRows,
}

#[derive(Serialize, Deserialize)]
pub struct BlockCounts {
    pub(super) n_rows: usize,
    pub(super) n_features: usize,
    pub(super) totals: WeightTotals,
    pub(super) bad: Option<BadCell>,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Counts(Vec<BlockCounts>),
    Rows { table: WeightedMatrix<f64>, keep: Keep },
    PassSums(PassSums),
    Scores(ScoreHistogram),
}

pub(super) fn mismatch() -> Error {
    Error::Internal("a reply does not match its request".into())
}

impl Request<'_> {
    pub fn answer<T: Real>(
        &self,
        context: &Context,
        block: Weighted<T>,
        block_index: usize,
    ) -> Result<Reply> {
        let (n_rows, n_features) = (block.rows.n_rows(), block.rows.n_features());
        ensure!(
            block.weights.is_none_or(|all| all.len() == n_rows),
            "sample_weight is not divided like X"
        );
        let rescaled = divided(block.weights, self.weight_divisor)?;
        let dense = block.rows;
        let block =
            WeightedBlock { rows: dense.into(), weights: rescaled.as_deref().or(block.weights) };
        let rows = |matrix: Matrix<T>, weights, keep| {
            Ok(Reply::Rows {
                table: WeightedMatrix { matrix: matrix.rows().cast()?, weights },
                keep,
            })
        };
        match &self.task {
            Task::Count(missing) => {
                let (totals, bad) =
                    (WeightTotals::new(block.each_weight()), dense.first_refused(*missing));
                Ok(Reply::Counts(vec![BlockCounts { n_rows, n_features, totals, bad }]))
            }
            Task::Whole => {
                block.whole(context).and_then(|table| rows(table.matrix, table.weights, Keep::All))
            }
            Task::Draw { size, seed, edges } => {
                let own = edges[block_index]..edges[block_index + 1];
                let positions = Seed(*seed).strata(*size, edges[edges.len() - 1]);
                let local = positions.filter(|x| own.contains(x)).map(|x| x - own.start);
                let picks = indices_at(local, block.each_weight())?;
                rows(block.rows.gather(&picks)?, None, Keep::All)
            }
            Task::Distinct(metric, limit) => rows(
                block.distinct(context, *metric, *limit)?,
                None,
                Keep::Distinct(*metric, *limit),
            ),
            Task::Summarize(pass, encoder) => {
                pass.summarize(context, block, encoder).map(Reply::PassSums)
            }
            Task::FarRows(request, encoder) => {
                let table = request.collect(context, block, encoder)?;
                rows(table.matrix, table.weights, Keep::FarRows)
            }
            Task::Score(model, window) => {
                let model = Model::from_json(model.as_bytes())?;
                let (_, scores) = model.labels_and_scores(context, block.rows)?;
                window.count(&scores, block.each_weight()).map(Reply::Scores)
            }
        }
    }
}

impl Reply {
    pub fn merge(&mut self, later: Self) -> Result<()> {
        match (self, later) {
            (Self::Counts(own), Self::Counts(more)) => own.extend(more),
            (Self::PassSums(own), Self::PassSums(more)) => own.merge(more)?,
            (Self::Scores(own), Self::Scores(more)) => own.merge(more),
            (Self::Rows { table, keep }, Self::Rows { table: more, .. }) => {
                memory::append(&mut table.matrix.values, &more.matrix.values)?;
                if let Some(weights) = &mut table.weights {
                    memory::append(weights, &more.weights.unwrap_or_default())?;
                }
                let all = table.view();
                match *keep {
                    Keep::All => {}
                    Keep::Distinct(metric, limit) => {
                        *table = all.gather(&distinct_rows(all, metric, limit)?)?
                    }
                    Keep::FarRows => *table = FarRows::thin(all)?,
                }
            }
            _ => return Err(mismatch()),
        }
        Ok(())
    }
}
