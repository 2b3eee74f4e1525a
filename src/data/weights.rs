//! Checking sample weights, and bringing them to the scale of counts.

use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure, require};
use crate::runtime::memory;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct WeightTotals {
    /// The rows of positive weight.
    pub counted: usize,
    pub total: f64,
    fractional: bool,
    /// The first row with a weight that is not allowed, and that weight.
    bad: Option<(usize, f64)>,
}

impl WeightTotals {
    pub fn new(weights: impl Iterator<Item = f64>) -> Self {
        let mut tally = Self::default();
        for (row, weight) in weights.enumerate() {
            let bad = (!(weight >= 0.0 && weight.is_finite())).then_some((0, weight));
            let fractional = weight != f64::from(weight as u32);
            tally.merge(
                Self { counted: usize::from(weight > 0.0), total: weight, fractional, bad },
                row,
            );
        }
        tally
    }

    pub fn merge(&mut self, later: Self, first_row: usize) {
        self.counted += later.counted;
        self.total += later.total;
        self.fractional |= later.fractional;
        self.bad = self.bad.or(later.bad.map(|(row, weight)| (first_row + row, weight)));
    }

    /// Checks that there is one valid weight for each row, if there are any.
    pub fn checked(weights: Option<&[f64]>, n_rows: usize) -> Result<Option<Self>> {
        let Some(all) = weights else { return Ok(None) };
        ensure!(
            all.len() == n_rows,
            "sample_weight has {} entries, but X has {n_rows} rows",
            all.len()
        );
        let tally = Self::new(all.iter().copied());
        tally.check().map(|()| Some(tally))
    }

    fn check(self) -> Result<()> {
        let (row, weight) = self.bad.unwrap_or_default();
        require!(
            self.bad.is_none(),
            "[sample_weight] has {weight:?} at [row {row}]; weights must be finite and not negative"
        );
        ensure!(self.total.is_finite(), "the sum of sample_weight overflows");
        Ok(())
    }

    /// What to divide the weights by. Whole numbers are counts and stay. Others get a mean of 1
    /// over the rows that count, since ranks are whole numbers.
    pub fn divisor(self) -> Result<f64> {
        self.check()?;
        ensure!(self.counted > 0, "sample_weight is zero for every row");
        Ok(if self.fractional { self.total / self.counted as f64 } else { 1.0 })
    }
}

/// A rescaled copy, if the weights need one.
pub fn divided(weights: Option<&[f64]>, divisor: f64) -> Result<Option<Vec<f64>>> {
    weights
        .filter(|_| divisor != 1.0)
        .map(|all| memory::collect(all.iter().map(|x| x / divisor)))
        .transpose()
}

/// Checks that there is one valid weight for each row, and returns [`WeightTotals::divisor`].
pub fn weight_divisor(weights: Option<&[f64]>, n_rows: usize) -> Result<f64> {
    WeightTotals::checked(weights, n_rows)?.map_or(Ok(1.0), WeightTotals::divisor)
}

pub fn rescaled_weights(weights: Option<&[f64]>, n_rows: usize) -> Result<Option<Vec<f64>>> {
    divided(weights, weight_divisor(weights, n_rows)?)
}
