//! IOD's recursion as a branch and bound, in memory linear in the rows.
//!
//! Three facts prune it. A split's first radius never falls as the split grows, so a bound passes
//! down. A row's neighbourhood only widens as rows leave, so old radii are lower bounds. And the
//! remainders are nested, so one count rules a row out for a whole range of splits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::Plan;
use crate::data::{Matrix, Real, Rows};
use crate::error::{Error, Result};
use crate::kernel::{GROUP, Panel};
use crate::paper::{ordered_squared_distances, tightest_ball};
use crate::runtime::{Context, Stage, items_per_task, memory};
use crate::stats::{nth_smallest, rank};

/// Widens each bound past rounding, so that pruning never decides a close call.
const SLACK: f64 = 1e-6;
/// A first search over every eighth split gives the full search a tight bound to start from.
const COARSE_STRIDE: usize = 8;

/// The chosen rows, outermost first, and their cost.
pub fn solve<T: Real>(
    context: &Context,
    rows: Rows<T>,
    n_clusters: usize,
    plan: Plan,
) -> Result<(Vec<usize>, f64)> {
    if n_clusters == 1 {
        let ball = tightest_ball(context, rows, rank(1.0 - plan.beta, rows.n_rows()))?;
        return Ok((vec![ball.index], ball.squared_radius.as_f64().sqrt()));
    }
    let floors = ordered_squared_distances(context, rows, plan.m1)?;
    let members =
        floors.into_iter().enumerate().map(|(row, floor)| Member { row, floor, exact: true });
    let mut members = memory::collect(members)?;
    let panel = Panel::new(context.level, rows)?;
    let mut best: Option<Solution> = None;
    for stride in [COARSE_STRIDE, 1].into_iter().skip(usize::from(n_clusters == 2)) {
        let search = Search { context, rows, plan, stride, n_clusters };
        let limit = best.map_or(f64::INFINITY, |best| best.cost);
        best = search.best_split(&mut members, &panel, n_clusters, limit)?;
    }
    let best = best.ok_or_else(|| Error::Internal("iod found no feasible split".into()))?;
    Ok((best.centers.into_iter().rev().collect(), best.cost))
}

#[derive(Clone, Copy)]
struct Member<T> {
    row: usize,
    /// A lower bound on the squared distance to its `m1`-th neighbour in the current set.
    floor: T,
    exact: bool,
}

struct Solution {
    cost: f64,
    split: usize,
    /// Innermost first.
    centers: Vec<usize>,
}

/// A set, farthest from its centre first, so that every remainder is a prefix.
struct Ordered<T> {
    center: usize,
    members: Vec<Member<T>>,
    matrix: Matrix<T>,
    panel: Panel<T>,
    /// For each split worth trying: the rows left, and the radius of the rows taken.
    splits: Vec<(usize, f64)>,
}

/// The best solution so far for one set, and the cost that a solution may not exceed.
struct Incumbent {
    limit: f64,
    best: Mutex<Option<Solution>>,
}

impl Incumbent {
    fn best(&self) -> std::sync::MutexGuard<'_, Option<Solution>> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What the remainder of this split may cost, if anything. Ties go to the earliest split.
    fn budget(&self, split: usize, first_radius: f64) -> Option<f64> {
        let limit = match &*self.best() {
            Some(best) if best.split < split => best.cost.next_down(),
            Some(best) => best.cost,
            None => self.limit,
        };
        let budget = if limit.is_finite() { limit - first_radius + limit * SLACK } else { limit };
        (first_radius <= limit).then_some(budget)
    }

    fn offer(&self, solution: Solution) {
        let mut best = self.best();
        let wins = best
            .as_ref()
            .is_none_or(|best| (solution.cost, solution.split) < (best.cost, best.split));
        if wins && solution.cost <= self.limit {
            *best = Some(solution);
        }
    }
}

struct Search<'a, T> {
    context: &'a Context<'a>,
    rows: Rows<'a, T>,
    plan: Plan,
    stride: usize,
    n_clusters: usize,
}

impl<T: Real> Search<'_, T> {
    /// The exact optimum for `members`, which are the first rows of `panel`, if it costs at most
    /// `limit`. Raises their floors on the way.
    fn best_split(
        &self,
        members: &mut [Member<T>],
        panel: &Panel<T>,
        n_clusters: usize,
        limit: f64,
    ) -> Result<Option<Solution>> {
        self.context.check_cancelled()?;
        let Some(mut set) = self.order(members, panel, n_clusters, limit)? else {
            return Ok(None);
        };
        let incumbent = Incumbent { limit, best: Mutex::new(None) };
        let descend = |members: &mut [Member<T>], split: usize| {
            let (left, radius) = set.splits[split];
            if let Some(budget) = incumbent.budget(split, radius)
                && let Some(rest) =
                    self.best_split(&mut members[..left], &set.panel, n_clusters - 1, budget)?
            {
                incumbent.offer(Solution {
                    cost: radius + rest.cost,
                    split,
                    centers: rest.centers,
                });
            }
            Ok(())
        };
        if n_clusters == 2 {
            let candidates = memory::collect(0..set.splits[0].0)?;
            self.last_center(&set, 0..set.splits.len(), &candidates, &incumbent)?;
        } else if n_clusters == self.n_clusters {
            let done = std::sync::atomic::AtomicUsize::new(0);
            self.context.map(0..set.splits.len(), |split| {
                descend(&mut memory::copy(&set.members)?, split)?;
                if self.stride == 1 {
                    let done = done.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
                    self.context.report(Stage::Start, done, set.splits.len());
                }
                Ok(())
            })?;
        } else {
            (0..set.splits.len()).try_for_each(|split| descend(&mut set.members, split))?;
        }
        let mut best = incumbent.best().take();
        if let Some(best) = &mut best {
            best.centers.push(set.center);
        }
        Ok(best)
    }

    /// The row with the tightest neighbourhood. Only rows whose floor is lowest are measured.
    fn densest(
        &self,
        members: &mut [Member<T>],
        panel: &Panel<T>,
        scratch: &mut [T],
    ) -> Result<usize> {
        let key = |floor: T| bytemuck::cast::<T, T::Key>(floor);
        let entries =
            members.iter().enumerate().map(|(at, m)| Reverse((key(m.floor), m.row, at, m.exact)));
        let mut queue = BinaryHeap::from(memory::collect(entries)?);
        while let Some(Reverse((_, row, at, exact))) = queue.pop() {
            if exact {
                return Ok(row);
            }
            self.context.check_cancelled()?;
            panel.distances(self.context.level, self.rows.row(row), scratch);
            members[at].floor = nth_smallest(scratch, self.plan.m1);
            queue.push(Reverse((key(members[at].floor), row, at, true)));
        }
        Err(Error::Internal("iod reached an empty set".into()))
    }

    /// `None` if no split can come in under `limit`.
    fn order(
        &self,
        members: &mut [Member<T>],
        panel: &Panel<T>,
        n_clusters: usize,
        limit: f64,
    ) -> Result<Option<Ordered<T>>> {
        let Plan { m1, m, beta } = self.plan;
        let count = members.len();
        let mut distances = memory::zeros(count)?;
        let center = self.densest(members, panel, &mut distances)?;
        panel.distances(self.context.level, self.rows.row(center), &mut distances);
        let keyed = distances.iter().zip(&*members).enumerate();
        let mut order = memory::collect(keyed.map(|(at, (&x, member))| {
            (u128::from(x.as_f64().to_bits()) << 64 | member.row as u128, at)
        }))?;
        order.sort_unstable_by_key(|entry| entry.0);

        let most_taken = count - self.plan.rows_needed(n_clusters - 1).max(m + 1);
        let radius = |taken: usize| distances[order[rank(1.0 - beta, taken) - 1].1].as_f64().sqrt();
        let sizes = (m1..=most_taken).step_by(m.saturating_mul(self.stride));
        let splits = sizes.map(|taken| (count - taken, radius(taken)));
        let splits = memory::collect(splits.take_while(|split| split.1 <= limit))?;
        if splits.is_empty() {
            return Ok(None);
        }
        let rest =
            order[m1..].iter().rev().map(|entry| Member { exact: false, ..members[entry.1] });
        let members = memory::collect(rest)?;
        let matrix =
            self.rows.gather(&memory::collect(members.iter().map(|member| member.row))?)?;
        let panel = Panel::new(self.context.level, matrix.rows())?;
        Ok(Some(Ordered { center, members, matrix, panel, splits }))
    }

    /// Tries the high-density point of each remainder in `splits`, halving the range while any
    /// candidate could still serve one of them.
    fn last_center(
        &self,
        set: &Ordered<T>,
        splits: Range<usize>,
        candidates: &[usize],
        incumbent: &Incumbent,
    ) -> Result<()> {
        let ((most_left, radius), (least_left, _)) =
            (set.splits[splits.start], set.splits[splits.end - 1]);
        let Some(budget) = incumbent.budget(splits.start, radius) else {
            return Ok(());
        };
        let kept = rank(1.0 - self.plan.beta, most_left);
        let candidates = &candidates[..candidates.partition_point(|&at| at < most_left)];
        let survivors = self.covering(set, candidates, least_left, budget, most_left - kept)?;
        if survivors.is_empty() {
            return Ok(());
        }
        if splits.len() > 1 {
            let middle = splits.start + splits.len() / 2;
            self.last_center(set, splits.start..middle, &survivors, incumbent)?;
            return self.last_center(set, middle..splits.end, &survivors, incumbent);
        }
        let mut distances = memory::zeros(most_left)?;
        let mut best = (T::infinity(), usize::MAX);
        // Nearest the first centre first: those rows are the likeliest to lie in a dense part.
        for &at in survivors.iter().rev() {
            self.context.check_cancelled()?;
            set.panel.distances(self.context.level, set.matrix.row(at), &mut distances);
            if distances.iter().filter(|&&x| x <= best.0).count() >= kept {
                let ball = (nth_smallest(&mut distances, kept), set.members[at].row);
                if ball < best {
                    best = ball;
                }
            }
        }
        let cost = radius + best.0.as_f64().sqrt();
        incumbent.offer(Solution { cost, split: splits.start, centers: vec![best.1] });
        Ok(())
    }

    /// The candidates with at most `allowance` of the first `len` rows farther than `radius`.
    fn covering(
        &self,
        set: &Ordered<T>,
        candidates: &[usize],
        len: usize,
        radius: f64,
        allowance: usize,
    ) -> Result<Vec<usize>> {
        let squared_radius = T::from_f64(radius * radius * (1.0 + SLACK));
        let filter = |range: Range<usize>| {
            let (level, rows) = (self.context.level, set.matrix.rows());
            let mut survivors = Vec::new();
            for group in candidates[range].chunks(GROUP) {
                survivors.extend(set.panel.covering(
                    level,
                    rows,
                    group,
                    len,
                    squared_radius,
                    allowance,
                ));
            }
            Ok(survivors)
        };
        let grain = items_per_task(len * self.rows.n_features()).max(8);
        self.context
            .reduce(0..candidates.len(), grain, &filter, &|all, more| memory::append(all, &more))
    }
}
