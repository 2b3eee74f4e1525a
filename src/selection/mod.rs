//! Scoring numbers of clusters.
//!
//! The score is the silhouette of the search's partition. The silhouette prefers a few far groups
//! to their parts, so any number below the finest partition with a valley between all neighbours is
//! ruled out. One cluster scores what data without clusters would.

mod reference;
mod silhouette;
mod tuning;
mod valley;

use silhouette::Clustering;

use crate::data::{Real, Weighted};
use crate::error::Result;
use crate::runtime::{Context, Seed, Stage, memory};
use crate::search::Packed;
use crate::stats::grid_steps;

/// A score for each of `counts`, which ascend and are at most the number of distinct rows.
pub fn scores<T: Real>(
    context: &Context,
    set: Weighted<T>,
    counts: &[usize],
    seed: Seed,
) -> Result<Vec<f64>> {
    let (sample, steps) = (Packed::new(context, set)?, grid_steps(set)?);
    let mut scores = memory::zeros(counts.len())?;
    let (mut finest_separated, mut best) = (0, None);
    for (index, &count) in counts.iter().enumerate().filter(|candidate| *candidate.1 > 1) {
        context.report(Stage::Start, index, counts.len());
        let clusters = Clustering::search(&sample, count, &steps, seed)?;
        scores[index] = clusters.silhouette()?;
        if valley::all_separated(&clusters, seed)? {
            finest_separated = index;
        }
        if best.as_ref().is_none_or(|&(top, _)| scores[index] > scores[top]) {
            best = Some((index, clusters));
        }
    }
    if let (Some((top, clusters)), 0, 1) = (best, finest_separated, counts[0]) {
        let mut inliers = memory::with_capacity(set.rows.n_rows())?;
        inliers.extend(clusters.each.iter().flat_map(|cluster| &cluster.inliers));
        scores[0] = reference::silhouette(context, set, &inliers, &steps, counts[top], seed)?;
    }
    scores[..finest_separated].iter_mut().for_each(|score| *score -= 1.0);
    context.report(Stage::Start, counts.len(), counts.len());
    Ok(scores)
}
