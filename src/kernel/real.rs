//! The two element types and their vectors.

use fearless_simd::prelude::*;
use fearless_simd::{SimdFloatElement, f32x4, f32x16, f64x4, f64x8};

/// `f32` or `f64`. This trait is sealed, and what it inherits is not public API.
pub trait Real: Element {}
impl Real for f32 {}
impl Real for f64 {}

pub trait Element: num_traits::Float + SimdFloatElement + bytemuck::Pod + Send + Sync {
    /// The rows in a tile: as many as fill 64 bytes.
    const LANES: usize;
    /// Magnitudes up to this power of two can be squared and summed without overflow.
    const SAFE_EXPONENT: i32;
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    type Quad<S: Simd>: SimdFloat<S, Element = Self>;
    /// Non-negative values are ordered like these bits, which compare faster.
    type Key: bytemuck::Pod + Ord;

    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    /// Like `of`, but stops short of infinity.
    fn saturating(value: f64) -> Self {
        let limit = Self::max_value().wide();
        Self::of(value.clamp(-limit, limit))
    }
    /// The greatest value below this one.
    fn below(self) -> Self;
    /// Stores whole numbers below 2^23 as integers, as many as `labels` has room for.
    fn store_labels<S: Simd>(x: Self::Vector<S>, labels: &mut [u32]);
    /// The `(e, m)` with `x = m * 2^e` and `1 <= m < 2`, for positive normal `x`.
    fn split_exponent<S: Simd>(x: Self::Vector<S>) -> (Self::Vector<S>, Self::Vector<S>);
    /// The whole number `n` nearest to a small `x`, and `2^n`.
    fn round_to_power<S: Simd>(x: Self::Vector<S>) -> (Self::Vector<S>, Self::Vector<S>);
}

macro_rules! element {
    ($float:ident, $bits:ident, $vector:ident, $quad:ident, $safe_exponent:expr) => {
        const _: () = {
            const FRACTION: u32 = $float::MANTISSA_DIGITS - 1;
            // The fraction bits of this number count whole units, so it converts to and from integers.
            const UNITS: $float = ((1 as $bits) << FRACTION) as $float;
            const BIAS: $float = ($float::MAX_EXP - 1) as $float;

            impl Element for $float {
                const LANES: usize = 64 / size_of::<$float>();
                const SAFE_EXPONENT: i32 = $safe_exponent;
                type Vector<S: Simd> = $vector<S>;
                type Quad<S: Simd> = $quad<S>;
                type Key = $bits;

                #[inline(always)]
                fn of(value: f64) -> Self {
                    value as $float
                }

                #[inline(always)]
                fn wide(self) -> f64 {
                    self.into()
                }

                fn below(self) -> Self {
                    self.next_down()
                }

                #[inline(always)]
                fn store_labels<S: Simd>(x: $vector<S>, labels: &mut [u32]) {
                    let bits = (x + UNITS).to_bits() ^ UNITS.to_bits();
                    let mut whole = [0; Self::LANES];
                    for (lane, label) in whole.iter_mut().enumerate() {
                        *label = bits[lane] as u32;
                    }
                    match labels.get_mut(..Self::LANES) {
                        Some(labels) => labels.copy_from_slice(&whole),
                        None => labels.copy_from_slice(&whole[..labels.len()]),
                    }
                }

                #[inline(always)]
                fn split_exponent<S: Simd>(x: $vector<S>) -> ($vector<S>, $vector<S>) {
                    let bits = x.to_bits();
                    let exponent = $vector::from_bits((bits >> FRACTION) | UNITS.to_bits());
                    let fraction = bits & (((1 as $bits) << FRACTION) - 1);
                    (
                        exponent - (UNITS + BIAS),
                        $vector::from_bits(fraction | (1.0 as $float).to_bits()),
                    )
                }

                #[inline(always)]
                fn round_to_power<S: Simd>(x: $vector<S>) -> ($vector<S>, $vector<S>) {
                    // The sum rounds x, and leaves its biased exponent in the lowest bits.
                    let shifted = x + (UNITS + BIAS);
                    (shifted - (UNITS + BIAS), $vector::from_bits(shifted.to_bits() << FRACTION))
                }
            }
        };
    };
}

element!(f32, u32, f32x16, f32x4, 52);
element!(f64, u64, f64x8, f64x4, 490);

#[inline(always)]
pub fn splat<S: Simd, T: Real>(simd: S, value: T) -> T::Vector<S> {
    T::Vector::<S>::splat(simd, value)
}

/// Loads the `index`-th vector of `values`.
#[inline(always)]
pub fn load<S: Simd, T: Real>(simd: S, values: &[T], index: usize) -> T::Vector<S> {
    T::Vector::<S>::from_slice(simd, &values[index * T::LANES..][..T::LANES])
}

/// Overwrites the `index`-th vector of `values`.
#[inline(always)]
pub fn store<S: Simd, T: Real>(vector: T::Vector<S>, values: &mut [T], index: usize) {
    vector.store_slice(&mut values[index * T::LANES..][..T::LANES]);
}

#[inline(always)]
fn polynomial<S: Simd, T: Real>(simd: S, x: T::Vector<S>, highest_first: &[f64]) -> T::Vector<S> {
    let mut value = splat(simd, T::of(highest_first[0]));
    for &coefficient in &highest_first[1..] {
        value = value.mul_add(x, splat(simd, T::of(coefficient)));
    }
    value
}

/// The base-2 logarithm of positive normal values, to within 3e-5.
#[inline(always)]
pub fn log2<S: Simd, T: Real>(simd: S, x: T::Vector<S>) -> T::Vector<S> {
    let (exponent, mantissa) = T::split_exponent(x);
    let fraction = mantissa - T::one();
    polynomial::<S, T>(simd, fraction, &LOG2_FIT).mul_add(fraction, exponent)
}

/// 2 to the power of values from -100 to 0, to a relative 1e-5.
#[inline(always)]
pub fn exp2<S: Simd, T: Real>(simd: S, x: T::Vector<S>) -> T::Vector<S> {
    let (whole, power) = T::round_to_power(x);
    polynomial::<S, T>(simd, x - whole, &EXP2_FIT) * power
}

/// Least squares at Chebyshev nodes: `log2(1 + f) / f` on [0, 1], and `2^f` on [-1/2, 1/2].
const LOG2_FIT: [f64; 5] = [0.0452655, -0.1935104, 0.415241, -0.7088639, 1.4418798];
const EXP2_FIT: [f64; 5] = [0.0096722, 0.0559221, 0.2402223, 0.693121, 1.0];
