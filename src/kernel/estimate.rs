//! Estimates of squared distances from a matrix product of 16-bit integers, with a bound on their
//! error.
//!
//! Each vector is taken relative to an origin among the centres, scaled to one length and rounded.
//! Products of those are exact, and they take half or a quarter of the instructions of differences
//! squared. An estimate of the squared distance from `x` to `c` is off by at most
//! `error * (|x|² + |c|²)`.

#![expect(clippy::needless_range_loop, reason = "`zip` is not reliably inlined into a kernel")]

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use super::product::{BLOCK, LANES, Product, Sheet};
use super::vector::load;
use crate::data::{Real, Rows};
use crate::error::Result;
use crate::runtime::{Aligned, Level, memory};

/// The length of a rounded vector. Its values fit 16 bits, and its products 32.
const LENGTH: f32 = 32_000.0;
/// Squared lengths are raised by the one and refused above the other, so that nothing underflows
/// or overflows.
const TINY: f32 = 1e-24;
const HUGE: f32 = 1e30;
/// Up to this width the error is under 1%.
const MAX_FEATURES: usize = 16_384;

/// Whether estimates would save time. The costs were measured on x86 alone.
pub fn estimates_pay<T: Real>(level: Level, n_rows: usize, centers: Rows<T>) -> bool {
    // Fewer rows would not repay the rounding of the centres.
    const LEAST_ROWS: usize = 64;
    // What estimates cost, in the terms of `f32` distances that they replace, as measured: for each
    // centre, for each column of the row, and for the row.
    const COSTS: [usize; 3] = [4, 24, 3000];
    let (n_centers, n_features) = (centers.n_rows(), centers.n_features());
    let saved = n_centers * n_features.saturating_sub(COSTS[0]) * size_of::<T>() / size_of::<f32>();
    !level.is_fallback()
        && n_rows >= LEAST_ROWS
        && n_features <= MAX_FEATURES
        && saved >= COSTS[1] * n_features + COSTS[2]
}

/// What a rounded vector has lost.
struct Size {
    squared_length: f32,
    /// The length of one integer step.
    step: f32,
}

pub struct RoundedCenters<T> {
    origin: Vec<T>,
    tiles: Aligned<i32>,
    /// Infinite in the padding of the last tile.
    squared_lengths: Aligned<f32>,
    /// Times -2, as the products are in a squared distance.
    steps: Aligned<f32>,
    error: f32,
}

impl<T: Real> RoundedCenters<T> {
    /// `None` if a centre is too far from the others.
    pub fn new(level: Level, centers: Rows<T>) -> Result<Option<Self>> {
        let (n_features, n_lanes) =
            (centers.n_features(), centers.n_rows().next_multiple_of(LANES));
        let (n_pairs, width) = (n_features.div_ceil(2), n_features as f32);
        // Rounding moves each value by half a step. The second term covers every floating-point
        // sum, that of the distance by subtraction too.
        let error = 1.05 * width.sqrt() / LENGTH + (2.0 * width + 32.0) * f32::EPSILON;
        let mut this = Self {
            origin: middle_of(centers)?,
            tiles: Aligned::zeros(n_lanes * n_pairs)?,
            squared_lengths: Aligned::zeros(n_lanes)?,
            steps: Aligned::zeros(n_lanes)?,
            error,
        };
        this.squared_lengths.fill(f32::INFINITY);
        let mut offsets = Aligned::<f32>::zeros(padded(n_features))?;
        let mut pairs = Aligned::zeros(offsets.len() / 2)?;
        dispatch!(level, simd => for (index, center) in centers.iter().enumerate() {
            for ((offset, &x), &origin) in offsets.iter_mut().zip(center).zip(&this.origin) {
                *offset = (x - origin).as_f64() as f32;
            }
            let size = round(simd, &offsets, &mut pairs);
            (this.squared_lengths[index], this.steps[index]) = (size.squared_length, -2.0 * size.step);
            let tile = &mut this.tiles[index / LANES * LANES * n_pairs..][..LANES * n_pairs];
            for pair in 0..n_pairs {
                tile[pair * LANES + index % LANES] = pairs[pair];
            }
        });
        let in_range = this.squared_lengths[..centers.n_rows()].iter().all(|&x| x < HUGE);
        Ok(in_range.then_some(this))
    }
}

/// The estimates for a block of rows.
pub struct Estimates<'a, T> {
    centers: &'a RoundedCenters<T>,
    offsets: Aligned<f32>,
    rows: Aligned<i32>,
    squared_lengths: [f32; BLOCK],
    steps: [f32; BLOCK],
    /// A [`Sheet`] for each tile. An estimate lacks its row's squared length, which changes no order.
    table: Aligned<f32>,
    /// By row and lane, the least over all tiles.
    least: Aligned<f32>,
}

impl<'a, T: Real> Estimates<'a, T> {
    pub fn new(centers: &'a RoundedCenters<T>) -> Result<Self> {
        let width = padded(centers.origin.len());
        Ok(Self {
            centers,
            offsets: Aligned::zeros(width)?,
            rows: Aligned::zeros(BLOCK * width / 2)?,
            squared_lengths: [0.0; BLOCK],
            steps: [0.0; BLOCK],
            table: Aligned::zeros((BLOCK + 1) * centers.steps.len())?,
            least: Aligned::zeros(BLOCK * LANES)?,
        })
    }

    /// Takes up to [`BLOCK`] rows, which `factors` bring to working units.
    pub fn fill(&mut self, level: Level, rows: Rows<T>, factors: &[T]) {
        let (n_features, stride) = (factors.len(), self.offsets.len() / 2);
        dispatch!(level, simd => for (index, row) in rows.iter().enumerate() {
            let (row, origin) = (&row[..n_features], &self.centers.origin[..n_features]);
            let offsets = &mut self.offsets[..n_features];
            for feature in 0..n_features {
                offsets[feature] = (row[feature] * factors[feature] - origin[feature]).as_f64() as f32;
            }
            let size = round(simd, &self.offsets, &mut self.rows[index * stride..]);
            (self.squared_lengths[index], self.steps[index]) = (size.squared_length, size.step);
        });
        self.least.fill(f32::INFINITY);
        let mut product = Product {
            centers: self.centers.tiles.as_chunks().0,
            squared_lengths: self.centers.squared_lengths.as_chunks().0,
            steps: self.centers.steps.as_chunks().0,
            n_pairs: n_features.div_ceil(2),
            rows: &self.rows,
            row_steps: &self.steps,
            n_rows: rows.n_rows(),
            estimates: self.table.as_chunks_mut().0.as_chunks_mut().0,
            least: self.least.as_chunks_mut().0,
        };
        product.run(level);
    }

    /// Writes every centre that may be among the `count` nearest to a row of the block,
    /// and returns how many they are. `None` if they overrun `labels`, or the row is out of range.
    #[inline(always)]
    pub fn contenders<S: Simd>(
        &self,
        simd: S,
        row: usize,
        count: usize,
        labels: &mut [u32],
    ) -> Option<usize> {
        let own = Some(self.squared_lengths[row]).filter(|&x| x < HUGE)?;
        let lanes = load::<S, f32>(simd, &self.least, row);
        let mut least = lanes;
        for _ in 1..count {
            least =
                least.simd_eq(least.reduce_min()).select(f32x16::splat(simd, f32::INFINITY), least);
        }
        // At a squared distance D, |c|² is at most 2|x|² + 2D, so the error is at most
        // `slack + growth * D`. Then `count` centres are within `reach`.
        let (slack, growth) = (3.0 * self.centers.error * (own + TINY), 2.0 * self.centers.error);
        let reach = (least.reduce_min() + own + slack) / (1.0 - growth);
        let (limit, mut found) = (reach * (1.0 + growth) + slack - own, 0);
        let sheets: &[Sheet] = self.table.as_chunks().0.as_chunks().0;
        let mut open = lanes.simd_lt(limit).to_bitmask();
        while open != 0 {
            let lane = open.trailing_zeros() as usize % LANES;
            for (index, sheet) in sheets.iter().enumerate() {
                if sheet[row % BLOCK][lane] < limit {
                    *labels.get_mut(found)? = (index * LANES + lane) as u32;
                    found += 1;
                }
            }
            open &= open - 1;
        }
        Some(found)
    }
}

/// Scales `offsets` to [`LENGTH`], and writes them rounded, two to an element.
#[inline(always)]
fn round<S: Simd>(simd: S, offsets: &[f32], pairs: &mut [i32]) -> Size {
    let runs = offsets.as_chunks::<{ 2 * LANES }>().0;
    let mut sums = [f32x16::splat(simd, 0.0); 2];
    for run in runs {
        for half in 0..2 {
            let values = load::<S, f32>(simd, run, half);
            sums[half] = values.mul_add(values, sums[half]);
        }
    }
    let squared_length = (sums[0] + sums[1]).reduce_sum();
    let step = (squared_length + TINY).sqrt() / LENGTH;
    // Adding this rounds a small value, and leaves it in the lowest bits.
    const UNITS: f32 = (3 << 22) as f32;
    let factor = step.recip();
    for (index, run) in runs.iter().enumerate() {
        let low: i32x16<S> = load::<S, f32>(simd, run, 0).mul_add(factor, UNITS).bitcast();
        let high: i32x16<S> = load::<S, f32>(simd, run, 1).mul_add(factor, UNITS).bitcast();
        low.narrow(high).bitcast::<i32x16<S>>().store_slice(&mut pairs[index * LANES..][..LANES]);
    }
    Size { squared_length, step }
}

fn padded(n_features: usize) -> usize {
    n_features.next_multiple_of(2 * LANES)
}

/// In each column, the median of three medians of three centres. A mean would follow one that is far from
/// the rest.
fn middle_of<T: Real>(centers: Rows<T>) -> Result<Vec<T>> {
    const PROBES: usize = 9;
    let probes: [_; PROBES] = std::array::from_fn(|at| centers.row(at * centers.n_rows() / PROBES));
    let median = |[a, b, c]: [T; 3]| a.min(b).max(a.max(b).min(c));
    memory::collect((0..centers.n_features()).map(|column| {
        median([0, 1, 2].map(|first| median([0, 3, 6].map(|step| probes[first + step][column]))))
    }))
}
