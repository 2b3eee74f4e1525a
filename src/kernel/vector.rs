//! Loading, storing and elementary functions for vectors of either element type.

use fearless_simd::prelude::*;

use crate::data::Real;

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
    let mut value = splat(simd, T::from_f64(highest_first[0]));
    for &coefficient in &highest_first[1..] {
        value = value.mul_add(x, splat(simd, T::from_f64(coefficient)));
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
