//! The threshold that flags a given share of the rows: an exact quantile of their scores, found by
//! radix selection from histograms that merge, so that the rows may lie in blocks elsewhere.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::runtime::memory;
use crate::stats::weighted_rank;

const BIN_BITS: u32 = 12;
const BINS: usize = 1 << BIN_BITS;

/// The scores that a pass counts, and their bins. Scores are held as their bits, which sort as they
/// do. The first and last bins take all that is in the window and beyond the others.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Window {
    least: u64,
    greatest: u64,
    origin: u64,
    shift: u32,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Bin {
    weight: f64,
    least: u64,
    greatest: u64,
}

#[derive(Serialize, Deserialize)]
pub struct ScoreHistogram {
    bins: Vec<Bin>,
}

impl Window {
    /// Every score, with the bins on the 16 octaves around 1, where a threshold nearly always is.
    const ALL: Self = Self {
        least: 0,
        greatest: u64::MAX,
        origin: (1.0_f64 / 256.0).to_bits(),
        shift: 52 + 4 - BIN_BITS,
    };

    fn of_bin(Bin { least, greatest, .. }: Bin) -> Self {
        let shift = ((greatest - least).ilog2() + 1).saturating_sub(BIN_BITS);
        Self { least, greatest, origin: least, shift }
    }

    pub fn count(
        self,
        scores: &[f64],
        weights: impl Iterator<Item = f64>,
    ) -> Result<ScoreHistogram> {
        let mut bins = memory::filled(Bin { weight: 0.0, least: u64::MAX, greatest: 0 }, BINS)?;
        for (bits, weight) in scores.iter().map(|score| score.to_bits()).zip(weights) {
            if weight > 0.0 && (self.least..=self.greatest).contains(&bits) {
                let place = (bits.saturating_sub(self.origin) >> self.shift).min(BINS as u64 - 1);
                bins[place as usize].merge(Bin { weight, least: bits, greatest: bits });
            }
        }
        Ok(ScoreHistogram { bins })
    }
}

impl Bin {
    fn merge(&mut self, other: Self) {
        self.weight += other.weight;
        self.least = self.least.min(other.least);
        self.greatest = self.greatest.max(other.greatest);
    }
}

impl ScoreHistogram {
    pub fn merge(&mut self, other: Self) {
        self.bins.iter_mut().zip(other.bins).for_each(|(own, more)| own.merge(more));
    }

    /// The bin in which the running weight reaches `rank`, and the rank within it. That is the last
    /// one if rounding leaves the sum short.
    fn locate(&self, mut rank: f64) -> Result<(Bin, f64)> {
        let mut found = None;
        for &bin in self.bins.iter().filter(|bin| bin.weight > 0.0) {
            found = Some((bin, rank));
            if rank <= bin.weight {
                break;
            }
            rank -= bin.weight;
        }
        found.ok_or_else(|| Error::Internal("the scores changed between passes".into()))
    }
}

/// The least score with at most `share` of the weight above it. `count` makes one pass.
pub fn threshold(
    share: f64,
    mut count: impl FnMut(Window) -> Result<ScoreHistogram>,
) -> Result<f64> {
    let all = count(Window::ALL)?;
    let total = all.bins.iter().map(|bin| bin.weight).sum();
    let (mut bin, mut rank) = all.locate(weighted_rank(1.0 - share, total))?;
    while bin.least < bin.greatest && rank < bin.weight {
        (bin, rank) = count(Window::of_bin(bin))?.locate(rank)?;
    }
    // A model's threshold is positive, and a row that cannot be measured is always flagged.
    Ok(f64::from_bits(bin.greatest).clamp(f64::MIN_POSITIVE, f64::MAX.next_down()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::quantile;

    #[test]
    fn merged_histograms_give_the_exact_weighted_quantile() {
        let spread = (0..3000).map(|i| 1.3_f64.powi(i % 1999 - 1000));
        let crowded = (0..3000_u32).map(|i| 1.0 + f64::from(i * 7 % 2003) * f64::EPSILON);
        for scores in [spread.collect::<Vec<_>>(), crowded.collect(), vec![2.0; 3000]] {
            let weights: Vec<_> = (0..3000).map(|i| f64::from(i % 4)).collect();
            let count = |window: Window| {
                let mut first = window.count(&scores[..700], weights[..700].iter().copied())?;
                first.merge(window.count(&scores[700..], weights[700..].iter().copied())?);
                Ok(first)
            };
            for share in [1e-9, 0.01, 0.07, 0.333, 0.5] {
                let expected = quantile(&scores, Some(&weights), 1.0 - share).unwrap();
                assert_eq!(threshold(share, count).unwrap(), expected);
            }
        }
    }
}
