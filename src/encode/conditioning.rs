//! Rescaling by a power of two, which keeps squares in range and changes no comparison.

use super::encoder::Encoder;
use crate::data::{Matrix, Real, Rows, largest_magnitude, power_of_two_near};
use crate::error::Result;
use crate::tuning;

/// The power of two that brings the typical difference between rows near 1. Where a few values are so large
/// that their squares would then overflow, it gives up `spare_bits` of the range below at most.
pub fn working_factor<T: Real>(rows: Rows<T>, spare_bits: i32) -> f64 {
    let probes = || rows.iter().step_by(rows.n_rows().div_ceil(tuning::PROBES));
    let difference = |(a, b): (&[T], &[T])| {
        let halved = a.iter().zip(b).map(|(x, y)| (x.as_f64() / 2.0 - y.as_f64() / 2.0).abs());
        halved.fold(0.0, f64::max)
    };
    let mut steps: Vec<f64> =
        probes().zip(probes().skip(1)).map(difference).filter(|&x| x > 0.0).collect();
    steps.sort_unstable_by(f64::total_cmp);
    let largest = largest_magnitude(rows.values()).as_f64();
    if largest == 0.0 {
        return 1.0;
    }
    let typical = steps.get(steps.len() / 4).copied().unwrap_or(largest);
    let to_fit = libm::ldexp(largest, -T::SAFE_EXPONENT);
    let unit = to_fit.clamp(typical, typical * libm::ldexp(1.0, spare_bits));
    1.0 / power_of_two_near::<T>(unit)
}

/// Rows whose squared distances are in range: the caller's own, unless their scale is extreme.
pub struct Conditioned<'a, T> {
    original: Rows<'a, T>,
    rescaled: Option<Matrix<T>>,
    pub encoder: Encoder,
}

impl<'a, T: Real> Conditioned<'a, T> {
    pub fn new(original: Rows<'a, T>) -> Result<Self> {
        let factor = working_factor(original, T::SAFE_EXPONENT / 2);
        let is_extreme = libm::ilogb(factor).abs() > T::SAFE_EXPONENT / 4;
        let unit = if is_extreme { factor } else { 1.0 };
        let encoder = Encoder::identity(original.n_features())?.with_unit(unit);
        let rescaled = is_extreme.then(|| encoder.encode(original)).transpose()?;
        Ok(Self { original, rescaled, encoder })
    }

    pub fn rows(&self) -> Rows<'_, T> {
        self.rescaled.as_ref().map_or(self.original, Matrix::rows)
    }

    pub fn restore(&self, value: T) -> T {
        T::from_f64(value.as_f64() / self.encoder.unit())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_extreme_rows_are_rescaled() {
        for (step, unit) in [(2.0, 1.0), (2f64.powi(601), 2f64.powi(-600))] {
            let values = [0.0, step, 2.0 * step];
            let conditioned = Conditioned::new(Rows::new(&values, 1).unwrap()).unwrap();
            assert_eq!((conditioned.encoder.unit(), conditioned.rows().row(1)[0]), (unit, 2.0));
        }
    }
}
