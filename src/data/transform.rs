//! The one way from the data's units into working units, where typical gaps are near 1.
//!
//! Rescaling by a power of two keeps squares in range and changes no comparison.

use super::{Cell, Matrix, Metric, Real, Rows, normalize};
use crate::error::Result;
use crate::runtime::memory;

/// Divides each column by its `scale`, if there is one, and multiplies by `unit`. For the cosine
/// distance it does neither, and scales each row to unit length.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Transform {
    metric: Metric,
    unit: f64,
    scale: Option<Vec<f64>>,
    factors: Vec<f64>,
}

impl Transform {
    pub fn new(unit: f64, scale: Option<Vec<f64>>, n_features: usize) -> Result<Self> {
        let factor = |column: usize| scale.as_ref().map_or(unit, |scale| unit / scale[column]);
        let factors = memory::collect((0..n_features).map(factor))?;
        Ok(Self { metric: Metric::Euclidean, unit, scale, factors })
    }

    pub fn to_unit_length(n_features: usize) -> Result<Self> {
        Ok(Self { metric: Metric::Cosine, ..Self::new(1.0, None, n_features)? })
    }

    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// A Euclidean distance in working units, as a distance in the metric.
    #[inline]
    pub fn to_metric(&self, length: f64) -> f64 {
        match self.metric {
            Metric::Euclidean => length / self.unit,
            Metric::Cosine => (length * length / 2.0).min(2.0),
        }
    }

    /// With factors that `T` holds exactly, so that a kernel and `apply` agree.
    pub fn rounded_to<T: Real>(mut self) -> Self {
        self.factors.iter_mut().for_each(|factor| *factor = T::saturating(*factor).as_f64());
        self
    }

    /// A Euclidean distance after scaling, times this, is one in working units.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    pub fn scale(&self) -> Option<&[f64]> {
        self.scale.as_deref()
    }

    /// What each column is multiplied by in all.
    pub fn factors(&self) -> &[f64] {
        &self.factors
    }

    /// A copy in working units. Values stop short of infinity.
    pub fn apply<T: Real>(&self, rows: Rows<T>) -> Result<Matrix<T>> {
        let mut copy = rows.cast()?;
        self.apply_in_place(&mut copy);
        Ok(copy)
    }

    pub fn apply_in_place<T: Real>(&self, rows: &mut Matrix<T>) {
        for row in rows.values.chunks_exact_mut(self.factors.len()) {
            if self.metric == Metric::Cosine {
                // Dividing first is slower, but leaves multiples of one row exactly equal.
                let largest = largest_magnitude(row).max(T::min_positive_value());
                row.iter_mut().for_each(|x| *x /= largest);
                normalize(row);
                continue;
            }
            for (x, factor) in row.iter_mut().zip(&self.factors) {
                *x = T::saturating(x.as_f64() * factor);
            }
        }
    }

    /// Replaces `working` by one row's nonzero `cells` in working units. It is `false` for a row that
    /// needs a direction and has none.
    pub fn apply_to_cells<T: Real>(
        &self,
        cells: &[Cell<T>],
        working: &mut Vec<Cell<f64>>,
    ) -> Result<bool> {
        working.clear();
        memory::reserve(working, cells.len())?;
        let cells = cells.iter().map(|&(column, x)| (column, x.as_f64()));
        if self.metric == Metric::Euclidean {
            working.extend(cells.map(|(column, x)| (column, x * self.factors[column])));
            return Ok(true);
        }
        let largest = cells.clone().fold(0.0, |most: f64, cell| most.max(cell.1.abs()));
        working.extend(cells.map(|(column, x)| (column, x / largest)));
        let factor = working.iter().map(|cell| cell.1 * cell.1).sum::<f64>().sqrt().recip();
        working.iter_mut().for_each(|cell| cell.1 *= factor);
        Ok(!working.is_empty())
    }
}

/// The power of two at or below a positive `value`, kept to what `T` can hold.
pub fn power_of_two_near<T: Real>(value: f64) -> f64 {
    let limit = 2 * T::SAFE_EXPONENT + 20;
    libm::ldexp(1.0, libm::ilogb(value).clamp(-limit, limit))
}

pub(super) fn largest_magnitude<T: Real>(values: &[T]) -> T {
    // Separate maxima vectorise.
    const MAXIMA: usize = 16;
    let larger = |most: T, x: T| if x.abs() > most { x.abs() } else { most };
    let (runs, rest) = values.as_chunks::<MAXIMA>();
    let mut maxima = [T::zero(); MAXIMA];
    for run in runs {
        for at in 0..MAXIMA {
            maxima[at] = larger(maxima[at], run[at]);
        }
    }
    maxima.iter().chain(rest).copied().fold(T::zero(), larger)
}

/// The power of two that brings typical gaps between rows near 1. Where a few values are so large
/// that their squares would then overflow, it gives up `spare_bits` of the range below at most.
pub fn working_factor<T: Real>(rows: Rows<T>, spare_bits: i32) -> f64 {
    const PROBES: usize = 256;
    let probes = || rows.iter().step_by(rows.n_rows().div_ceil(PROBES));
    let gap = |(a, b): (&[T], &[T])| {
        let halved = a.iter().zip(b).map(|(x, y)| (x.as_f64() / 2.0 - y.as_f64() / 2.0).abs());
        halved.fold(0.0, f64::max)
    };
    let mut gaps: Vec<f64> = probes().zip(probes().skip(1)).map(gap).filter(|&x| x > 0.0).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    let largest = largest_magnitude(rows.values()).as_f64();
    if largest == 0.0 {
        return 1.0;
    }
    let typical = gaps.get(gaps.len() / 4).copied().unwrap_or(largest);
    let to_fit = libm::ldexp(largest, -T::SAFE_EXPONENT);
    let unit = to_fit.clamp(typical, typical * libm::ldexp(1.0, spare_bits));
    1.0 / power_of_two_near::<T>(unit)
}

/// Rows whose squared distances are in range: the caller's own, unless their scale is extreme.
pub struct Conditioned<'a, T> {
    original: Rows<'a, T>,
    rescaled: Option<Matrix<T>>,
    pub transform: Transform,
}

impl<'a, T: Real> Conditioned<'a, T> {
    pub fn new(original: Rows<'a, T>) -> Result<Self> {
        let factor = working_factor(original, T::SAFE_EXPONENT / 2);
        let is_extreme = libm::ilogb(factor).abs() > T::SAFE_EXPONENT / 4;
        let unit = if is_extreme { factor } else { 1.0 };
        let transform = Transform::new(unit, None, original.n_features())?;
        let rescaled = is_extreme.then(|| transform.apply(original)).transpose()?;
        Ok(Self { original, rescaled, transform })
    }

    pub fn rows(&self) -> Rows<'_, T> {
        self.rescaled.as_ref().map_or(self.original, Matrix::rows)
    }

    pub fn restore(&self, value: T) -> T {
        T::from_f64(value.as_f64() / self.transform.unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transform_divides_by_the_scale_and_stops_short_of_infinity() {
        let transform = Transform::new(4.0, Some(vec![2.0, 0.5]), 2).unwrap();
        let rows = Rows::new(&[3.0, 1.0, 0.0, -1e38], 2).unwrap();
        assert_eq!(transform.apply::<f32>(rows).unwrap().values, [6.0, 8.0, 0.0, f32::MIN]);
    }

    #[test]
    fn only_extreme_rows_are_rescaled() {
        for (gap, unit) in [(2.0, 1.0), (2f64.powi(601), 2f64.powi(-600))] {
            let values = [0.0, gap, 2.0 * gap];
            let conditioned = Conditioned::new(Rows::new(&values, 1).unwrap()).unwrap();
            assert_eq!((conditioned.transform.unit(), conditioned.rows().row(1)[0]), (unit, 2.0));
        }
    }
}
