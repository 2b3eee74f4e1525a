//! Fitting rows that lie in blocks elsewhere: small requests go out, and mergeable replies return.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::Options;
use super::contamination::{self, ScoreHistogram, Window};
use super::outlying::Outlying;
use super::source::Data;
use super::train::{Trained, train};
use crate::clusters::{Pass, Summary};
use crate::data::{
    BadCell, Matrix, Metric, Missing, Real, Table, Tally, Transform, Weighted, WeightedBlock,
    distinct_rows, divided,
};
use crate::error::{Error, Result, ensure};
use crate::model::Model;
use crate::runtime::{Context, Seed, indices_at, memory};

pub trait Source: Sync {
    /// Every block's answer, merged in block order.
    fn ask(&self, context: &Context, request: &Request) -> Result<Reply>;
}

#[derive(Serialize, Deserialize)]
pub struct Request<'a> {
    weight_divisor: f64,
    task: Task<'a>,
}

#[derive(Serialize, Deserialize)]
enum Task<'a> {
    Count(Missing),
    Whole,
    /// `edges` has the weight before each block, and then the total.
    Draw {
        size: usize,
        seed: u64,
        edges: Vec<f64>,
    },
    Distinct(Metric, usize),
    Summarize(Cow<'a, Pass>, Cow<'a, Transform>),
    Outlying(Cow<'a, Outlying>, Cow<'a, Transform>),
    /// With the text of a model file.
    Score(Cow<'a, str>, Window),
}

/// Which rows stay when replies are merged.
#[derive(Serialize, Deserialize)]
pub enum Keep {
    All,
    Distinct(Metric, usize),
    Outlying,
}

#[derive(Serialize, Deserialize)]
pub struct Census {
    n_rows: usize,
    n_features: usize,
    tally: Tally,
    bad: Option<BadCell>,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Counts(Vec<Census>),
    Rows { table: Table<f64>, keep: Keep },
    Summary(Summary),
    Scores(ScoreHistogram),
}

fn mismatch() -> Error {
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
            Ok(Reply::Rows { table: Table { matrix: matrix.rows().cast()?, weights }, keep })
        };
        match &self.task {
            Task::Count(missing) => {
                let (tally, bad) = (Tally::new(block.each_weight()), dense.first_refused(*missing));
                Ok(Reply::Counts(vec![Census { n_rows, n_features, tally, bad }]))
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
            Task::Summarize(pass, transform) => {
                pass.summarize(context, block, transform).map(Reply::Summary)
            }
            Task::Outlying(outlying, transform) => {
                let table = outlying.collect(context, block, transform)?;
                rows(table.matrix, table.weights, Keep::Outlying)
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
            (Self::Summary(own), Self::Summary(more)) => own.merge(more),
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
                    Keep::Outlying => *table = Outlying::thin(all)?,
                }
            }
            _ => return Err(mismatch()),
        }
        Ok(())
    }
}

pub(super) struct Blocks<'a> {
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
        let (mut n_rows, mut tally, mut edges) = (0, Tally::default(), vec![0.0]);
        for block in &blocks {
            ensure!(
                block.n_features == n_features,
                "X should have {n_features} columns, but one of its blocks has {}",
                block.n_features
            );
            if let Some(cell) = block.bad {
                return Err(BadCell { row: n_rows + cell.row, ..cell }.in_data());
            }
            tally.merge(block.tally, n_rows);
            n_rows += block.n_rows;
            edges.push(tally.total);
        }
        ensure!(n_rows > 0, "X has no rows");
        let weight_divisor = tally.divisor()?;
        edges.iter_mut().for_each(|edge| *edge /= weight_divisor);
        Ok(Self { source, counted: tally.counted, weight_divisor, edges })
    }

    fn ask(&self, context: &Context, task: Task) -> Result<Reply> {
        self.source.ask(context, &Request { weight_divisor: self.weight_divisor, task })
    }

    fn rows<T: Real>(&self, context: &Context, task: Task) -> Result<Table<T>> {
        let Reply::Rows { table, .. } = self.ask(context, task)? else { return Err(mismatch()) };
        Ok(Table { matrix: table.matrix.rows().cast()?, weights: table.weights })
    }

    /// The model with the threshold that flags this share of the weight.
    fn flagging(&self, context: &Context, model: Model, share: f64) -> Result<Model> {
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

    fn whole(&self, context: &Context) -> Result<Table<T>> {
        self.rows(context, Task::Whole)
    }

    fn draw(&self, context: &Context, size: usize, seed: Seed) -> Result<Matrix<T>> {
        Ok(self.rows(context, Task::Draw { size, seed: seed.0, edges: self.edges.clone() })?.matrix)
    }

    fn distinct(&self, context: &Context, metric: Metric, limit: usize) -> Result<Matrix<T>> {
        Ok(self.rows(context, Task::Distinct(metric, limit))?.matrix)
    }

    fn summarize(&self, context: &Context, pass: &Pass, transform: &Transform) -> Result<Summary> {
        let task = Task::Summarize(Cow::Borrowed(pass), Cow::Borrowed(transform));
        let Reply::Summary(summary) = self.ask(context, task)? else {
            return Err(mismatch());
        };
        Ok(summary)
    }

    fn outlying(
        &self,
        context: &Context,
        outlying: &Outlying,
        transform: &Transform,
    ) -> Result<Table<T>> {
        self.rows(context, Task::Outlying(Cow::Borrowed(outlying), Cow::Borrowed(transform)))
    }
}

/// The fit of [`cluster`](crate::cluster), after one pass that counts and checks the rows.
pub fn fit_source<T: Real>(
    context: &Context,
    source: &dyn Source,
    n_features: usize,
    n_clusters: usize,
    options: &Options,
) -> Result<Trained> {
    let trim = options.validate(n_clusters, n_features)?;
    options.validate_init(n_clusters, n_features)?;
    let blocks = Blocks::count(context, source, n_features, options.missing)?;
    let mut trained = train::<T>(context, &blocks, n_clusters, options, trim)?;
    if let Some(share) = options.contamination {
        trained.model = blocks.flagging(context, trained.model, share)?;
    }
    Ok(trained)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Rows;
    use crate::fit::{Covariance, SampleSize};
    use crate::testing::{blobs, with_context};

    /// Rows cut at these places.
    struct Cut<'a>(Rows<'a, f64>, &'a [usize]);

    impl Source for Cut<'_> {
        fn ask(&self, context: &Context, request: &Request) -> Result<Reply> {
            let block = |index: usize| self.0.slice(self.1[index]..self.1[index + 1]).into();
            let mut merged = request.answer(context, block(0), 0)?;
            for index in 1..self.1.len() - 1 {
                merged.merge(request.answer(context, block(index), index)?)?;
            }
            Ok(merged)
        }
    }

    #[test]
    fn blocks_give_the_fit_of_the_whole() {
        let rows = blobs(&[(3000, [0.0, 0.0]), (3000, [15.0, 0.0]), (30, [0.0, 300.0])]);
        let cut = Cut(rows.rows(), &[0, 0, 1, 2500, 6010, 6030]);
        for covariance in [Covariance::Spherical, Covariance::Full] {
            let options =
                Options { covariance, sample_size: SampleSize::Rows(300), ..Options::default() };
            with_context(|context| {
                let (set, trim) = (WeightedBlock::from(rows.rows()), options.validate(3, 2)?);
                let whole = train(context, &set, 3, &options, trim)?.model;
                let pieced = fit_source::<f64>(context, &cut, 2, 3, &options)?.model;
                let mut pairs = whole.centers().values().iter().zip(pieced.centers().values());
                assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-9));
                assert!(pieced.centers().iter().any(|center| center[1] > 299.0));
                Ok(())
            });
        }
    }

    #[test]
    fn a_bad_value_is_named_by_its_row_in_the_whole() {
        let mut rows = blobs(&[(100, [0.0, 0.0])]);
        rows.row_mut(70)[1] = f64::NAN;
        with_context(|context| {
            let cut = Cut(rows.rows(), &[0, 60, 100]);
            let error = fit_source::<f64>(context, &cut, 2, 2, &Options::default()).err().unwrap();
            assert!(error.to_string().contains("row 70, column 1"));
            Ok(())
        });
    }
}
