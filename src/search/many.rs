//! The search for many clusters: cut the sample into too many pieces and merge them, then do the
//! same a few times with the rows that fit worst. Its steps do not grow in number with the clusters.

use super::merging::Pieces;
use super::objective::{Objective, Step};
use super::partition::Partition;
use super::{Packed, random_rows};
use crate::data::Real;
use crate::effort::Effort;
use crate::error::Result;
use crate::runtime::{Seed, Stage, memory};
use crate::tuning;

pub fn search<'a, T: Real>(
    sample: &'a Packed<T>,
    n_clusters: usize,
    seed: Seed,
    reported: bool,
) -> Result<(Partition<'a, T>, Objective)> {
    let is_quick = sample.effort == Effort::Low;
    let wanted = (tuning::PIECES_PER_CLUSTER - usize::from(is_quick)) * n_clusters;
    let n_pieces = wanted.min(sample.rows.n_rows() / 2).max(n_clusters);
    let first = Partition::new(sample, random_rows(sample, n_pieces, seed.child(0))?)?;
    let mut objective = Objective::at_scale_of(&first)?;
    let mut partition = Partition::new(sample, Pieces::of(&first, objective)?.merged(n_clusters)?)?;
    let n_rounds = if is_quick { 1 } else { tuning::STEPS };
    // Work limit: k × n × d.
    let work = n_clusters * sample.rows.values().len();
    let is_costly = sample.effort != Effort::High && work > tuning::ROUND_WORK;
    for round in 1..=n_rounds {
        if reported {
            sample.context.report(Stage::Start, round, n_rounds + 1);
        }
        objective = objective.finer(Objective::at_scale_of(&partition)?);
        let before = objective.value(&partition)?;
        let pieces = with_new_pieces(partition, objective, n_clusters, seed.child(round))?;
        partition = Partition::new(sample, pieces.merged(n_clusters)?)?;
        let typical = sample.rows.n_rows() as f64 * objective.loss(objective.median);
        let gain = (before - objective.value(&partition)?) / typical;
        if is_costly && gain < tuning::LEAST_ROUND_GAIN {
            break;
        }
    }
    Ok((partition, objective))
}

/// The clusters, and up to `limit` new pieces among the rows that fit them worst.
pub(super) fn with_new_pieces<'a, T: Real>(
    mut partition: Partition<'a, T>,
    objective: Objective,
    limit: usize,
    seed: Seed,
) -> Result<Pieces<'a, T>> {
    let (sample, n_clusters) = (partition.sample, partition.n_clusters());
    let picks = misfits(&partition, objective, seed.child(0))?;
    let n_pieces = (picks.len() / tuning::NEIGHBOURS).min(limit);
    if n_pieces > 0 {
        let table = sample.set().gather(&picks)?;
        let pool = sample.with_rows(table.view())?;
        let seeded = Partition::new(&pool, random_rows(&pool, n_pieces, seed.child(1))?)?;
        // A lone row is no rival to a mean, so the pieces take one step before they compete.
        let pieces = Partition::new(
            &pool,
            seeded.weighted_means(Objective::at_scale_of(&seeded)?, Step::Descent)?,
        )?;
        for (&row, (piece, squared, _)) in picks.iter().zip(pieces.rows()) {
            if squared < partition.nearest[row] {
                partition.labels[row] = (n_clusters + piece) as u32;
                partition.nearest[row] = squared;
            }
        }
        memory::append(&mut partition.centers.values, &pieces.centers.values)?;
    }
    Pieces::of(&partition, objective)
}

/// Some of the rows beyond the cap, and those that are least sure of their centre, ascending. The
/// rows of a cluster without a centre are those, and the rows in a heavy tail mostly are not.
fn misfits<T: Real>(
    partition: &Partition<T>,
    objective: Objective,
    seed: Seed,
) -> Result<Vec<usize>> {
    let (nearest, second) = (&partition.nearest, &partition.second);
    let is_within = |row: &usize| nearest[*row].as_f64() < objective.cap;
    let mut far = memory::collect((0..nearest.len()).filter(|row| !is_within(row)))?;
    seed.shuffle(&mut far);
    far.truncate((tuning::MISFIT_SHARE * nearest.len() as f64) as usize);

    let doubt =
        |row: usize| (nearest[row].as_f64() / second[row].as_f64().max(f64::MIN_POSITIVE), row);
    let mut doubts = memory::collect((0..nearest.len()).filter(is_within).map(doubt))?;
    let count = (tuning::MISFIT_SHARE * doubts.len() as f64) as usize;
    if count > 0 {
        doubts.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    }
    let mut rows = memory::collect(doubts[..count].iter().map(|pair| pair.1).chain(far))?;
    rows.sort_unstable();
    Ok(rows)
}
