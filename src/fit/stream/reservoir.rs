//! A bounded, weighted sample of a stream: priority sampling (Duffield, Lund and Thorup, 2007), with
//! forward decay (Cormode, Shkapenyuk, Srivastava and Xu, 2009).
//!
//! A row's priority is its weight, times any boost, over a uniform draw, and those above a
//! threshold stay. Each then stands for its own weight or the threshold over its boost, whichever is
//! more, which makes every sum unbiased.

use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize};

use crate::data::{Block, OwnedBlock, Real};
use crate::error::Result;
use crate::runtime::memory;

/// A reservoir is thinned once it is over its capacity by one part in this many, since that copies it.
const SLACK: usize = 4;

/// All are logarithms. A weight is raised by the decay up to the row's arrival, and so never changes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Entry {
    pub weight: f64,
    pub boost: f64,
    pub priority: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Reservoir<T> {
    pub rows: OwnedBlock<T>,
    pub entries: Vec<Entry>,
    threshold: f64,
}

/// The rows of one batch that a reservoir has room for.
pub struct Admission {
    picks: Vec<(usize, Entry)>,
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

impl<T: Real> Reservoir<T> {
    /// It keeps its rows in the form of `model`.
    pub fn like(model: Block<T>) -> Self {
        Self { rows: OwnedBlock::like(model), entries: Vec::new(), threshold: f64::NEG_INFINITY }
    }

    pub fn admission(&self, capacity: usize) -> Admission {
        Admission { picks: Vec::new(), threshold: self.threshold, capacity }
    }

    /// Takes the admitted rows of `batch`. Where it has to be thinned for them, it stays as it is and
    /// returns its successor. Otherwise [`Reservoir::truncate`] undoes this, even after a failure.
    pub fn take(&mut self, batch: Block<T>, admission: &Admission) -> Result<Option<Self>> {
        let Admission { picks, threshold, capacity } = admission;
        let room = capacity.saturating_add(capacity / SLACK).saturating_sub(self.entries.len());
        if *threshold == self.threshold && picks.len() <= room {
            return self.add(batch, picks.iter().copied()).map(|()| None);
        }
        let all = self.entries.iter().copied().chain(picks.iter().map(|pick| pick.1));
        let threshold = threshold.max(cut(all, *capacity)?);
        let stays = |pick: &(usize, Entry)| pick.1.priority > threshold;
        let mut next = Self { threshold, ..Self::like(self.rows.block()) };
        next.add(self.rows.block(), self.entries.iter().copied().enumerate().filter(stays))?;
        next.add(batch, picks.iter().copied().filter(stays))?;
        Ok(Some(next))
    }

    fn add(
        &mut self,
        block: Block<T>,
        picks: impl Iterator<Item = (usize, Entry)> + Clone,
    ) -> Result<()> {
        memory::reserve(&mut self.entries, picks.clone().count())?;
        self.entries.extend(picks.clone().map(|pick| pick.1));
        self.rows.extend(block, picks.map(|pick| pick.0))
    }

    pub fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
        self.rows.truncate(len);
    }

    /// The logarithm of the weight that each row stands for, up to a common term.
    pub fn log_weights(&self) -> impl Iterator<Item = f64> + Clone {
        self.entries.iter().map(|entry| entry.weight.max(self.threshold - entry.boost))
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
                let next = reservoir.take(Rows::new(batch, 1).unwrap().into(), &admission).unwrap();
                reservoir = next.unwrap_or(reservoir);
                assert!(reservoir.entries.len() <= 2500);
            }
            let kept = reservoir.rows.block().gather(&Vec::from_iter(0..reservoir.entries.len()));
            let pairs = kept.unwrap().values.into_iter().zip(reservoir.log_weights());
            let sum_from =
                |least| pairs.clone().filter(|x| x.0 >= least).map(|x| x.1.exp()).sum::<f64>();
            assert!((sum_from(0.0) / 180_000.0 - 1.0).abs() < 0.07);
            assert!((sum_from(45_000.0) / sum_from(0.0) - 0.75).abs() < 0.04);
        }
    }
}
