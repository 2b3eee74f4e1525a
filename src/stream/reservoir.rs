//! A bounded, weighted sample of a stream: priority sampling (Duffield, Lund and Thorup, 2007), with
//! forward decay (Cormode, Shkapenyuk, Srivastava and Xu, 2009).
//!
//! A row's priority is its weight, times any boost, over a uniform draw, and those above a
//! threshold stay. Each then stands for its own weight or the threshold over its boost, whichever is
//! more, which makes every sum unbiased.

use std::f64::consts::LN_2;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::data::{Block, OwnedBlock, Real};
use crate::error::Result;
use crate::runtime::memory;

/// All are logarithms. A weight is raised by the decay up to the row's arrival, and so never changes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Entry {
    pub weight: f64,
    pub boost: f64,
    pub priority: f64,
}

/// Rows that never change once they are in a reservoir.
#[derive(Serialize, Deserialize)]
pub struct Chunk<T> {
    pub rows: OwnedBlock<T>,
    pub entries: Vec<Entry>,
}

/// A reservoir shares its chunks with its successors, so taking a batch copies few rows and leaves
/// the old reservoir whole. Each chunk is over twice as long as the next, so there are O(log n).
#[derive(Clone)]
pub struct Reservoir<T> {
    pub chunks: Vec<Arc<Chunk<T>>>,
    pub threshold: f64,
}

/// The rows of one batch that a reservoir has room for.
pub struct Admission {
    picks: Vec<Pick>,
    threshold: f64,
    capacity: usize,
}

impl Admission {
    /// `weight` and `boost` are as in [`Entry`], and `draw` is uniform in (0, 1].
    #[inline]
    pub fn offer(&mut self, row: usize, weight: f64, boost: f64, draw: f64) -> Result<()> {
        // The draw's exponent rules out most rows of a long stream, at less cost than its logarithm.
        let halvings = (1.0_f64.to_bits() >> 52) as i32 - (draw.to_bits() >> 52) as i32;
        if weight + boost + f64::from(halvings) * LN_2 < self.threshold {
            return Ok(());
        }
        let entry = Entry { weight, boost, priority: weight + boost - libm::log(draw) };
        if entry.priority > self.threshold {
            memory::append(&mut self.picks, &[(row, entry)])?;
            if self.picks.len() / 2 > self.capacity {
                self.threshold = cut(self.picks.iter().map(|pick| pick.1), self.capacity)?;
                self.picks.retain(|pick| pick.1.priority > self.threshold);
            }
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.picks.is_empty()
    }
}

/// The threshold that leaves at most `capacity` of the entries.
fn cut(entries: impl Iterator<Item = Entry>, capacity: usize) -> Result<f64> {
    let mut priorities = memory::collect(entries.map(|entry| entry.priority))?;
    if priorities.len() <= capacity {
        return Ok(f64::NEG_INFINITY);
    }
    Ok(*priorities.select_nth_unstable_by(capacity, |a, b| b.total_cmp(a)).1)
}

/// A row's index in its block, and its entry.
type Pick = (usize, Entry);

impl<T: Real> Chunk<T> {
    /// The rows of some chunks, and then the `picks` of a batch, whose priority is above `threshold`.
    /// It keeps them in the form of `model`.
    fn of(
        model: Block<T>,
        chunks: &[Arc<Self>],
        picks: Option<(Block<T>, &[Pick])>,
        threshold: f64,
    ) -> Result<Self> {
        let mut all = Self { rows: OwnedBlock::like(model), entries: Vec::new() };
        let stays = |pick: &Pick| pick.1.priority > threshold;
        for chunk in chunks {
            all.extend(
                chunk.rows.block(),
                chunk.entries.iter().copied().enumerate().filter(stays),
            )?;
        }
        if let Some((batch, picks)) = picks {
            all.extend(batch, picks.iter().copied().filter(stays))?;
        }
        Ok(all)
    }

    fn extend(&mut self, block: Block<T>, picks: impl Iterator<Item = Pick> + Clone) -> Result<()> {
        memory::reserve(&mut self.entries, picks.clone().count())?;
        self.entries.extend(picks.clone().map(|pick| pick.1));
        self.rows.extend(block, picks.map(|pick| pick.0))
    }
}

impl<T: Real> Reservoir<T> {
    /// It keeps its rows in the form of `model`. It always has a chunk, which records that form.
    pub fn like(model: Block<T>) -> Self {
        let empty = Chunk { rows: OwnedBlock::like(model), entries: Vec::new() };
        Self { chunks: vec![Arc::new(empty)], threshold: f64::NEG_INFINITY }
    }

    pub fn form(&self) -> Block<'_, T> {
        self.chunks[0].rows.block()
    }

    pub fn len(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.entries.len()).sum()
    }

    pub fn admission(&self, capacity: usize) -> Admission {
        Admission { picks: Vec::new(), threshold: self.threshold, capacity }
    }

    /// The reservoir that also has the admitted rows of `batch`.
    pub fn with(&self, batch: Block<T>, admission: &Admission) -> Result<Self> {
        let &Admission { ref picks, mut threshold, capacity } = admission;
        if admission.is_empty() {
            return Ok(self.clone());
        }
        let (mut n_shared, mut n_copied) = (self.chunks.len(), picks.len());
        // Thinning copies every row, so it waits until there are a quarter too many.
        if threshold > self.threshold
            || self.len() + picks.len() > capacity.saturating_add(capacity / 4)
        {
            let all = self.entries().chain(picks.iter().map(|pick| pick.1));
            (threshold, n_shared) = (threshold.max(cut(all, capacity)?), 0);
        }
        while n_shared > 0 && self.chunks[n_shared - 1].entries.len() <= 2 * n_copied {
            n_shared -= 1;
            n_copied += self.chunks[n_shared].entries.len();
        }
        let (shared, copied) = self.chunks.split_at(n_shared);
        let last = Chunk::of(self.form(), copied, Some((batch, picks)), threshold)?;
        Ok(Self { chunks: [shared, &[Arc::new(last)]].concat(), threshold })
    }

    pub fn as_one_chunk(&self) -> Result<Chunk<T>> {
        Chunk::of(self.form(), &self.chunks, None, f64::NEG_INFINITY)
    }

    fn entries(&self) -> impl Iterator<Item = Entry> + Clone {
        self.chunks.iter().flat_map(|chunk| chunk.entries.iter().copied())
    }

    /// The logarithm of the weight that each row stands for, up to a common term.
    pub fn log_weights(&self) -> impl Iterator<Item = f64> + Clone {
        self.entries().map(|entry| entry.weight.max(self.threshold - entry.boost))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Rows;
    use crate::runtime::Seed;

    #[test]
    fn weighted_sums_are_estimated_within_the_capacity_however_rows_are_batched() {
        // The last tenth of the rows weigh 27 each, and so three quarters of all.
        let values: Vec<f64> = (0..50_000).map(f64::from).collect();
        let weight = |row: usize| if row < 45_000 { 0.0 } else { 27_f64.ln() };
        for batch_size in [7, 50_000] {
            let mut reservoir = Reservoir::like(Rows::new(&values, 1).unwrap().into());
            let mut draws = Seed(0).uniforms();
            for batch in values.chunks(batch_size) {
                let mut admission = reservoir.admission(2000);
                for (row, &value) in batch.iter().enumerate() {
                    let (weight, boost) = (weight(value as usize), f64::from(value < 20_000.0));
                    admission.offer(row, weight, boost, 1.0 - draws.next().unwrap()).unwrap();
                }
                reservoir =
                    reservoir.with(Rows::new(batch, 1).unwrap().into(), &admission).unwrap();
                assert!(reservoir.len() <= 2500 && reservoir.chunks.len() <= 12);
            }
            let all = reservoir.as_one_chunk().unwrap();
            let kept = all.rows.block().gather(&Vec::from_iter(0..reservoir.len()));
            let pairs = kept.unwrap().values.into_iter().zip(reservoir.log_weights());
            let sum_from =
                |least| pairs.clone().filter(|x| x.0 >= least).map(|x| x.1.exp()).sum::<f64>();
            assert!((sum_from(0.0) / 180_000.0 - 1.0).abs() < 0.07);
            assert!((sum_from(45_000.0) / sum_from(0.0) - 0.75).abs() < 0.04);
        }
    }
}
