//! Scoring numbers of segments.
//!
//! Numbers alone are scored as `choose_k` does. But the levels of any category lie apart by themselves,
//! so distances would split every group by every category. The likelihood gains nothing from such a
//! split, and scores the tables whose categories matter.

use std::ops::Range;

use super::AT_ONCE;
use crate::data::{Matrix, Rows, WeightedBlock};
use crate::encode::Columns;
use crate::error::{Error, Result};
use crate::fit::{Covariance, KChoice, Options, Plan, Warning, choose_k_of_rows, train};
use crate::runtime::{Context, Stage, memory};
use crate::tuning;

/// The scores of some numbers of segments.
pub struct Scores {
    pub all: KChoice,
    /// The name of the score.
    pub measure: &'static str,
    /// A split that is this near to the top score ties with it.
    noise: f64,
}

impl Scores {
    /// The scores of the `candidates`, whose best is the smallest that ties with the top one.
    pub fn among(&self, candidates: &[usize]) -> KChoice {
        let scored = || {
            let all = self.all.candidates.iter().copied().zip(self.all.scores.iter().copied());
            all.filter(|(count, _)| candidates.contains(count))
        };
        let choice = KChoice::new(scored());
        let top = scored().map(|(_, score)| score).fold(f64::NEG_INFINITY, f64::max);
        let ties = |&(count, score): &(usize, f64)| count > 1 && score > top - self.noise;
        let best = scored().find(ties).map_or(choice.best, |(count, _)| count.min(choice.best));
        KChoice { best, ..choice }
    }
}

/// The scores of `counts`, which ascend from 1. `options` has the `columns` of `rows`.
pub fn scores(
    context: &Context,
    rows: Rows<f64>,
    counts: &[usize],
    options: &Options,
    columns: &Columns,
) -> Result<Scores> {
    let at_most = |size: usize| {
        let size = size.max(tuning::ROWS_PER_CLUSTER * counts[counts.len() - 1]).min(rows.n_rows());
        rows.gather(&memory::collect((0..size).map(|at| at * rows.n_rows() / size))?)
    };
    let (features, n_numbers) =
        (columns.encoded(at_most(tuning::SAMPLE_ROWS)?.rows())?, columns.n_continuous());
    let mut end = n_numbers;
    let spans = columns.categories().map(|(_, category)| {
        end += category.width();
        end - category.width()..end
    });
    if context.map(spans, |span| is_related(features.rows(), span))?.contains(&true) {
        let scores = likelihood_gains(
            context,
            at_most(tuning::RESAMPLE_ROWS)?.rows(),
            counts,
            options,
            columns,
        )?;
        let all = KChoice::new(counts.iter().copied().zip(scores));
        return Ok(Scores {
            all,
            measure: "the gain in likelihood, discounted for more segments",
            noise: 0.0,
        });
    }
    // Unrelated categories are left out, unless there is nothing else. Indicators have no covariance.
    let (width, covariance) = match n_numbers {
        0 => (features.n_features(), Covariance::Spherical),
        _ => (n_numbers, options.covariance),
    };
    let scored = Matrix::stack(features.rows().iter().map(|row| &row[..width]), width)?;
    let options = Options { covariance, columns: None, feature_names: None, ..options.clone() };
    let all = choose_k_of_rows(context, scored.rows(), counts, &options)?;
    let noise = tuning::SILHOUETTE_DEVIATION / (scored.n_rows() as f64).sqrt();
    Ok(Scores {
        all,
        measure: "the silhouette, and a smaller number wins if it is within sampling noise",
        noise,
    })
}

/// For each count k, (L_k - L_1 - p / n) / √(ln k), where L is the mean log-likelihood of a row and its
/// label under a quick fit, and p the number of added parameters. Real tables gain from any number of
/// segments, so without the divisor the largest would nearly always win.
fn likelihood_gains(
    context: &Context,
    rows: Rows<f64>,
    counts: &[usize],
    options: &Options,
    columns: &Columns,
) -> Result<Vec<f64>> {
    let options = Options { covariance: Covariance::Full, ..options.clone() };
    let is_too_small = |warning: &Warning| matches!(warning, Warning::SmallCluster { .. });
    let likelihood = |&n_clusters: &usize| {
        let plan =
            Plan { is_reported: false, ..Plan::new(&options, n_clusters, rows.n_features())? };
        match train(context, &WeightedBlock::from(rows), &plan) {
            Ok(trained) if n_clusters > 1 && trained.warnings.iter().any(is_too_small) => {
                Ok(f64::NEG_INFINITY)
            }
            Ok(trained) => trained.model.completed_log_likelihood(context, rows),
            // The rows cannot fill so many clusters.
            Err(Error::Refused { .. }) if n_clusters > 1 => Ok(f64::NEG_INFINITY),
            Err(error) => Err(error),
        }
    };
    let mut likelihoods = Vec::new();
    for some in counts.chunks(AT_ONCE) {
        context.report(Stage::Start, likelihoods.len(), counts.len());
        likelihoods.extend(context.map(some, likelihood)?);
    }
    // A covariance counts half, since it is shrunk toward the pooled one.
    let n_numbers = columns.n_continuous() as f64;
    let per_cluster = (columns.n_features() - columns.categories().count()) as f64
        + n_numbers * (n_numbers + 1.0) / 4.0;
    memory::collect(counts.iter().zip(&likelihoods).map(|(&count, own)| {
        let gain = own - likelihoods[0] - (count - 1) as f64 * per_cluster / rows.n_rows() as f64;
        if count == 1 { 0.0 } else { gain / libm::log(count as f64).sqrt() }
    }))
}

/// Whether more of some other feature's variance lies between the levels whose indicators are in
/// `span` than chance would put there.
fn is_related(features: Rows<f64>, span: Range<usize>) -> Result<bool> {
    let (width, n_levels) = (features.n_features(), span.len());
    // For each level and feature: the number of cells, their sum, and the sum of their squares.
    let mut sums = memory::zeros::<[f64; 3]>(n_levels * width)?;
    for row in features.iter() {
        let Some(level) = row[span.clone()].iter().position(|&x| x > 0.0) else { continue };
        for (own, x) in sums[level * width..].iter_mut().zip(row).filter(|cell| !cell.1.is_nan()) {
            let x = x.clamp(-tuning::WILD_DEVIATIONS, tuning::WILD_DEVIATIONS);
            *own = [own[0] + 1.0, own[1] + x, own[2] + x * x];
        }
    }
    // Unrelated, the share times the rows is about chi-squared, with a degree for each level but one.
    let degrees = n_levels as f64 - 1.0;
    let by_chance = degrees
        + tuning::CUTOFF_DEVIATIONS * (2.0 * degrees).sqrt()
        + 2.0 * libm::log(width as f64);
    Ok((0..width).filter(|feature| !span.contains(feature)).any(|feature| {
        let levels = || sums[feature..].iter().step_by(width).filter(|own| own[0] > 0.0);
        let [count, sum, squares] = [0, 1, 2].map(|at| levels().map(|own| own[at]).sum::<f64>());
        let between = levels().map(|own| own[1] * own[1] / own[0]).sum::<f64>() - sum * sum / count;
        let share = between / (squares - sum * sum / count);
        share.is_finite() && share.min(1.0) * count > by_chance
    }))
}
