//! The products behind the estimates on ARM. NEON has no dot product of 16-bit pairs, and the portable
//! form of one takes twice the instructions of the widening multiply-adds here.

#![expect(unsafe_code, reason = "the SIMD library has no widening multiply-add")]
#![expect(clippy::needless_range_loop, reason = "`zip` is not reliably inlined into a kernel")]

use std::arch::aarch64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Neon, i32x16};

use super::product::{LANES, Product, TOGETHER};

/// Does the work of [`Product::multiply`].
pub fn multiply(simd: Neon, product: &mut Product) {
    for tile in 0..product.n_tiles() {
        for first_row in (0..product.n_rows).step_by(TOGETHER) {
            let ([pairs], rows) = product.operands::<1, TOGETHER>(tile, first_row);
            // SAFETY: a `Neon` token shows that the processor has the one feature that this needs.
            let sums = unsafe { dot_products(pairs, rows) };
            let sums = sums.map(|lanes| i32x16::load_array_ref(simd, &lanes));
            product.store_estimates(simd, tile, first_row, sums);
        }
    }
}

#[target_feature(enable = "neon")]
fn dot_products(pairs: &[[i32; LANES]], rows: [&[i32]; TOGETHER]) -> [[i32; LANES]; TOGETHER] {
    let mut sums = [[vdupq_n_s32(0); LANES / 4]; TOGETHER];
    for pair in 0..pairs.len() {
        for half in 0..2 {
            let eight: &[i32; 8] = &pairs[pair].as_chunks().0[half];
            // SAFETY: the reference covers the 32 bytes that are read, and is aligned for `i16`.
            let int16x8x2_t(firsts, seconds) = unsafe { vld2q_s16(eight.as_ptr().cast()) };
            for row in 0..TOGETHER {
                let values = vreinterpret_s16_s32(vdup_n_s32(rows[row][pair]));
                let (mut low, mut high) = (sums[row][2 * half], sums[row][2 * half + 1]);
                low = vmlal_lane_s16::<0>(low, vget_low_s16(firsts), values);
                high = vmlal_high_lane_s16::<0>(high, firsts, values);
                sums[row][2 * half] = vmlal_lane_s16::<1>(low, vget_low_s16(seconds), values);
                sums[row][2 * half + 1] = vmlal_high_lane_s16::<1>(high, seconds, values);
            }
        }
    }
    // SAFETY: both types are 64 `i32` in the same order, and any bits are valid for either.
    unsafe { std::mem::transmute(sums) }
}
