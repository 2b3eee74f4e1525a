//! Choosing the number of clusters.

use super::filling::Filling;
use super::sample::Sample;
use super::source::Data;
use super::sparse_choice::StandIns;
use super::{Covariance, Options, Warning};
use crate::data::{Block, Real, Rows, SparseRows, WeightedBlock, rescaled_weights};
use crate::error::{Result, ensure};
use crate::runtime::{Context, Runtime, Seed, memory};
use crate::selection::{self, Clouds};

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
        let scored = self.candidates.iter().copied().zip(self.scores.iter().copied());
        highest(scored.filter(|&(count, score)| count > 1 && score.is_finite()))
    }
}

/// Scores each candidate number of clusters. Of the options it uses `metric`, `covariance`, `scale`,
/// `missing`, `sample_size` and `seed`.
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
}

pub fn choose_k_of_block<T: Real>(
    rows: Block<T>,
    weights: Option<&[f64]>,
    candidates: &[usize],
    options: &Options,
    runtime: &Runtime,
) -> Result<KChoice> {
    ensure!(rows.n_rows() > 0, "X has no rows");
    options.validate_form(rows)?;
    rows.check_values(0..rows.n_rows(), options.missing)?;
    let counts = checked_counts(candidates, rows.n_features(), options)?;
    let rescaled = rescaled_weights(weights, rows.n_rows())?;
    let data = WeightedBlock { rows, weights: rescaled.as_deref().or(weights) };
    runtime.run(|context| choose(context, &data, candidates, &counts, options))
}

/// The choice of [`choose_k`] for rows in blocks, of which only the sample is fetched.
#[cfg(feature = "python")]
pub(crate) fn choose_k_of_source<T: Real>(
    context: &Context,
    source: &dyn super::Source,
    n_features: usize,
    candidates: &[usize],
    options: &Options,
) -> Result<KChoice> {
    let counts = checked_counts(candidates, n_features, options)?;
    let blocks = super::blocks::Blocks::count(context, source, n_features, options.missing)?;
    choose::<T>(context, &blocks, candidates, &counts, options)
}

/// The distinct candidates, ascending. There is at least one.
fn checked_counts(
    candidates: &[usize],
    n_features: usize,
    options: &Options,
) -> Result<Vec<usize>> {
    let mut counts = memory::copy(candidates)?;
    counts.sort_unstable();
    counts.dedup();
    ensure!(
        counts.first().is_some_and(|&least| least > 0),
        "candidates must be one or more numbers, each at least 1"
    );
    options.validate(counts[counts.len() - 1], n_features)?;
    Ok(counts)
}

fn choose<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    candidates: &[usize],
    counts: &[usize],
    options: &Options,
) -> Result<KChoice> {
    let (least, most) = (counts[0], counts[counts.len() - 1]);
    let Sample { mut table, sparse, distinct, mut warnings, .. } =
        Sample::draw(context, data, most, options, Filling::Drawn)?;
    ensure!(
        distinct >= least,
        "the least candidate is {least}, but X has only {distinct} distinct rows"
    );
    let counts = &counts[..counts.partition_point(|&count| count <= distinct)];
    let (is_full, seed) = (options.covariance == Covariance::Full, Seed(options.seed).child(1));
    let (metric, n_directions) = (options.metric, table.matrix.n_features());
    let stand_ins = sparse.map(|own| StandIns { context, rows: own.rows, n_directions, metric });
    if let Some(own) = &stand_ins {
        table.matrix = own.of_rows(Seed(options.seed).child(2))?;
    }
    let shuffled = stand_ins.map(|own| move |seed| own.of_one_cloud(seed));
    let (set, clouds) = (table.view(), shuffled.as_ref().map(|draw| draw as &Clouds<T>));
    let found = selection::scores(context, set, metric, counts, is_full, clouds, seed)?;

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
