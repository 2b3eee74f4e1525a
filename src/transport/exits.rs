//! The rows that could leave one cluster most cheaply, for each other cluster.
//!
//! A row's gap is its cost in the other cluster less that in its own. Only the rows near a border are
//! listed, and a bound stands for the rest until a path needs them.

use std::cmp::{Ordering, Reverse};
use std::collections::{BinaryHeap, HashMap};

use super::Costs;
use crate::error::Result;
use crate::kernel::lower_floors;
use crate::runtime::{Context, memory};

/// A row and its gap, ordered by the gap and then by the row.
#[derive(Clone, Copy, PartialEq)]
pub struct Exit {
    pub gap: f64,
    pub row: usize,
}

impl Eq for Exit {}

impl Ord for Exit {
    fn cmp(&self, other: &Self) -> Ordering {
        self.gap.total_cmp(&other.gap).then(self.row.cmp(&other.row))
    }
}

impl PartialOrd for Exit {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A search for the `count` exits whose gap and toll have the least sum.
struct Choice<'a> {
    own: usize,
    /// For each cluster, its price less this one's.
    tolls: &'a [f64],
    /// Only this cluster's sums count as below 0, so that no ties can crowd its exits out.
    wanted: Option<usize>,
    count: usize,
}

struct Chosen {
    /// Each with its sum before it, and its cluster after it.
    exits: Vec<(f64, Exit, usize)>,
    /// No other exit's sum is below this.
    limit: f64,
    /// For each cluster, the least gap of all the rows.
    floors: Vec<f64>,
}

impl Choice<'_> {
    fn among(&self, context: &Context, costs: &dyn Costs, rows: &[usize]) -> Result<Chosen> {
        let Self { own, tolls, wanted, count } = *self;
        let mut floors = memory::filled(f64::INFINITY, tolls.len())?;
        let (mut exits, mut limit) =
            (memory::with_capacity(2 * count + tolls.len())?, f64::INFINITY);
        costs.visit(context, rows, &mut |row, line| {
            if lower_floors(context.level, line, line[own], tolls, &mut floors) >= limit {
                return Ok(());
            }
            for (other, (cost, toll)) in line.iter().zip(tolls).enumerate() {
                let gap = cost - line[own];
                if gap + toll < limit && (limit > 0.0 || Some(other) == wanted) {
                    let sum =
                        if Some(other) == wanted { gap + toll } else { (gap + toll).max(0.0) };
                    exits.push((sum, Exit { gap, row }, other));
                }
            }
            if exits.len() >= 2 * count {
                let order = |a: &(f64, Exit, usize), b: &(f64, Exit, usize)| {
                    a.0.total_cmp(&b.0).then((a.1.row, a.2).cmp(&(b.1.row, b.2)))
                };
                limit = exits.select_nth_unstable_by(count, order).1.0;
                exits.truncate(count);
            }
            Ok(())
        })?;
        Ok(Chosen { exits, limit, floors })
    }
}

pub struct Exits {
    own: usize,
    /// The rows that a listing measures. Some may have left.
    members: Vec<usize>,
    /// The other rows, each with its margin at the first prices. They have not moved.
    inner: Vec<(f32, usize)>,
    /// For each cluster, its first price less this one's.
    first_tolls: Vec<f64>,
    /// For each cluster, a gap that no row's is below.
    pub floors: Vec<f64>,
    /// For each cluster, a gap that no unlisted row's is below.
    bounds: Vec<f64>,
    listed: HashMap<usize, BinaryHeap<Reverse<Exit>>>,
    /// How many exits the next listing keeps.
    capacity: usize,
}

impl Exits {
    /// `rows` have their margins at these `prices`. It must be listed before any other use.
    pub fn new(own: usize, rows: Vec<(f32, usize)>, prices: &[f64]) -> Result<Self> {
        Ok(Self {
            own,
            // Prices from a sample leave a few times √m of m rows in the wrong cluster.
            capacity: 4 * rows.len().isqrt().max(2),
            members: Vec::new(),
            inner: rows,
            first_tolls: memory::collect(prices.iter().map(|price| price - prices[own]))?,
            floors: Vec::new(),
            bounds: Vec::new(),
            listed: HashMap::new(),
        })
    }

    /// Lists the exits that are cheapest at these prices, and twice as many the next time. It drops the rows
    /// that the cluster no longer `has`. Exits to the `wanted` cluster within the wanted gap come first.
    pub fn list(
        &mut self,
        context: &Context,
        costs: &dyn Costs,
        prices: &[f64],
        wanted: Option<(usize, f64)>,
        has: impl Fn(usize) -> bool,
    ) -> Result<()> {
        const ROWS_PER_TASK: usize = 512;
        self.members.retain(|&row| has(row));
        let (own, inner_margin) = (self.own, self.uncover()?);
        let mut tolls = memory::collect(prices.iter().map(|price| price - prices[own]))?;
        tolls[own] = f64::INFINITY;
        if let Some((other, gap)) = wanted {
            tolls[other] = (-gap).next_down();
        }
        let n_tasks = (self.members.len() / ROWS_PER_TASK).clamp(1, 4);
        let choice = Choice {
            own,
            tolls: &tolls,
            wanted: wanted.map(|x| x.0),
            count: self.capacity / n_tasks,
        };
        let parts = self.members.chunks(self.members.len().div_ceil(n_tasks).max(1));
        let parts = context.map(parts, |rows| choice.among(context, costs, rows))?;

        self.floors = memory::collect(self.first_tolls.iter().map(|toll| inner_margin - toll))?;
        self.floors[own] = f64::INFINITY;
        self.bounds = memory::copy(&self.floors)?;
        self.listed.clear();
        for Chosen { exits, limit, floors } in parts {
            for other in (0..prices.len()).filter(|&other| other != own) {
                self.floors[other] = self.floors[other].min(floors[other]);
                self.bounds[other] =
                    self.bounds[other].min(floors[other].max(limit - tolls[other]));
            }
            exits.into_iter().try_for_each(|(_, exit, other)| self.push(other, exit))?;
        }
        let n_rows = self.members.len() + self.inner.len();
        self.capacity = (2 * self.capacity).min(self.capacity.max(n_rows));
        Ok(())
    }

    /// Makes members of the inner rows that are nearest to a border, and returns the least margin of the rest.
    fn uncover(&mut self) -> Result<f64> {
        let n_left = self.inner.len().saturating_sub(self.capacity);
        let mut margin = f64::INFINITY;
        if n_left > 0 {
            let order =
                |a: &(f32, usize), b: &(f32, usize)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
            margin = self.inner.select_nth_unstable_by(n_left - 1, order).1.0.into();
        }
        memory::reserve(&mut self.members, self.inner.len() - n_left)?;
        self.members.extend(self.inner.drain(n_left..).map(|pair| pair.1));
        self.members.sort_unstable();
        self.members.dedup();
        Ok(margin)
    }

    /// Takes in a row that has these costs.
    pub fn admit(&mut self, row: usize, line: &[f64]) -> Result<()> {
        memory::append(&mut self.members, &[row])?;
        for (other, cost) in line.iter().enumerate() {
            let gap = cost - line[self.own];
            if gap < self.bounds[other] && other != self.own {
                self.floors[other] = self.floors[other].min(gap);
                self.push(other, Exit { gap, row })?;
            }
        }
        Ok(())
    }

    /// The best listed exit to `other`, among the rows that the cluster still `has`. It raises the floor
    /// as far as that shows.
    pub fn best(&mut self, other: usize, has: impl Fn(usize) -> bool) -> Option<Exit> {
        let best = self.listed.get_mut(&other).and_then(|heap| {
            while heap.peek().is_some_and(|exit| !has(exit.0.row)) {
                heap.pop();
            }
            heap.peek().map(|exit| exit.0)
        });
        self.floors[other] = best.map_or(f64::INFINITY, |exit| exit.gap).min(self.bounds[other]);
        best
    }

    fn push(&mut self, other: usize, exit: Exit) -> Result<()> {
        let heap = self.listed.entry(other).or_default();
        heap.try_reserve(1).map_err(|_| memory::exhausted::<Exit>(heap.len()))?;
        heap.push(Reverse(exit));
        Ok(())
    }
}
