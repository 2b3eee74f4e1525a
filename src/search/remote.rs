//! Small groups far from all other rows, which may be true clusters or clumps of outliers.
//!
//! Any objective rewards a centre on a tight, far clump. So such a group is set aside, the rest is
//! searched again, and the group gets a centre back only if the rest has one to spare.

use super::Search;
use super::objective::{Objective, Step};
use super::pairs::{Modes, Pair};
use super::partition::Partition;
use crate::clusters::members;
use crate::data::{Matrix, Real, distinct_rows};
use crate::error::Result;
use crate::kernel::squared_distance;
use crate::runtime::{Seed, memory};
use crate::stats::DisjointSets;
use crate::tuning;

/// A group that was set aside, as one of the centres that it had.
#[derive(Clone)]
pub struct Remote<T> {
    center: Vec<T>,
    /// Its share of the sample.
    pub share: f64,
    /// Whether the two centres that were merged for it may have been two clusters.
    pub is_doubtful: bool,
}

/// What makes a group small.
#[derive(Clone, Copy)]
pub enum Small {
    /// It is below this share of the sample. Then it never gets a centre.
    Below(f64),
    /// It is well below the average cluster, by more than chance if the rows are a random sample.
    BesideAverage { is_sampled: bool },
}

/// What a review has found.
pub struct Review<T> {
    /// Those that replace the centres of the search, unless they stand.
    pub centers: Option<Matrix<T>>,
    /// The small, remote groups that have a centre.
    pub served: Vec<Remote<T>>,
}

pub fn review<T: Real>(search: &Search<T>, small: Small, seed: Seed) -> Result<Review<T>> {
    let (sample, n_clusters) = (search.partition.sample, search.partition.n_clusters());
    let (mut groups, mut kept) = set_aside(search, small, sample.rows.n_rows())?;
    let first_groups = groups.clone();
    let as_it_was = |served| Ok(Review { centers: None, served });
    let is_default = matches!(small, Small::BesideAverage { .. });
    // Work limit: moves of a centre × k × n × d.
    let work = groups.len() * n_clusters * sample.rows.values().len();
    if groups.is_empty() || (is_default && work > tuning::SPARE_WORK) {
        return as_it_was(groups);
    }
    // The centres that one group frees can go to another, so this repeats.
    let mut rest = sample.set().gather(&kept)?;
    for round in 1.. {
        if distinct_rows(rest.view(), sample.metric, n_clusters)?.len() < n_clusters {
            break;
        }
        let packed = sample.with_rows(rest.view())?;
        let again = Search::run(&packed, n_clusters, seed.child(round), false)?;
        let more;
        (more, kept) = set_aside(&again, small, sample.rows.n_rows())?;
        if !more.is_empty() && round < tuning::LONG_STEPS {
            groups.extend(more);
            rest = rest.view().gather(&kept)?;
            continue;
        }
        groups.retain(|_| is_default);
        let n_groups = groups.len();
        let (centers, served) = give_back(again, groups, sample.rows.n_rows())?;
        let is_unchanged = is_default && served.len() == n_groups && round == 1;
        return Ok(Review { centers: (!is_unchanged).then_some(centers), served });
    }
    as_it_was(first_groups)
}

/// The clusters of the small, remote groups, and the rows of all others. Shares are of `n_rows`.
///
/// Two clusters are in one group if each one's centre is within the cap of the other's. Given a least
/// size that all clusters could have, a smaller one must also share a mode with the other. Once rows
/// have been set aside, that size must be well below the average: otherwise each search of the rest
/// finds another true cluster just under it.
pub fn set_aside<T: Real>(
    Search { partition, objective, .. }: &Search<T>,
    small: Small,
    n_rows: usize,
) -> Result<(Vec<Remote<T>>, Vec<usize>)> {
    let (sizes, n_clusters) = (objective.sizes(partition)?, partition.n_clusters());
    let average = partition.labels.len() as f64 / n_clusters as f64;
    let (limit, by_modes) = match small {
        Small::Below(share) => {
            let is_rest = partition.labels.len() < n_rows;
            let room = if is_rest { tuning::SMALL_OF_AVERAGE * average } else { average };
            (share * n_rows as f64, share * n_rows as f64 <= room)
        }
        Small::BesideAverage { is_sampled } => {
            let chance = if is_sampled { tuning::VALLEY_ERRORS * average.sqrt() } else { 0.0 };
            let most = (tuning::WILD_SHARE + tuning::RARE_SHARE) * n_rows as f64;
            ((tuning::SMALL_OF_AVERAGE * average).min(average - chance).min(most), false)
        }
    };
    let (centers, mut linked) = (&partition.centers, DisjointSets::new(n_clusters)?);
    let rows = if by_modes { members(&partition.labels, n_clusters)? } else { Vec::new() };
    for own in (0..n_clusters).filter(|&own| sizes[own] < limit) {
        partition.sample.context.check_cancelled()?;
        for other in (0..n_clusters).filter(|&other| other != own) {
            if squared_distance(centers.row(own), centers.row(other)) <= objective.cap
                && !(by_modes
                    && Pair::new(partition, &rows, [own, other])?
                        .modes(partition, objective.median)?
                        == Modes::Two)
            {
                linked.merge(own, other);
                if sizes[other] >= limit {
                    break;
                }
            }
        }
    }
    let mut totals = memory::zeros::<f64>(n_clusters)?;
    (0..n_clusters).for_each(|own| totals[linked.root(own)] += sizes[own]);
    // If every group is small, the largest stays.
    let limit = limit.min(totals.iter().copied().fold(0.0, f64::max));
    let is_remote = memory::collect((0..n_clusters).map(|own| totals[linked.root(own)] < limit))?;
    let mut groups = Vec::new();
    for own in (0..n_clusters).filter(|&own| is_remote[own]) {
        let (center, share) = (memory::copy(centers.row(own))?, sizes[own] / n_rows as f64);
        groups.push(Remote { center, share, is_doubtful: false });
    }
    let rows = 0..partition.labels.len();
    Ok((groups, memory::collect(rows.filter(|&row| !is_remote[partition.labels[row] as usize]))?))
}

/// Gives the centres that the rest can spare to the `groups`, largest first. Returns all the centres,
/// and the groups that got one.
fn give_back<T: Real>(
    Search { mut partition, objective, .. }: Search<T>,
    mut groups: Vec<Remote<T>>,
    n_rows: usize,
) -> Result<(Matrix<T>, Vec<Remote<T>>)> {
    groups.sort_by(|a, b| b.share.total_cmp(&a.share));
    // The finest scale of the search can have a larger median than that of its result.
    let median = Objective::at_scale_of(&partition)?.median;
    let (mut n_served, mut is_doubtful) = (0, false);
    while let Some(group) = groups.get(n_served)
        && let Some(pair) = spare_for(&partition, median, group.share * n_rows as f64)?
    {
        is_doubtful = pair.modes(&partition, median)? == Modes::Doubtful;
        let fewer = partition.sample.metric.project_all(pair.merged(&partition.centers)?);
        partition = Partition::new(partition.sample, fewer)?.descend(
            objective,
            Step::Centering,
            tuning::LONG_STEPS,
        )?;
        n_served += 1;
    }
    groups.truncate(n_served);
    // The closest pairs go first, so only the last is in doubt, and only if no centre is still spare.
    if is_doubtful {
        groups[n_served - 1].is_doubtful = spare_for(&partition, median, 0.0)?.is_none();
    }
    for group in &groups {
        memory::append(&mut partition.centers.values, &group.center)?;
    }
    Ok((partition.centers, groups))
}

/// The closest two neighbours that may be pieces of one cluster, or of which one is below this `size`.
fn spare_for<T: Real>(partition: &Partition<T>, median: f64, size: f64) -> Result<Option<Pair>> {
    Pair::closest(partition, |pair| {
        Ok(pair.sizes.iter().any(|&own| own < size) || pair.modes(partition, median)? != Modes::Two)
    })
}
