//! The one loop behind every fit: label the rows, move the centres, and stop on rest or a repeat.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};

use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::kernel::squared_distance;
use crate::runtime::{Context, Stage};

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Settled,
    Cycle,
    OutOfSteps,
}

/// What one step leaves behind.
pub struct Step {
    pub settled: bool,
    /// Identifies the state, so that a repeat can be told.
    pub fingerprint: u64,
}

/// Calls `step` with 1, 2, ... and returns how often and why it stopped.
pub fn iterate(
    context: &Context,
    max_iter: usize,
    reported: bool,
    mut step: impl FnMut(usize) -> Result<Step>,
) -> Result<(usize, Ending)> {
    let mut seen = HashSet::new();
    for number in 1..=max_iter {
        context.check_cancelled()?;
        let Step { settled, fingerprint } = step(number)?;
        if reported {
            context.report(Stage::Iterate, number, max_iter);
        }
        if settled {
            return Ok((number, Ending::Settled));
        } else if !seen.insert(fingerprint) {
            return Ok((number, Ending::Cycle));
        }
    }
    Ok((max_iter, Ending::OutOfSteps))
}

pub fn fingerprint<T: Real>(values: &[T]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytemuck::cast_slice(values));
    hasher.finish()
}

/// The mean over clusters of the squared move, each divided by `scale(cluster)`.
pub fn mean_squared_move<T: Real>(
    old: &Matrix<T>,
    new: &Matrix<T>,
    scale: impl Fn(usize) -> f64,
) -> f64 {
    let moves = old.rows().iter().zip(new.rows().iter()).map(|(a, b)| squared_distance(a, b));
    let relative =
        moves.enumerate().map(|(cluster, x)| if x == 0.0 { x } else { x / scale(cluster) });
    relative.sum::<f64>() / old.n_rows() as f64
}
