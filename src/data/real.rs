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

    fn from_f64(value: f64) -> Self;
    fn as_f64(self) -> f64;
    /// Like `from_f64`, but stops short of infinity.
    #[inline(always)]
    fn saturating(value: f64) -> Self {
        let limit = Self::max_value().as_f64();
        Self::from_f64(value.clamp(-limit, limit))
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
                fn from_f64(value: f64) -> Self {
                    value as $float
                }

                #[inline(always)]
                fn as_f64(self) -> f64 {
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
