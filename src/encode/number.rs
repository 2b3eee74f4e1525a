//! The step for a column of numbers: codes for missing values, a log-like curve, and a scale.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::runtime::memory;
use crate::tuning;

/// The feature is `(asinh(x / curve) - origin) / unit`, or `(x - origin) / unit` without a curve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Number {
    /// Values that mean "missing", such as -999.
    pub missing_codes: Vec<f64>,
    /// The curve is straight well below this size, and a logarithm well above it.
    pub curve: Option<f64>,
    pub origin: f64,
    pub unit: f64,
}

impl Number {
    /// The number that a text spells, or NaN.
    pub fn parse(text: &str) -> f64 {
        text.trim().parse().ok().filter(|x: &f64| x.is_finite()).unwrap_or(f64::NAN)
    }

    #[inline]
    pub fn encode(&self, value: f64) -> f64 {
        if value.abs() == f64::INFINITY {
            return value;
        }
        let curved = self.curve.map_or(value, |size| asinh(value / size));
        ((curved - self.origin) / self.unit).clamp(f64::MIN, f64::MAX)
    }

    pub fn decode(&self, feature: f64) -> f64 {
        let curved = feature * self.unit + self.origin;
        self.curve.map_or(curved, |size| size * libm::sinh(curved))
    }

    pub(super) fn is_valid(&self) -> bool {
        self.missing_codes.iter().chain([&self.origin]).all(|x| x.is_finite())
            && self.curve.iter().chain([&self.unit]).all(|&x| x > 0.0 && x.is_finite())
    }
}

/// The library's function takes several times as long, for digits near 0 that no distance needs.
#[inline]
fn asinh(x: f64) -> f64 {
    let size = x.abs().clamp(0.0, 1e150);
    libm::log(size + (size * size + 1.0).sqrt()).copysign(x)
}

/// A column's values in ascending order, with those beyond each end's `WINSOR_SHARE` moved to that end.
pub struct Winsorised(Vec<f64>);

impl Winsorised {
    /// From finite values, of which there is at least one.
    pub fn new(values: &[f64]) -> Result<Self> {
        let mut sorted = memory::copy(values)?;
        sorted.sort_unstable_by(f64::total_cmp);
        let n_outer = (tuning::WINSOR_SHARE * sorted.len() as f64).round() as usize;
        let (low, high) = (sorted[n_outer], sorted[sorted.len() - 1 - n_outer]);
        // Evenly spaced ranks have the shape of all the values.
        let step = (sorted.len() / tuning::PROBES).max(1);
        let probes = sorted[step / 2..].iter().step_by(step);
        memory::collect(probes.map(|x| x.clamp(low, high))).map(Self)
    }

    /// Whether these are amounts with a long upper tail, as money and counts are.
    pub fn is_skewed(&self) -> bool {
        let top = self.0[self.0.len() - 1];
        self.0[0] >= 0.0 && skewness(self.0.iter().map(|x| x / top)) > tuning::MOST_SKEWNESS
    }

    /// The mildest curve that leaves half of `MOST_SKEWNESS`. Where a heap of zeros keeps any from
    /// doing so, it is a logarithm for three quarters of the other values.
    pub fn curve(&self) -> f64 {
        let sizes = || self.0.iter().map(|x| x.abs()).filter(|x| x.is_normal());
        let Some(mut size) = sizes().reduce(f64::max) else { return 1.0 };
        let is_logarithm = |size: f64| 4 * sizes().filter(|&x| x < size).count() <= sizes().count();
        while !is_logarithm(size)
            && skewness(self.0.iter().map(|x| asinh(x / size))) > tuning::MOST_SKEWNESS / 2.0
        {
            size /= 2.0;
        }
        size
    }
}

/// It is NaN if all values are equal.
fn skewness(values: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let count = values.len() as f64;
    let mean = values.clone().sum::<f64>() / count;
    let (squares, cubes) = values.map(|x| x - mean).fold((0.0, 0.0), |(squares, cubes), x| {
        (squares + x * x / count, cubes + x * x * x / count)
    });
    cubes / (squares * f64::sqrt(squares))
}
