//! Scoring numbers of clusters.
//!
//! A split scores its silhouette. That prefers a few far groups to their parts, so any number below
//! the finest split into clearly separated groups is ruled out. Without such a split, the best one
//! has to beat single clouds that are like the data.

mod clustering;
mod covariances;
mod reference;
mod score;
mod separation;
mod silhouette;
mod span;
mod sweep;
#[cfg(test)]
mod tests;

use std::iter::successors;

pub use reference::Clouds;
use score::Score;
use sweep::{Split, sweep};

use crate::data::{Matrix, Metric, Real, Rows, Weighted, distinct_rows};
use crate::error::Result;
use crate::runtime::{Context, Seed, Stage, memory};
use crate::search::Packed;
use crate::stats::{grid_steps, rounding_variance};
use crate::tuning;

/// The sample whose splits are scored.
pub struct Scored<'a, T> {
    /// Complete rows, for the search.
    pub set: Weighted<'a, T>,
    /// The same rows before their missing values were imputed. Only observed cells are scored.
    pub incomplete: Option<Rows<'a, T>>,
    pub metric: Metric,
    /// Whether these are texts along their strong directions. Every topic has separate families of
    /// paraphrases, so there a finer split does not rule out a coarser one.
    pub is_emphasised: bool,
    /// For sparse rows. Any column parts those into the rows that have it and the rest, so there
    /// separation proves nothing at all.
    pub clouds: Option<&'a Clouds<'a, T>>,
}

/// A score for each of `counts`, which ascend and are at most the number of distinct rows.
pub fn scores<T: Real>(
    context: &Context,
    &Scored { set, incomplete, metric, is_emphasised, clouds }: &Scored<T>,
    counts: &[usize],
    with_covariances: bool,
    seed: Seed,
) -> Result<Vec<f64>> {
    let splits = counts.strip_prefix(&[1]).unwrap_or(counts);
    let Some(&most) = splits.last() else { return Ok(vec![0.0]) };
    let rounding = rounding_variances(set)?;
    let narrowed = if with_covariances || incomplete.is_some() {
        None
    } else {
        span::coordinates(context, set.rows, metric, &rounding)?
    };
    let rows = narrowed.as_ref().map_or(set.rows, Matrix::rows);
    let sample = Packed::new(context, Weighted { rows, ..set })?.with_metric(metric);
    let (mut round, mut full) = (memory::with_capacity(splits.len())?, Vec::new());
    let (mut top, mut best) = (0.0, None);
    context.report(Stage::Start, 0, counts.len());
    let observed = Weighted { rows: incomplete.unwrap_or(rows), ..sample.set() };
    sweep(
        &sample,
        observed,
        &rounding,
        splits,
        seed.child(0),
        |Split { centers, clusters, score }| {
            if with_covariances {
                let seed = seed.child(1);
                let own = covariances::score(context, sample.set(), centers, &rounding, seed)?;
                memory::append(&mut full, &[own])?;
            }
            if score.silhouette > top {
                (top, best) = (score.silhouette, Some(clusters));
            }
            round.push(score);
            context.report(Stage::Start, round.len(), counts.len());
            Ok(())
        },
    )?;
    round.reverse();
    full.reverse();

    // Where covariances separate fewer groups or none, they are a worse guide than round clusters.
    let use_full = finest_separated(&full).is_some_and(|own| Some(own) >= finest_separated(&round));
    let found = if use_full { full } else { round };
    let mut is_split = clouds.is_none() && finest_separated(&found).is_some();
    let overrules =
        |score: &Score| score.is_separated && score.is_substantial(set.rows.n_features());
    let mut finest = found.iter().rposition(overrules).filter(|_| !is_emphasised);

    // With too few centres for the groups, some count merges them well and would win without a
    // warning. Far too many groups, evenly spread, look like one cloud.
    let last = found[found.len() - 1];
    let is_doubtful = !is_split || (!last.is_separated && 2 * last.n_apart >= most);
    if is_doubtful
        && !is_emphasised
        && has_more_groups(&sample, observed, &rounding, most, seed.child(3))?
    {
        (finest, is_split) = (Some(found.len() - 1), true);
    }

    let of_one = match best {
        _ if counts[0] > 1 => None,
        _ if is_split => Some(RULED_OUT),
        Some(best) => {
            Some(top * reference::shortfall(&best, set.rows, metric, clouds, seed.child(2))?)
        }
        None => Some(0.0),
    };
    let of_splits = found.iter().enumerate().map(|(index, score)| match finest {
        Some(finest) if index < finest => score.silhouette + RULED_OUT,
        _ => score.silhouette,
    });
    context.report(Stage::Start, counts.len(), counts.len());
    memory::collect(of_one.into_iter().chain(of_splits))
}

/// What is added to the score of a count that merges separated groups.
const RULED_OUT: f64 = -1.0;

fn finest_separated(ascending: &[Score]) -> Option<usize> {
    ascending.iter().rposition(|score| score.is_separated)
}

/// Whether, at some count above `most`, more than `most` clusters stand apart and hold most rows.
fn has_more_groups<T: Real>(
    sample: &Packed<T>,
    observed: Weighted<T>,
    rounding: &[f64],
    most: usize,
    seed: Seed,
) -> Result<bool> {
    let limit =
        (tuning::FAR_AHEAD * most).min(sample.rows.n_rows() / tuning::LEAST_CLUSTER_ROWS as usize);
    let limit = distinct_rows(sample.set(), Metric::Euclidean, limit)?.len();
    // With up to a quarter too many centres, three quarters of the groups are still whole.
    let steps = successors(Some(most + 1), |count| Some(count + (count / 4).max(1)));
    let counts: Vec<_> = steps.take_while(|&count| count <= limit).collect();
    let mut found = false;
    sweep(sample, observed, rounding, &counts, seed, |Split { score, .. }| {
        found |= score.n_apart > most
            && score.share_apart > 0.5
            && score.is_substantial(observed.rows.n_features());
        Ok(())
    })?;
    Ok(found)
}

/// Each column's variance from rounding to its grid.
fn rounding_variances<T: Real>(set: Weighted<T>) -> Result<Vec<f64>> {
    // Copies of so few rows that none need lie between others are groups, and not steps of a grid.
    let n_features = set.rows.n_features();
    let corners = (n_features + 1).min(set.rows.n_rows() / clustering::FEWEST_ROWS as usize);
    if distinct_rows(set, Metric::Euclidean, corners + 1)?.len() <= corners {
        return memory::zeros(n_features);
    }
    memory::collect(grid_steps(set)?.into_iter().map(rounding_variance))
}
