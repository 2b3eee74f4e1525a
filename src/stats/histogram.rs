//! Distances in bins, which merge with those of other rows.

use super::Distances;
use crate::error::Result;
use crate::runtime::memory;

/// A mergeable [`Distances`]: weights in bins at most 1.6% wide in distance, from 1/16 to 64 times
/// the root of a reference, with one bin for all that is nearer and one for all that is farther.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Histogram {
    inverse_reference: f64,
    bins: Vec<f64>,
}

impl Histogram {
    /// A float's exponent and first five fraction bits number its bin, so a bin is at most
    /// `RESOLUTION` wide.
    const SHIFT: u32 = 52 - 5;
    const FIRST: u64 = ((1.0_f64 / 256.0).to_bits() >> Self::SHIFT) - 1;
    pub const BINS: usize = 20 * 32 + 2;

    pub fn new(reference: f64) -> Result<Self> {
        // The reference is often a row's own distance. On a bin's edge, rounding would pick its bin.
        const MID_BIN: f64 = 1.0 + 1.0 / 64.0;
        let inverse_reference = MID_BIN / reference.clamp(f64::MIN_POSITIVE, 1e300);
        Ok(Self { inverse_reference, bins: memory::zeros(Self::BINS)? })
    }

    #[inline(always)]
    pub fn add(&mut self, squared_distance: f64, weight: f64) {
        let code = (squared_distance * self.inverse_reference).to_bits() >> Self::SHIFT;
        self.bins[(code.saturating_sub(Self::FIRST) as usize).min(Self::BINS - 1)] += weight;
    }

    pub fn merge(&mut self, other: &Self) {
        self.bins.iter_mut().zip(&other.bins).for_each(|(bin, more)| *bin += more);
    }

    /// Each bin stands at its upper edge, so that a quantile holds all the rows tied at it.
    pub fn distances(&self) -> Result<Distances> {
        let edge = |bin: usize| f64::from_bits((Self::FIRST + bin as u64 + 1) << Self::SHIFT);
        let bins = self.bins.iter().enumerate();
        Distances::new(bins.map(|(bin, &weight)| (edge(bin) / self.inverse_reference, weight)))
    }
}
