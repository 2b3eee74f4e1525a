//! The number of segments, and whether they are separate groups.

use crate::data::{Matrix, Rows};
use crate::encode::Columns;
use crate::error::Result;
use crate::fit::{Covariance, KChoice, Options, choose_k_of_rows};
use crate::model::Model;
use crate::runtime::{Context, memory};
use crate::tuning;

/// Two Gaussians that are `SEPARATED_DEVIATIONS` apart leave this share of their rows on the wrong side.
const MOST_DOUBT: f64 = 0.04;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separation {
    /// The rows are not one cloud, and nearly every row is sure of its segment.
    Separate,
    Overlapping,
    /// No split of the rows is better than those of single clouds that are like them.
    Slices,
}

/// Scores the `counts` as `choose_k` does, with each category weighted by its relevance. `options` has
/// the steps for the columns of `rows`.
pub fn scores(
    context: &Context,
    rows: Rows<f64>,
    counts: &[usize],
    options: &Options,
    columns: &Columns,
) -> Result<KChoice> {
    let picks =
        memory::collect((0..rows.n_rows()).step_by(rows.n_rows().div_ceil(
            tuning::SAMPLE_ROWS.max(tuning::ROWS_PER_CLUSTER * counts[counts.len() - 1]),
        )))?;
    let features = columns.encoded(rows.gather(&picks)?.rows())?;
    let mut weights = relevances(context, features.rows(), columns)?;
    if weights.iter().all(|&weight| weight == 0.0) {
        weights.fill(1.0);
    }
    // A column that these rows happen to lack altogether says nothing either.
    let is_kept =
        |&at: &usize| weights[at] > 0.0 && features.rows().iter().any(|row| !row[at].is_nan());
    let kept = memory::collect((0..weights.len()).filter(is_kept))?;
    let cells = features.rows().iter().flat_map(|row| kept.iter().map(|&at| row[at] * weights[at]));
    let scored = Matrix::new(memory::collect(cells)?, kept.len().max(1));
    // Indicators have no covariance to speak of.
    let has_levels = kept.last().is_some_and(|&last| last >= columns.n_continuous());
    let covariance = if has_levels { Covariance::Spherical } else { options.covariance };
    let options = Options { covariance, columns: None, feature_names: None, ..options.clone() };
    choose_k_of_rows(context, scored.rows(), counts, &options)
}

/// A weight for each feature: 1 for a number, and for a category the most that it explains of any
/// other column's feature, as a correlation ratio. The levels of any category lie apart by themselves,
/// so one that is unrelated to the other columns would otherwise pass for groups.
fn relevances(context: &Context, features: Rows<f64>, columns: &Columns) -> Result<Vec<f64>> {
    let mut end = columns.n_continuous();
    let mut weights = memory::filled(1.0, end)?;
    let spans = columns.categories().map(|(_, category)| {
        end += category.width();
        end - category.width()..end
    });
    let of_categories =
        context.map(spans, |span| Ok((span.len(), correlation_ratio(features, span)?)))?;
    weights.extend(of_categories.into_iter().flat_map(|(width, x)| std::iter::repeat_n(x, width)));
    Ok(weights)
}

/// The root of the greatest share of another feature's variance that lies between the levels whose
/// indicators are in `span`, less what chance would put there.
fn correlation_ratio(features: Rows<f64>, span: std::ops::Range<usize>) -> Result<f64> {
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
    let explained = (0..width).filter(|feature| !span.contains(feature)).map(|feature| {
        let levels = || sums[feature..].iter().step_by(width).filter(|own| own[0] > 0.0);
        let [count, sum, squares] = [0, 1, 2].map(|at| levels().map(|own| own[at]).sum::<f64>());
        let between = levels().map(|own| own[1] * own[1] / own[0]).sum::<f64>() - sum * sum / count;
        let share = between / (squares - sum * sum / count);
        if share.is_finite() { share.min(1.0) - by_chance / count } else { 0.0 }
    });
    Ok(explained.fold(0.0, f64::max).sqrt())
}

/// Judges the clusters of `model`, given whether `rows` look like one cloud.
pub fn separation(
    context: &Context,
    rows: Rows<f64>,
    model: &Model,
    is_one_cloud: bool,
) -> Result<Separation> {
    if is_one_cloud {
        return Ok(Separation::Slices);
    }
    let (labels, is_outlier) = model.labels_and_flags(context, rows.into())?;
    let probabilities = model.probabilities(context, rows.into())?;
    let mut excesses = memory::zeros::<f64>(model.n_clusters())?;
    for (row, line) in
        probabilities.chunks_exact(excesses.len()).enumerate().filter(|x| !is_outlier[x.0])
    {
        let own = labels[row] as usize;
        excesses[own] += 1.0 - line[own] - MOST_DOUBT;
    }
    Ok(if excesses.iter().all(|&x| x <= 0.0) {
        Separation::Separate
    } else {
        Separation::Overlapping
    })
}
