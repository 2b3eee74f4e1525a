//! Showing a row only the centres that are likely to win it, while a fit of many clusters looks for them.
//!
//! About √k leaders stand among the k centres. A row meets the leaders, and then the shortlist of the
//! nearest one. A few rows that do meet every centre decide how long the lists are. Where the centres
//! have no neighbourhoods, the lists would be too long to save time, and there are none.

use super::neighbours::{few_nearest, nearest_labels};
use super::{Clusters, members};
use crate::data::{Block, Matrix, Real, Rows};
use crate::effort::Effort;
use crate::error::Result;
use crate::kernel::{GROUP, Panel};
use crate::runtime::{Context, memory};
use crate::stats::{mean, rank};
use crate::tuning;

/// Leaders and lists come in multiples of this, which is what the kernels measure at once.
const RUN: usize = 32;
/// The rows of one leader that are gathered at once, so that they stay in the second-level cache.
pub const GATHERED: usize = 1024;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Shortlists {
    pub leaders: Matrix<f64>,
    /// For each leader, the labels of its centres, ascending.
    pub lists: Vec<Vec<usize>>,
}

impl Shortlists {
    /// For `n_rows` that are like those of `sample`. `None` if `effort` allows none, or they would not pay.
    pub fn new<T: Real>(
        context: &Context,
        centers: Rows<T>,
        sample: Rows<T>,
        n_rows: usize,
        effort: Effort,
    ) -> Result<Option<Self>> {
        let n_leaders = centers.n_rows().isqrt().next_multiple_of(RUN);
        let longest = longest_that_pays(centers, n_leaders, n_rows);
        // Shorter lists are seldom enough, so it does not pay to try for them.
        let Some(missed_share) = effort.missed_share().filter(|_| longest >= 4 * RUN) else {
            return Ok(None);
        };
        let leaders = leaders_of(context, centers, n_leaders)?;
        let detours = detours(context, centers, leaders.rows())?;

        let probes = spaced(sample, tuning::PROBES)?;
        let (winners, _) = few_nearest(context, probes.rows(), centers, 1)?;
        let (routes, _) = few_nearest(context, probes.rows(), leaders.rows(), 1)?;
        let mut needs = memory::collect(routes.iter().zip(&winners).map(|(&leader, &winner)| {
            let line = detours.row(leader as usize);
            line.iter().filter(|&&detour| detour <= line[winner as usize]).count()
        }))?;
        needs.sort_unstable();
        let length = needs[rank(1.0 - missed_share, needs.len()) - 1].next_multiple_of(RUN);
        if length > longest {
            return Ok(None);
        }
        let lists = context.map(detours.rows().iter(), |line| {
            let order = |a: &T, b: &T| a.as_f64().total_cmp(&b.as_f64());
            let limit = *memory::copy(line)?.select_nth_unstable_by(length - 1, order).1;
            memory::collect((0..line.len()).filter(|&label| line[label] <= limit))
        })?;
        Ok(Some(Self { leaders: leaders.rows().cast()?, lists }))
    }

    /// Like `new`. Only round clusters of dense rows can have shortlists.
    pub fn of<T: Real>(
        context: &Context,
        clusters: &Clusters,
        sample: Block<T>,
        n_rows: usize,
        effort: Effort,
    ) -> Result<Option<Self>> {
        match sample {
            Block::Dense(sample) if clusters.is_round() => {
                Self::new(context, clusters.centers.rows().cast()?.rows(), sample, n_rows, effort)
            }
            _ => Ok(None),
        }
    }

    /// Like [`few_nearest`], among the centres on each row's list.
    pub fn few_nearest<T: Real>(
        &self,
        context: &Context,
        rows: Rows<T>,
        centers: Rows<T>,
        count: usize,
    ) -> Result<(Vec<u32>, Vec<T>)> {
        let routes = nearest_labels(context, rows, self.leaders.rows().cast()?.rows())?;
        let followers = members(&routes, self.lists.len())?;
        let tasks = memory::collect(self.tasks(&followers, 4 * GATHERED))?;
        let found = context.map(&tasks, |&(list, picks)| {
            few_nearest(context, rows.gather(picks)?.rows(), centers.gather(list)?.rows(), count)
        })?;
        let len = rows.n_rows() * count;
        let (mut labels, mut squared) = (memory::zeros(len)?, memory::zeros(len)?);
        for ((list, picks), (places, distances)) in tasks.into_iter().zip(found) {
            let outputs = picks.iter().flat_map(|row| row * count..(row + 1) * count);
            for (output, (place, distance)) in outputs.zip(places.into_iter().zip(distances)) {
                (labels[output], squared[output]) = (list[place as usize] as u32, distance);
            }
        }
        Ok((labels, squared))
    }

    /// Each list with up to `most` of its leader's `followers` at a time.
    pub fn tasks<'a>(
        &'a self,
        followers: &'a [Vec<usize>],
        most: usize,
    ) -> impl Iterator<Item = (&'a [usize], &'a [usize])> {
        let each = self.lists.iter().zip(followers);
        each.flat_map(move |(list, rows)| rows.chunks(most).map(move |some| (&list[..], some)))
    }
}

/// [`few_nearest`], through shortlists where `effort` allows them and they pay.
pub fn likely_nearest<T: Real>(
    context: &Context,
    rows: Rows<T>,
    centers: Rows<T>,
    count: usize,
    effort: Effort,
) -> Result<(Vec<u32>, Vec<T>)> {
    match Shortlists::new(context, centers, rows, rows.n_rows(), effort)? {
        Some(shortlists) => shortlists.few_nearest(context, rows, centers, count),
        None => few_nearest(context, rows, centers, count),
    }
}

/// The longest lists that halve the time. Costs are those of one row, in centres that it could meet instead.
fn longest_that_pays<T: Real>(centers: Rows<T>, n_leaders: usize, n_rows: usize) -> usize {
    // Routing and gathering a row, as measured: a fixed cost, and one that matters in few columns.
    const ROUTING: [usize; 2] = [80, 1500];
    // Preparing a list's centres takes as long as this many rows take to meet them.
    const PREPARING: usize = 300;
    let routing = ROUTING[0] + ROUTING[1] / (centers.n_features() + 4);
    // Making the lists may be in vain, so it must be a small part of what it could save.
    let making = tuning::PROBES + 2 * tuning::STEPS * n_leaders;
    let is_affordable = n_rows >= 8 * making;
    let preparing = PREPARING * n_leaders;
    let room = (centers.n_rows() / 2).saturating_sub(n_leaders + routing);
    if is_affordable { room * n_rows / (n_rows + preparing) } else { 0 }
}

/// Up to `count` rows, evenly spaced.
fn spaced<T: Real>(rows: Rows<T>, count: usize) -> Result<Matrix<T>> {
    let count = count.min(rows.n_rows());
    rows.gather(&memory::collect((0..count).map(|index| index * rows.n_rows() / count))?)
}

/// A rough k-means of the centres.
fn leaders_of<T: Real>(context: &Context, centers: Rows<T>, count: usize) -> Result<Matrix<T>> {
    let mut leaders = spaced(centers, count)?;
    for _ in 1..tuning::STEPS {
        let groups = members(&nearest_labels(context, centers, leaders.rows())?, count)?;
        for (leader, group) in groups.iter().enumerate().filter(|group| !group.1.is_empty()) {
            let middle = mean(centers, group.iter().map(|&center| (center, 1.0)))?;
            leaders.row_mut(leader).copy_from_slice(&middle);
        }
    }
    Ok(leaders)
}

/// For each leader, how much each centre's squared distance to it exceeds that to the centre's nearest
/// leader. The distance alone would fill every list with the centres in the middle of all.
fn detours<T: Real>(context: &Context, centers: Rows<T>, leaders: Rows<T>) -> Result<Matrix<T>> {
    let (panel, n_centers) = (Panel::new(context.level, centers)?, centers.n_rows());
    let mut lines = memory::zeros::<T>(leaders.n_rows() * n_centers)?;
    let per_task = 4 * GROUP;
    context.map(lines.chunks_mut(per_task * n_centers).enumerate(), |(task, lines)| {
        let some = leaders.slice(task * per_task..(task + 1) * per_task);
        panel.distance_lines::<false>(context.level, some, lines);
        Ok(())
    })?;
    // A centre whose squares overflow is then as near to one leader as to another, and on every list.
    lines.iter_mut().for_each(|x| *x = x.min(T::max_value()));
    let mut least = memory::copy(&lines[..n_centers])?;
    for line in lines.chunks_exact(n_centers) {
        least.iter_mut().zip(line).for_each(|(least, &x)| *least = least.min(x));
    }
    Matrix::new(lines, n_centers).rows().map(|center, squared| squared - least[center])
}
