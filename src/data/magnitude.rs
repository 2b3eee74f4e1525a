//! The sizes of numbers, for keeping their squares in range.

use super::real::Real;

/// The power of two at or below a positive `value`, kept to what `T` can hold.
pub fn power_of_two_near<T: Real>(value: f64) -> f64 {
    let limit = 2 * T::SAFE_EXPONENT + 20;
    libm::ldexp(1.0, libm::ilogb(value).clamp(-limit, limit))
}

pub fn largest_magnitude<T: Real>(values: &[T]) -> T {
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

/// The Euclidean norm, computed so that no square overflows or vanishes.
pub fn wide_norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = values.clone().fold(0.0, |largest: f64, x| largest.max(x.abs()));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * values.map(|x| (x / largest).powi(2)).sum::<f64>().sqrt()
}
