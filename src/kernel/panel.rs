//! Rows transposed into tiles, for sets that are scanned many times.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::distance::{GROUP, tile_to_points};
use super::vector::{splat, store};
use crate::data::{Real, Rows};
use crate::error::Result;
use crate::runtime::{Aligned, Level, memory};

/// A tile holds `T::LANES` rows, column after column. The last tile is padded with zeros.
pub struct Panel<T> {
    values: Aligned<T>,
    n_rows: usize,
    n_features: usize,
}

impl<T: Real> Panel<T> {
    pub fn new(level: Level, rows: Rows<T>) -> Result<Self> {
        let (n_rows, n_features) = (rows.n_rows(), rows.n_features());
        let tile_len = T::LANES * n_features;
        let mut values = Aligned::zeros(n_rows.div_ceil(T::LANES) * tile_len)?;
        dispatch!(level, simd => {
            for (source, tile) in rows.values().chunks(tile_len).zip(values.chunks_mut(tile_len)) {
                transpose(simd, source, tile);
            }
        });
        Ok(Self { values, n_rows, n_features })
    }

    pub fn n_tiles(&self) -> usize {
        self.n_rows.div_ceil(T::LANES)
    }

    /// One of `values` for each row, and zeros for the padding.
    pub fn padded(&self, values: impl Iterator<Item = f64>) -> Result<Aligned<T>> {
        let mut padded = Aligned::zeros(self.n_tiles() * T::LANES)?;
        padded.iter_mut().zip(values).for_each(|(to, value)| *to = T::from_f64(value));
        Ok(padded)
    }

    #[inline(always)]
    pub(super) fn tile(&self, index: usize) -> &[T] {
        let len = T::LANES * self.n_features;
        &self.values[index * len..][..len]
    }

    pub fn squared_distances(&self, level: Level, point: &[T]) -> Result<Vec<T>> {
        let mut distances = memory::zeros(self.n_rows)?;
        self.distances(level, point, &mut distances);
        Ok(distances)
    }

    /// Squared distances from `point` to the first `out.len()` rows.
    pub fn distances(&self, level: Level, point: &[T], out: &mut [T]) {
        let rows = 0..out.len();
        dispatch!(level, simd => self.fill::<_, 1, false>(simd, [point], rows, [out]));
    }

    /// For each of `points`, a line of `out` with its squared distances to all rows.
    /// With `ROOT`, plain distances.
    pub fn distance_lines<const ROOT: bool>(&self, level: Level, points: Rows<T>, out: &mut [T]) {
        // Every point visits one strip of tiles while that strip is in the second-level cache.
        const STRIP_BYTES: usize = 1 << 17;
        let strip = (STRIP_BYTES / size_of_val(self.tile(0))).max(1) * T::LANES;
        dispatch!(level, simd => for start in (0..self.n_rows).step_by(strip) {
            let rows = start..self.n_rows.min(start + strip);
            let mut lines = points.iter().zip(out.chunks_exact_mut(self.n_rows));
            loop {
                match [lines.next(), lines.next(), lines.next(), lines.next()] {
                    [Some(a), Some(b), Some(c), Some(d)] => {
                        let (points, outs) = ([a.0, b.0, c.0, d.0], [a.1, b.1, c.1, d.1]);
                        self.fill::<_, GROUP, ROOT>(simd, points, rows.clone(), outs);
                    }
                    last => {
                        for (point, line) in last.into_iter().flatten() {
                            self.fill::<_, 1, ROOT>(simd, [point], rows.clone(), [line]);
                        }
                        break;
                    }
                }
            }
        });
    }

    #[inline(always)]
    fn fill<S: Simd, const N: usize, const ROOT: bool>(
        &self,
        simd: S,
        points: [&[T]; N],
        rows: Range<usize>,
        mut lines: [&mut [T]; N],
    ) {
        for tile in rows.start / T::LANES..rows.end.div_ceil(T::LANES) {
            let sums = tile_to_points(simd, self.tile(tile), points);
            for (index, line) in lines.iter_mut().enumerate() {
                let sum = sums[index];
                store_partly::<S, T>(if ROOT { sum.sqrt() } else { sum }, line, tile);
            }
        }
    }

    /// Which of up to [`GROUP`] `candidates` among `points` have at most `allowance` of the first
    /// `len` rows beyond `squared_radius`.
    ///
    /// It leaves as soon as every point has failed, so far rows should come first.
    pub fn covering<'c>(
        &self,
        level: Level,
        points: Rows<T>,
        candidates: &'c [usize],
        len: usize,
        squared_radius: T,
        allowance: usize,
    ) -> impl Iterator<Item = usize> + use<'c, T> {
        let points: [_; GROUP] =
            std::array::from_fn(|slot| points.row(candidates[slot % candidates.len()]));
        let mut beyond = [0; GROUP];
        dispatch!(level, simd => for tile in 0..len.div_ceil(T::LANES) {
            let live = (1 << (len - tile * T::LANES).min(T::LANES)) - 1;
            let sums = tile_to_points(simd, self.tile(tile), points);
            let mut fewest = usize::MAX;
            for (index, count) in beyond.iter_mut().enumerate() {
                let far = sums[index].simd_gt(splat(simd, squared_radius)).to_bitmask() & live;
                *count += far.count_ones() as usize;
                fewest = fewest.min(*count);
            }
            if fewest > allowance {
                break;
            }
        });
        candidates.iter().zip(beyond).filter(move |pair| pair.1 <= allowance).map(|pair| *pair.0)
    }
}

/// Stores as much of the `index`-th vector as `values` has room for.
#[inline(always)]
pub(super) fn store_partly<S: Simd, T: Real>(vector: T::Vector<S>, values: &mut [T], index: usize) {
    let rest = &mut values[index * T::LANES..];
    if rest.len() >= T::LANES {
        store::<S, T>(vector, rest, 0);
    } else {
        let len = rest.len();
        rest.copy_from_slice(&vector.as_slice()[..len]);
    }
}

/// Writes up to `T::LANES` row-major rows into `tile`. Lanes without a row are left as they are.
#[inline(always)]
pub(super) fn transpose<S: Simd, T: Real>(simd: S, rows: &[T], tile: &mut [T]) {
    let n_features = tile.len() / T::LANES;
    let quads = if rows.len() == tile.len() { n_features / 4 } else { 0 };
    for (quad, columns) in tile.chunks_exact_mut(4 * T::LANES).take(quads).enumerate() {
        for lane in (0..T::LANES).step_by(4) {
            let corner = &rows[lane * n_features + 4 * quad..][..3 * n_features + 4];
            let a = T::Quad::<S>::from_slice(simd, &corner[..4]);
            let b = T::Quad::<S>::from_slice(simd, &corner[n_features..][..4]);
            let c = T::Quad::<S>::from_slice(simd, &corner[2 * n_features..][..4]);
            let d = T::Quad::<S>::from_slice(simd, &corner[3 * n_features..][..4]);
            let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
            let ((w, x), (y, z)) = (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
            for (feature, column) in [w, x, y, z].iter().enumerate() {
                column.store_slice(&mut columns[feature * T::LANES + lane..][..4]);
            }
        }
    }
    for (feature, column) in tile.chunks_exact_mut(T::LANES).enumerate().skip(4 * quads) {
        for (lane, value) in column.iter_mut().enumerate() {
            if let Some(&source) = rows.get(lane * n_features + feature) {
                *value = source;
            }
        }
    }
}
