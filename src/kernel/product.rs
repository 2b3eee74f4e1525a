//! The matrix product of rounded rows and rounded centres.
//!
//! Its unit is a pair of 16-bit columns in one `i32`. Here a lane is a centre.

#![expect(clippy::needless_range_loop, reason = "`zip` is not reliably inlined into a kernel")]

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i16x32, i32x16};

use crate::runtime::Level;

/// The centres in a tile.
pub const LANES: usize = 16;
/// The rows that meet a tile while it is in the first-level cache.
pub const BLOCK: usize = 32;
/// The rows that share each load of a tile. Their sums take half of AVX2's registers.
pub const TOGETHER: usize = 4;

/// One value for each centre of a tile.
pub type Lanes = [f32; LANES];
/// A tile's values for each row. The spare one keeps tiles from sharing a few sets of the cache.
pub type Sheet = [Lanes; BLOCK + 1];

/// An estimate is `squared_length + step * row_step * product`.
pub struct Product<'a> {
    /// By tile and pair.
    pub centers: &'a [[i32; LANES]],
    pub squared_lengths: &'a [Lanes],
    pub steps: &'a [Lanes],
    pub n_pairs: usize,
    /// Room for [`BLOCK`] rows. Estimates beyond `n_rows` may be written, and mean nothing.
    pub rows: &'a [i32],
    pub row_steps: &'a [f32; BLOCK],
    pub n_rows: usize,
    pub estimates: &'a mut [Sheet],
    /// For each row, the least over all tiles.
    pub least: &'a mut [Lanes],
}

/// The parts of a [`Product`] that belong to one tile and a few rows.
pub struct Places<'a> {
    pub squared_lengths: &'a Lanes,
    pub steps: &'a Lanes,
    pub row_steps: &'a [f32],
    pub estimates: &'a mut [Lanes],
    pub least: &'a mut [Lanes],
}

impl<'a> Product<'a> {
    pub fn run(&mut self, level: Level) {
        #[cfg(target_arch = "x86_64")]
        if matches!(level, Level::Avx2(_)) && super::avx512::multiply(self) {
            return;
        }
        #[cfg(target_arch = "aarch64")]
        if let Level::Neon(simd) = level {
            return super::neon::multiply(simd, self);
        }
        self.multiply(level);
    }

    pub fn multiply(&mut self, level: Level) {
        dispatch!(level, simd => for tile in 0..self.n_tiles() {
            for first_row in (0..self.n_rows).step_by(TOGETHER) {
                self.multiply_tile(simd, tile, first_row);
            }
        });
    }

    #[inline(always)]
    fn multiply_tile<S: Simd>(&mut self, simd: S, tile: usize, first_row: usize) {
        let ([pairs], rows) = self.operands::<1, TOGETHER>(tile, first_row);
        let mut sums = [i32x16::splat(simd, 0); TOGETHER];
        for pair in 0..pairs.len() {
            let centers: i16x32<S> = i32x16::load_array_ref(simd, &pairs[pair]).bitcast();
            for row in 0..TOGETHER {
                let values: i16x32<S> = i32x16::splat(simd, rows[row][pair]).bitcast();
                sums[row] += centers.pairwise_dot_product(values);
            }
        }
        self.store_estimates(simd, tile, first_row, sums);
    }

    /// From the products of one tile and a few rows.
    #[inline(always)]
    pub fn store_estimates<S: Simd>(
        &mut self,
        simd: S,
        tile: usize,
        first_row: usize,
        sums: [i32x16<S>; TOGETHER],
    ) {
        let places = self.places::<TOGETHER>(tile, first_row);
        let squared_lengths = f32x16::load_array_ref(simd, places.squared_lengths);
        for row in 0..TOGETHER {
            let scale = f32x16::load_array_ref(simd, places.steps) * places.row_steps[row];
            let estimate = sums[row].to_float::<f32x16<S>>().mul_add(scale, squared_lengths);
            estimate.store_array(&mut places.estimates[row]);
            let least = f32x16::load_array_ref(simd, &places.least[row]);
            least.min(estimate).store_array(&mut places.least[row]);
        }
    }

    pub fn n_tiles(&self) -> usize {
        self.estimates.len()
    }

    /// `N` tiles and `R` rows, cut to one length so that a loop over them checks no bounds.
    #[inline(always)]
    pub fn operands<const N: usize, const R: usize>(
        &self,
        first_tile: usize,
        first_row: usize,
    ) -> ([&'a [[i32; LANES]]; N], [&'a [i32]; R]) {
        let (mut tiles, mut rows) = ([self.centers; N], [self.rows; R]);
        for tile in 0..N {
            tiles[tile] = &self.centers[(first_tile + tile) * self.n_pairs..][..self.n_pairs];
        }
        for row in 0..R {
            rows[row] = &self.rows[(first_row + row) * (self.rows.len() / BLOCK)..][..self.n_pairs];
        }
        (tiles, rows)
    }

    #[inline(always)]
    pub fn places<const R: usize>(&mut self, tile: usize, first_row: usize) -> Places<'_> {
        Places {
            squared_lengths: &self.squared_lengths[tile],
            steps: &self.steps[tile],
            row_steps: &self.row_steps[first_row..][..R],
            estimates: &mut self.estimates[tile][first_row..][..R],
            least: &mut self.least[first_row..][..R],
        }
    }
}
