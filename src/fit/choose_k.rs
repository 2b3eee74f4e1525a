//! Choosing the number of clusters.

use super::sample::Sample;
use super::{Options, Warning};
use crate::data::{Real, Rows, Weighted, rescaled_weights};
use crate::error::{Result, ensure};
use crate::runtime::{Runtime, Seed, memory};
use crate::selection;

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

/// Scores each candidate number of round clusters. Of the options it uses `scale`, `sample_size`
/// and `seed`.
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
    rows.check("X")?;
    let mut counts = memory::copy(candidates)?;
    counts.sort_unstable();
    counts.dedup();
    let [least, most] = [counts.first(), counts.last()].map(|count| count.copied().unwrap_or(0));
    ensure!(least > 0, "candidates must be one or more numbers, each at least 1");
    options.validate(most, rows.n_features())?;
    let rescaled = rescaled_weights(weights, rows.n_rows())?;
    let data = Weighted { rows, weights: rescaled.as_deref().or(weights) };
    runtime.run(|context| {
        let sample = Sample::draw(context, &data, most, options)?;
        let set = sample.table.view();
        let distinct = sample.distinct;
        ensure!(
            distinct >= least,
            "the least candidate is {least}, but X has only {distinct} distinct rows"
        );
        counts.retain(|&count| count <= distinct);
        let found = selection::scores(context, set, &counts, Seed(options.seed).child(1))?;
        let score = |k: usize| counts.binary_search(&k).map_or(f64::NEG_INFINITY, |at| found[at]);
        let best =
            counts.iter().fold(least, |best, &k| if score(k) > score(best) { k } else { best });
        let scores = candidates.iter().map(|&k| score(k)).collect();
        Ok(KChoice { best, candidates: candidates.to_vec(), scores, warnings: sample.warnings })
    })
}
