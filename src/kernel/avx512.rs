//! The products behind the estimates in 512-bit vectors, for processors such as Skylake that have
//! those but not all that the `avx512` level asks for. There, matrix libraries would be faster.

#![expect(unsafe_code, reason = "no SIMD level stands for these instructions alone")]
#![expect(clippy::needless_range_loop, reason = "`zip` is not reliably inlined into a kernel")]

use std::arch::x86_64::*;

use super::product::{Lanes, Product};

/// The rows that share each load of the centres.
const TOGETHER: usize = 8;

/// Does the work of [`Product::multiply`] and returns `true`, if the processor can.
pub fn multiply(product: &mut Product) -> bool {
    if !is_x86_feature_detected!("avx512bw") {
        return false;
    }
    for tile in (0..product.n_tiles()).step_by(2) {
        // SAFETY: the processor has the one feature that these need.
        unsafe {
            match product.n_tiles() - tile {
                1 => multiply_tiles::<1>(product, tile),
                _ => multiply_tiles::<2>(product, tile),
            }
        }
    }
    true
}

#[target_feature(enable = "avx512bw")]
fn multiply_tiles<const N: usize>(product: &mut Product, first_tile: usize) {
    for first_row in (0..product.n_rows).step_by(TOGETHER) {
        let (tiles, rows) = product.operands::<N, TOGETHER>(first_tile, first_row);
        let mut sums = [[_mm512_setzero_si512(); TOGETHER]; N];
        for pair in 0..tiles[0].len() {
            for tile in 0..N {
                let centers = _mm512_castps_si512(load(bytemuck::cast_ref(&tiles[tile][pair])));
                for row in 0..TOGETHER {
                    let products = _mm512_madd_epi16(centers, _mm512_set1_epi32(rows[row][pair]));
                    sums[tile][row] = _mm512_add_epi32(sums[tile][row], products);
                }
            }
        }
        for tile in 0..N {
            let places = product.places::<TOGETHER>(first_tile + tile, first_row);
            let (squared_lengths, steps) = (load(places.squared_lengths), load(places.steps));
            for row in 0..TOGETHER {
                let scale = _mm512_mul_ps(steps, _mm512_set1_ps(places.row_steps[row]));
                let estimate =
                    _mm512_fmadd_ps(_mm512_cvtepi32_ps(sums[tile][row]), scale, squared_lengths);
                store(estimate, &mut places.estimates[row]);
                store(_mm512_min_ps(load(&places.least[row]), estimate), &mut places.least[row]);
            }
        }
    }
}

#[target_feature(enable = "avx512f")]
#[inline]
fn load(lanes: &Lanes) -> __m512 {
    // SAFETY: the reference covers the 64 bytes that are read, and they need no alignment.
    unsafe { _mm512_loadu_ps(lanes.as_ptr()) }
}

#[target_feature(enable = "avx512f")]
#[inline]
fn store(vector: __m512, lanes: &mut Lanes) {
    // SAFETY: the reference covers the 64 bytes that are written, and they need no alignment.
    unsafe { _mm512_storeu_ps(lanes.as_mut_ptr(), vector) }
}
