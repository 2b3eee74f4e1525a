//! Random streams, each derived from a seed and a task index and never from a thread.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{Rng, RngExt, SeedableRng};

use super::memory;
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct Seed(pub u64);

impl Seed {
    /// An independent seed for the numbered sub-task.
    pub fn child(self, task: usize) -> Self {
        let parent = Xoshiro256PlusPlus::seed_from_u64(self.0).next_u64();
        Self(parent.wrapping_add(task as u64))
    }

    /// Endless uniform draws from [0, 1).
    pub fn uniforms(self) -> impl Iterator<Item = f64> {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(self.0);
        std::iter::repeat_with(move || generator.random())
    }

    /// The position of one draw in each of `count` equal strata of `0..total`, ascending.
    pub fn strata(self, count: usize, total: f64) -> impl Iterator<Item = f64> {
        let width = total / count as f64;
        (0..count).zip(self.uniforms()).map(move |(stratum, u)| (stratum as f64 + u) * width)
    }

    /// Up to `count` indices, ascending and with repeats, drawn in proportion to `weights`.
    pub fn draw(
        self,
        count: usize,
        weights: impl Iterator<Item = f64> + Clone,
    ) -> Result<Vec<usize>> {
        let total = weights.clone().sum();
        indices_at(self.strata(count, total), weights)
    }

    /// Like `draw`, and makes up for a draw that rounding has put past the last weight.
    pub fn draw_exactly(
        self,
        count: usize,
        weights: impl Iterator<Item = f64> + Clone,
    ) -> Result<Vec<usize>> {
        let mut picks = self.draw(count, weights)?;
        picks.resize(count, picks.last().copied().unwrap_or(0));
        Ok(picks)
    }

    pub fn shuffle<T>(self, values: &mut [T]) {
        values.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(self.0));
    }
}

/// The item that each ascending position falls on when the weights are laid end to end.
pub fn indices_at(
    positions: impl Iterator<Item = f64>,
    weights: impl Iterator<Item = f64>,
) -> Result<Vec<usize>> {
    let mut positions = positions.peekable();
    let mut indices = Vec::new();
    let mut end = 0.0;
    for (index, weight) in weights.enumerate() {
        end += weight;
        while positions.next_if(|&position| position < end).is_some() {
            memory::append(&mut indices, &[index])?;
        }
    }
    Ok(indices)
}
