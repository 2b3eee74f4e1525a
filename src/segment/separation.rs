//! Whether segments are separate groups.

use crate::data::Rows;
use crate::error::Result;
use crate::model::Model;
use crate::runtime::{Context, memory};

/// Two Gaussians that are `SEPARATED_DEVIATIONS` apart leave this share of their rows on the wrong side.
const MOST_DOUBT: f64 = 0.04;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separation {
    /// The rows are not one cloud, and nearly every row is sure of its segment.
    Separate,
    Overlapping,
    /// No split of the rows scores better than leaving them whole.
    Slices,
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
