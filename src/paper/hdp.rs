//! The high-density point: Jana, Fan and Kulkarni, Algorithm 3.

use std::sync::{Mutex, PoisonError};

use super::plain_radius;
use crate::data::{Real, Rows, Weighted};
use crate::encode::Conditioned;
use crate::error::{Result, ensure};
use crate::kernel::{GROUP, Panel};
use crate::runtime::{Context, Runtime, items_per_task, memory};
use crate::stats::{at_weight, column_medians, rank};

/// The row with the tightest neighbourhood.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HighDensityPoint<T> {
    /// The row's index.
    pub index: usize,
    /// The radius of its neighbourhood.
    pub radius: T,
}

/// Finds the row that needs the least radius to hold a share `q` of the rows.
///
/// # Errors
/// If the rows are empty or not finite, or `q` is not in (0, 1].
pub fn high_density_point<T: Real>(
    rows: Rows<T>,
    q: f64,
    runtime: &Runtime,
) -> Result<HighDensityPoint<T>> {
    rows.check("X")?;
    ensure!(q > 0.0 && q <= 1.0, "q must be above 0 and at most 1, got {q}");
    runtime.run(|context| {
        let conditioned = Conditioned::new(rows)?;
        let rank = rank(q, rows.n_rows());
        let ball = tightest_ball(context, conditioned.rows(), rank)?;
        let radius = plain_radius(&conditioned, rows, ball.index, rank, ball.squared_radius)?;
        Ok(HighDensityPoint { index: ball.index, radius })
    })
}

pub fn tightest_ball<T: Real>(context: &Context, rows: Rows<T>, rank: usize) -> Result<Ball<T>> {
    Balls::new(context, rows.into(), rank as f64)?.tightest_of_all()
}

/// Ordered by radius and then by row, which is the tie rule.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Ball<T> {
    pub squared_radius: T,
    pub index: usize,
}

/// The balls that hold a weight of `rank` from one set.
pub struct Balls<'a, T> {
    context: &'a Context<'a>,
    set: Weighted<'a, T>,
    panel: Panel<T>,
    rank: f64,
}

impl<'a, T: Real> Balls<'a, T> {
    pub fn new(context: &'a Context<'a>, set: Weighted<'a, T>, rank: f64) -> Result<Self> {
        Ok(Self { context, set, panel: Panel::new(context.level, set.rows)?, rank })
    }

    pub fn squared_distances(&self, point: &[T]) -> Result<Vec<T>> {
        self.panel.squared_distances(self.context.level, point)
    }

    fn squared_radius(&self, squared_distances: &[T]) -> Result<T> {
        at_weight(squared_distances, self.set.weights, self.rank)
    }

    pub fn tightest_of_all(&self) -> Result<Ball<T>> {
        // The rows nearest the median are tried first, as they set a tight bound, and the farthest
        // are counted first, as they rule a candidate out soonest.
        let distances = self.squared_distances(&column_medians(self.set)?)?;
        let mut order = memory::collect(0..distances.len())?;
        order.sort_unstable_by_key(|&row| (distances[row].as_f64().to_bits(), row));
        let farthest_first = self.set.gather(&memory::collect(order.iter().rev().copied())?)?;
        let counter = Panel::new(self.context.level, farthest_first.matrix.rows())?;
        self.search(&order, &counter)
    }

    /// The tightest ball about a candidate row.
    pub fn tightest(&self, candidates: &[usize]) -> Result<Ball<T>> {
        self.search(candidates, &self.panel)
    }

    /// `counter` has the set's rows in any order.
    fn search(&self, candidates: &[usize], counter: &Panel<T>) -> Result<Ball<T>> {
        // The least of a set does not depend on the order in which threads offer its members.
        let shared = Mutex::new(Ball { squared_radius: T::infinity(), index: usize::MAX });
        let best = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        let step = items_per_task(self.set.rows.values().len()).next_multiple_of(GROUP);
        let rows = self.set.rows;
        // The counting kernel knows no weights, so with them it counts no rows and every candidate goes on.
        let counted = if self.set.weights.is_some() { 0 } else { rows.n_rows() };
        let allowance = counted.saturating_sub(self.rank as usize);
        self.context.map(candidates.chunks(step), |candidates| {
            for group in candidates.chunks(GROUP) {
                let known = *best();
                let must_improve = group.iter().all(|&index| index >= known.index);
                let limit =
                    if must_improve { known.squared_radius.below() } else { known.squared_radius };
                for index in
                    counter.covering(self.context.level, rows, group, counted, limit, allowance)
                {
                    let distances = self.squared_distances(rows.row(index))?;
                    if self.holds_rank(&distances, limit) {
                        let ball = Ball { squared_radius: self.squared_radius(&distances)?, index };
                        let mut best = best();
                        if ball < *best {
                            *best = ball;
                        }
                    }
                }
            }
            Ok(())
        })?;
        Ok(*best())
    }

    fn holds_rank(&self, distances: &[T], limit: T) -> bool {
        const ROUNDING: f64 = 1.0 - 1e-9;
        self.set.weights.is_none_or(|weights| {
            let inside =
                distances.iter().zip(weights).map(|(&x, &w)| if x <= limit { w } else { 0.0 });
            inside.sum::<f64>() >= self.rank * ROUNDING
        })
    }
}
