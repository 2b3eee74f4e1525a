//! Choosing the number of clusters.

mod wide;

use wide::WideScoring;

use super::options::{Init, Options};
use super::plan::Plan;
use super::result::Warning;
use super::sample::{Form, Sample, SparseSample};
use super::source::{Blocks, Data, Source};
use crate::data::{
    Block, Matrix, Metric, Real, Rows, SparseRows, WeightedBlock, distinct_rows, rescaled_weights,
};
use crate::error::{Error, Result, ensure, require};
use crate::runtime::{Context, Runtime, Seed, memory};
use crate::search::{Packed, Search, Small, set_aside};
use crate::selection::{self, Clouds, Scored};
use crate::stats::Projection;
use crate::tuning;

/// The scores of the candidate numbers of clusters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct KChoice {
    /// The candidate with the highest score; the least, if several tie.
    pub best: usize,
    /// The candidates, in the order given.
    pub candidates: Vec<usize>,
    /// One for each candidate; minus infinity for more clusters than distinct rows.
    pub scores: Vec<f64>,
    /// What the caller should know.
    pub warnings: Vec<Warning>,
}

impl KChoice {
    /// The best candidate above 1, for rows that must be divided even if `best` is 1. It is `None` if
    /// the rows can fill no such candidate.
    #[must_use]
    pub fn best_split(&self) -> Option<usize> {
        if self.best > 1 {
            return Some(self.best);
        }
        let scored = self.candidates.iter().copied().zip(self.scores.iter().copied());
        highest(scored.filter(|&(count, score)| count > 1 && score.is_finite()))
    }

    /// From candidates and their scores, with no warnings.
    pub(crate) fn new(scored: impl Iterator<Item = (usize, f64)>) -> Self {
        let (candidates, scores): (Vec<_>, Vec<_>) = scored.unzip();
        let best = highest(candidates.iter().copied().zip(scores.iter().copied())).unwrap_or(1);
        Self { best, candidates, scores, warnings: Vec::new() }
    }
}

/// Scores each candidate number of clusters. Of the options it uses `metric`, `covariance`, `scale`,
/// `missing`, `min_cluster_size`, `sample_size` and `seed`.
///
/// # Errors
/// As for [`cluster`](crate::cluster), or if there are no candidates.
pub fn choose_k<T: Real>(
    rows: Rows<T>,
    weights: Option<&[f64]>,
    candidates: &[usize],
    options: &Options,
    runtime: &Runtime,
) -> Result<KChoice> {
    choose_k_of_block(rows.into(), weights, candidates, options, runtime)
        .map_err(Error::into_public)
}

/// The choice that [`choose_k`] makes for a dense copy of the rows, without that copy.
///
/// # Errors
/// As for [`cluster_sparse`](crate::cluster_sparse), or if there are no candidates.
pub fn choose_k_sparse<T: Real>(
    rows: SparseRows<T>,
    weights: Option<&[f64]>,
    candidates: &[usize],
    options: &Options,
    runtime: &Runtime,
) -> Result<KChoice> {
    choose_k_of_block(rows.into(), weights, candidates, options, runtime)
        .map_err(Error::into_public)
}

pub fn choose_k_of_block<T: Real>(
    rows: Block<T>,
    weights: Option<&[f64]>,
    candidates: &[usize],
    options: &Options,
    runtime: &Runtime,
) -> Result<KChoice> {
    ensure!(rows.n_rows() > 0, "X has no rows");
    rows.check_values(0..rows.n_rows(), options.missing)?;
    let (counts, plan) = plan_for(candidates, rows.n_features(), options)?;
    let rescaled = rescaled_weights(weights, rows.n_rows())?;
    let data = WeightedBlock { rows, weights: rescaled.as_deref().or(weights) };
    runtime.run(|context| choose(context, &data, candidates, &counts, &plan))
}

/// The same for rows that are known to be valid, within other work.
pub fn choose_k_of_rows<T: Real>(
    context: &Context,
    rows: Rows<T>,
    candidates: &[usize],
    options: &Options,
) -> Result<KChoice> {
    let (counts, plan) = plan_for(candidates, rows.n_features(), options)?;
    choose(context, &WeightedBlock::from(rows), candidates, &counts, &plan)
}

/// The choice of [`choose_k`] for rows in blocks, of which only the sample is fetched.
pub fn choose_k_of_source<T: Real>(
    context: &Context,
    source: &dyn Source,
    n_features: usize,
    candidates: &[usize],
    options: &Options,
) -> Result<KChoice> {
    let (counts, plan) = plan_for(candidates, n_features, options)?;
    let blocks = Blocks::count(context, source, n_features, options.missing)?;
    choose::<T>(context, &blocks, candidates, &counts, &plan)
}

/// The distinct candidates, ascending, and the plan of a fit with the largest of them.
fn plan_for(
    candidates: &[usize],
    n_features: usize,
    options: &Options,
) -> Result<(Vec<usize>, Plan)> {
    let mut counts = memory::copy(candidates)?;
    counts.sort_unstable();
    counts.dedup();
    require!(
        counts.first().is_some_and(|&least| least > 0),
        "[candidates] must be one or more numbers, each at least 1"
    );
    let options = Options { init: Init::Auto, size_min: None, size_max: None, ..options.clone() };
    let plan = Plan::new(&options, counts[counts.len() - 1], n_features)?;
    Ok((counts, plan))
}

fn choose<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    candidates: &[usize],
    counts: &[usize],
    plan: &Plan,
) -> Result<KChoice> {
    let (least, most, metric) = (counts[0], plan.n_clusters, plan.metric());
    let Sample { mut dense, form, mut distinct, mut warnings, .. } =
        Sample::draw(context, data, plan)?;
    require!(
        distinct >= least,
        "the least of [candidates] is {least}, but [X] has only {distinct} distinct rows"
    );
    let seed = Seed(plan.seed);
    let (mut incomplete, mut shuffled, mut is_emphasised) = (None, None, false);
    match form {
        Form::Projected(SparseSample { rows, clips }) => {
            let scoring = WideScoring {
                context,
                rows,
                n_directions: dense.matrix.n_features(),
                metric,
                emphasis: tuning::SPARSE_EMPHASIS,
            };
            dense.matrix = scoring.emphasised(Projection { coordinates: dense.matrix, clips })?;
            (shuffled, is_emphasised) = (Some(move |seed| scoring.of_one_cloud(seed)), true);
        }
        Form::Imputed(observed) => incomplete = Some(observed),
        Form::Exact
            if metric == Metric::Cosine && dense.matrix.n_features() > plan.n_directions() =>
        {
            let scoring =
                WideScoring::of_dense(context, dense.matrix.rows(), plan.n_directions(), metric)?;
            (dense.matrix, is_emphasised) =
                (scoring.projected(&scoring.rows, seed.child(2))?, true);
        }
        Form::Exact => {}
    }
    if let Some(size) = plan.least_size {
        // Groups that are too small for a cluster are outliers at every k, so they leave the sample.
        let small = Small::Below(size.share_of(data.sum_of_weights()));
        let packed = Packed::new(context, dense.view())?.with_metric(metric);
        let search = Search::run(&packed, most.min(distinct), seed.child(3), false)?;
        let (_, kept) = set_aside(&search, small, dense.matrix.n_rows())?;
        incomplete = incomplete.map(|rows| rows.rows().gather(&kept)).transpose()?;
        dense = dense.view().gather(&kept)?;
        distinct = distinct_rows(dense.view(), metric, most)?.len().max(least);
    }
    let counts = &counts[..counts.partition_point(|&count| count <= distinct)];
    let scored = Scored {
        set: dense.view(),
        incomplete: incomplete.as_ref().map(Matrix::rows),
        metric,
        is_emphasised,
        clouds: shuffled.as_ref().map(|draw| draw as &Clouds<T>),
    };
    let found = selection::scores(context, &scored, counts, plan.has_covariances, seed.child(1))?;

    let best = highest(counts.iter().copied().zip(found.iter().copied())).unwrap_or(least);
    if best == most && least < most {
        warnings.push(Warning::LastCandidate { n_clusters: best });
    }
    let score = |count| counts.binary_search(count).map_or(f64::NEG_INFINITY, |at| found[at]);
    let scores = memory::collect(candidates.iter().map(score))?;
    Ok(KChoice { best, candidates: memory::copy(candidates)?, scores, warnings })
}

/// The count with the highest score; the least, if several tie.
fn highest(scored: impl Iterator<Item = (usize, f64)>) -> Option<usize> {
    scored.max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(&a.0))).map(|best| best.0)
}
