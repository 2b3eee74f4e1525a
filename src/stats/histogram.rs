//! Distances in bins, which merge with those of other rows.

use std::ops::Range;

use super::Distances;
use crate::error::Result;
use crate::runtime::memory;

/// A mergeable [`Distances`]: weights in bins at most 1.6% wide in distance, from 1/16 to 64 times
/// the root of a reference, with one bin for all that is nearer and one for all that is farther.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Histogram {
    inverse_reference: f64,
    /// Only the bins from this one on are held, as far as rows have needed them. With many clusters,
    /// clearing and merging all of them would take longer than measuring the rows.
    first: usize,
    bins: Vec<f64>,
}

impl Histogram {
    /// A float's exponent and first five fraction bits number its bin, so a bin is at most
    /// `RESOLUTION` wide.
    const SHIFT: u32 = 52 - 5;
    const FIRST: u64 = ((1.0_f64 / 256.0).to_bits() >> Self::SHIFT) - 1;
    const BINS: usize = 20 * 32 + 2;
    /// A row that needs a new bin gets this many about it.
    pub const RUN: usize = 64;

    pub fn new(reference: f64) -> Self {
        // The reference is often a row's own distance. On a bin's edge, rounding would pick its bin.
        const MID_BIN: f64 = 1.0 + 1.0 / 64.0;
        let inverse_reference = MID_BIN / reference.clamp(f64::MIN_POSITIVE, 1e300);
        Self { inverse_reference, first: 0, bins: Vec::new() }
    }

    #[inline(always)]
    pub fn add(&mut self, squared_distance: f64, weight: f64) -> Result<()> {
        let code = (squared_distance * self.inverse_reference).to_bits() >> Self::SHIFT;
        let bin = (code.saturating_sub(Self::FIRST) as usize).min(Self::BINS - 1);
        if bin.wrapping_sub(self.first) >= self.bins.len() {
            self.cover(bin.saturating_sub(Self::RUN / 2)..bin + Self::RUN / 2)?;
        }
        self.bins[bin - self.first] += weight;
        Ok(())
    }

    pub fn merge(&mut self, other: &Self) -> Result<()> {
        if !other.bins.is_empty() {
            self.cover(other.held())?;
            let own = &mut self.bins[other.first - self.first..];
            own.iter_mut().zip(&other.bins).for_each(|(bin, more)| *bin += more);
        }
        Ok(())
    }

    fn held(&self) -> Range<usize> {
        self.first..self.first + self.bins.len()
    }

    #[cold]
    fn cover(&mut self, wanted: Range<usize>) -> Result<()> {
        let held = if self.bins.is_empty() { wanted.start..wanted.start } else { self.held() };
        let all = held.start.min(wanted.start)..held.end.max(wanted.end);
        if all != held {
            let mut bins = memory::zeros(all.len())?;
            bins[held.start - all.start..held.end - all.start].copy_from_slice(&self.bins);
            (self.first, self.bins) = (all.start, bins);
        }
        Ok(())
    }

    /// Each bin stands at its upper edge, so that a quantile holds all the rows tied at it.
    pub fn distances(&self) -> Result<Distances> {
        let edge = |bin: usize| f64::from_bits((Self::FIRST + bin as u64 + 1) << Self::SHIFT);
        let bins = self.held().zip(&self.bins);
        Distances::new(bins.map(|(bin, &weight)| (edge(bin) / self.inverse_reference, weight)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_that_are_added_on_either_side_or_merged_keep_every_quantile() -> Result<()> {
        let values = [1.0, 900.0, 0.01, 30.0, 0.2, 3.0, 0.005, 4000.0];
        let (mut own, mut other) = (Histogram::new(1.0), Histogram::new(1.0));
        values[..3].iter().try_for_each(|&x| own.add(x, 1.0))?;
        values[3..].iter().try_for_each(|&x| other.add(x, 1.0))?;
        own.merge(&other)?;
        own.merge(&Histogram::new(1.0))?;
        let (binned, exact) =
            (own.distances()?, Distances::new(values.map(|x| (x, 1.0)).into_iter())?);
        for share in (1..=8).map(|rank| f64::from(rank) / 8.0) {
            assert!(
                (1.0..=1.0 + 1.0 / 32.0)
                    .contains(&(binned.quantile(share) / exact.quantile(share)))
            );
        }
        Ok(())
    }
}
