//! Fitting an [`Encoder`] to a sample.

use super::conditioning::working_factor;
use super::encoder::{Constant, Encoder};
use crate::data::{Metric, Real, Rows, SparseMatrix, Weighted, power_of_two_near};
use crate::error::Result;
use crate::runtime::memory;
use crate::stats::{median, sparse_deviations, trimmed_deviations};
use crate::tuning;

/// The steps that the user has asked for.
#[derive(Clone, Copy)]
pub struct Encoding {
    pub metric: Metric,
    pub is_scaled: bool,
}

impl Encoding {
    /// Whether distances are in the data's own units, so that one wide column can decide them.
    pub fn keeps_units(self) -> bool {
        self.metric == Metric::Euclidean && !self.is_scaled
    }

    pub fn fit<T: Real>(self, set: Weighted<T>) -> Result<Encoder> {
        let mut scale = self.is_scaled.then(|| trimmed_deviations(set)).transpose()?;
        let constants = match &mut scale {
            Some(scale) if self.metric == Metric::Euclidean => constants(set.rows, scale),
            _ => Vec::new(),
        };
        // Huge rows are outliers here, and shrinking the rest to fit them would blur the clusters.
        let unit = if self.keeps_units() { working_factor(set.rows, 0) } else { 1.0 };
        Ok(Encoder::new(self.metric, scale, set.rows.n_features())?
            .with_constants(&constants)?
            .with_unit(unit)
            .rounded_to::<T>())
    }

    pub fn fit_sparse<T: Real>(
        self,
        matrix: &SparseMatrix<T>,
        weights: Option<&[f64]>,
    ) -> Result<Encoder> {
        let rows = matrix.rows();
        let scale = self.is_scaled.then(|| sparse_deviations(matrix, weights)).transpose()?;
        let largest = |row| rows.stored(row).fold(0.0, |most: f64, x| most.max(x.1.as_f64().abs()));
        let peaks = (0..rows.n_rows()).map(largest).filter(|&x| x > 0.0);
        let mut peaks = memory::collect(peaks.map(|x| (x, 1.0)))?;
        let unit = match self.keeps_units() && !peaks.is_empty() {
            true => power_of_two_near::<T>(median(&mut peaks)).recip(),
            false => 1.0,
        };
        Ok(Encoder::new(self.metric, scale, rows.n_features())?.with_unit(unit).rounded_to::<T>())
    }
}

/// The columns that have one value. Each gets a `scale` in which its stand-in differs from that value.
fn constants<T: Real>(rows: Rows<T>, scale: &mut [f64]) -> Vec<Constant> {
    // Scaled rows are about √d from their mean, so this is 36 times that, and beyond any cut-off.
    let jump = tuning::GROSS_SQUARED * (rows.n_features() as f64).sqrt();
    let constant = |column: usize| {
        let mut cells = rows.iter().map(|row| row[column].as_f64()).filter(|x| !x.is_nan());
        let value = cells.next().filter(|&first| cells.all(|x| x == first))?;
        scale[column] = (value.abs() * f64::from(f32::EPSILON.sqrt())).max(1.0);
        let stand_in = T::saturating(value - (jump * scale[column]).copysign(value)).as_f64();
        Some(Constant { column, value, stand_in })
    };
    (0..rows.n_features()).filter_map(constant).collect()
}
