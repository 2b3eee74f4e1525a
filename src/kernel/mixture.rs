//! The expectation step of a Student-t mixture, with the sums that its next step needs.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::distance::{GROUP, center_tile, tile_to_points, whitened_lengths};
use super::real::{exp2, load, log2, splat, store};
use super::{Level, Panel, Real};
use crate::error::Result;
use crate::memory::{self, Aligned};

/// Tiles whose pulls are summed together, in registers, before they are widened to `f64`.
const BLOCK: usize = 16;
/// Shares are raised to this power of two, to keep denormal numbers out of the sums.
const LEAST_LOG_SHARE: f64 = -36.0;
const MAX_STRETCH: f64 = 1e26;

/// A component with the log2 density `height - exponent * log2(stretch)`, where a row's stretch is
/// `1 + precision * squared distance`. In one call, all terms have a whitener or none has.
pub struct Term<'a, T> {
    pub center: &'a [T],
    pub whitener: Option<&'a [T]>,
    pub precision: T,
    pub height: T,
    pub exponent: T,
}

/// Sums over rows for one term. A row's pull is its share of the row's weight over its stretch.
pub struct Moments {
    pub mass: f64,
    pub pull: f64,
    /// Of `pull * (row - center)`.
    pub shift: Vec<f64>,
    /// Of the outer products likewise, in the lower triangle; empty without a whitener.
    pub scatter: Vec<f64>,
}

impl Moments {
    pub fn merge(&mut self, other: &Self) {
        self.mass += other.mass;
        self.pull += other.pull;
        let own = self.shift.iter_mut().chain(&mut self.scatter);
        own.zip(other.shift.iter().chain(&other.scatter)).for_each(|(sum, more)| *sum += more);
    }
}

/// For each term and each tile of a block, two vectors.
struct Scratch<'a, T> {
    /// Squared distances, then stretches.
    stretches: &'a mut [T],
    /// Log densities, then densities, then pulls.
    shares: &'a mut [T],
    residuals: &'a mut [T],
}

impl<'a, T: Real> Scratch<'a, T> {
    fn allocate(terms: &[Term<T>]) -> Result<Aligned<T>> {
        let shaped = terms.iter().find(|term| term.whitener.is_some());
        let residuals = shaped.map_or(0, |term| term.center.len());
        Aligned::zeros((2 * terms.len() + residuals) * BLOCK * T::LANES)
    }

    fn carve(buffer: &'a mut [T], terms: &[Term<T>]) -> Self {
        let (stretches, rest) = buffer.split_at_mut(terms.len() * BLOCK * T::LANES);
        let (shares, residuals) = rest.split_at_mut(stretches.len());
        Self { stretches, shares, residuals }
    }
}

impl<T: Real> Panel<T> {
    /// The moments of each term over `tiles`. `weights` covers the whole padded panel.
    pub fn moments(
        &self,
        level: Level,
        tiles: Range<usize>,
        weights: &[T],
        terms: &[Term<T>],
    ) -> Result<Vec<Moments>> {
        let n_features = self.n_features();
        let empty = |term: &Term<T>| {
            let scatter = memory::zeros(term.whitener.map_or(0, <[T]>::len))?;
            Ok(Moments { mass: 0.0, pull: 0.0, shift: memory::zeros(n_features)?, scatter })
        };
        let mut moments = memory::try_collect(terms.iter().map(empty))?;
        let mut buffer = Scratch::allocate(terms)?;
        let scratch = &mut Scratch::carve(&mut buffer, terms);
        dispatch!(level, simd => for first in tiles.clone().step_by(BLOCK) {
            let block = first..tiles.end.min(first + BLOCK);
            let mut scales = [splat(simd, T::zero()); BLOCK];
            for (slot, tile) in block.clone().enumerate() {
                let top = self.log_densities(simd, tile, slot, terms, scratch);
                scales[slot] = load(simd, weights, tile) / densities(simd, top, slot, scratch);
            }
            for (index, (term, moments)) in terms.iter().zip(&mut moments).enumerate() {
                let mut pulls = scales;
                let (mut mass, mut pull) = (splat(simd, T::zero()), splat(simd, T::zero()));
                for (slot, value) in pulls.iter_mut().enumerate().take(block.len()) {
                    *value *= load(simd, scratch.shares, index * BLOCK + slot);
                    mass += *value;
                    *value /= load(simd, scratch.stretches, index * BLOCK + slot);
                    pull += *value;
                }
                moments.mass += mass.reduce_sum().wide();
                moments.pull += pull.reduce_sum().wide();
                let pulls = &pulls[..block.len()];
                self.add_shift(simd, first, pulls, term.center, &mut moments.shift);
                if term.whitener.is_some() {
                    self.add_scatter(simd, first, pulls, term.center, scratch.residuals, moments);
                }
            }
        });
        Ok(moments)
    }

    /// For the tiles from `first` on, writes each row's log2 density under the whole mixture, and
    /// an owner among the terms after the first. The owner is drawn by the terms' shares, since a
    /// hard border would make each term's rows look lopsided. Draws of term 0 go to the best other.
    pub fn explain(
        &self,
        level: Level,
        first: usize,
        terms: &[Term<T>],
        log_densities: &mut [T],
        owners: &mut [u32],
    ) -> Result<()> {
        let mut buffer = Scratch::allocate(terms)?;
        let scratch = &mut Scratch::carve(&mut buffer, terms);
        dispatch!(level, simd => for index in 0..log_densities.len() / T::LANES {
            let top = self.log_densities(simd, first + index, 0, terms, scratch);
            let (mut best, mut owner) = (splat(simd, T::neg_infinity()), splat(simd, T::zero()));
            for term in 1..terms.len() {
                let density = load(simd, scratch.shares, term * BLOCK);
                owner = density.simd_gt(best).select(splat(simd, T::of((term - 1) as f64)), owner);
                best = best.max(density);
            }
            let sum = densities(simd, top, 0, scratch);
            let row = (first + index) * T::LANES;
            let mut left = sum * T::Vector::from_fn(simd, |lane| golden_fraction(row + lane));
            for term in 1..terms.len() {
                let next = left - load(simd, scratch.shares, term * BLOCK);
                let drawn = left.simd_ge(T::zero()) & next.simd_lt(T::zero());
                owner = drawn.select(splat(simd, T::of((term - 1) as f64)), owner);
                left = next;
            }
            let total = log2::<_, T>(simd, sum) + top;
            store::<_, T>(total, log_densities, index);
            T::store_labels(owner, &mut owners[index * T::LANES..]);
        });
        Ok(())
    }

    /// Fills one slot of the scratch with stretches and log densities, and returns the greatest.
    #[inline(always)]
    fn log_densities<S: Simd>(
        &self,
        simd: S,
        tile: usize,
        slot: usize,
        terms: &[Term<T>],
        scratch: &mut Scratch<T>,
    ) -> T::Vector<S> {
        let tile = self.tile(tile);
        let mut done = 0;
        while done < terms.len() {
            let out = &mut scratch.stretches[(done * BLOCK + slot) * T::LANES..];
            done += match (terms[done].whitener, &terms[done..]) {
                (Some(whitener), _) => {
                    let residuals = &mut scratch.residuals[..tile.len()];
                    center_tile(simd, tile, terms[done].center, residuals);
                    spread::<S, T, 1>([whitened_lengths(simd, residuals, whitener)], out)
                }
                (None, [a, b, c, d, ..]) => {
                    let centers = [a.center, b.center, c.center, d.center];
                    spread::<S, T, GROUP>(tile_to_points(simd, tile, centers), out)
                }
                (None, [a, b, c]) => spread::<S, T, 3>(
                    tile_to_points(simd, tile, [a.center, b.center, c.center]),
                    out,
                ),
                (None, [a, b]) => {
                    spread::<S, T, 2>(tile_to_points(simd, tile, [a.center, b.center]), out)
                }
                (None, _) => {
                    spread::<S, T, 1>(tile_to_points(simd, tile, [terms[done].center]), out)
                }
            };
        }
        let (one, most) = (splat(simd, T::one()), splat(simd, T::of(MAX_STRETCH)));
        let mut top = splat(simd, T::neg_infinity());
        for (index, term) in terms.iter().enumerate() {
            let at = index * BLOCK + slot;
            let squared = load(simd, scratch.stretches, at);
            let stretch = squared.mul_add(splat(simd, term.precision), one).min(most);
            let fall = log2::<S, T>(simd, stretch);
            let density = fall.mul_add(splat(simd, -term.exponent), splat(simd, term.height));
            store::<S, T>(stretch, scratch.stretches, at);
            store::<S, T>(density, scratch.shares, at);
            top = top.max(density);
        }
        top
    }

    #[inline(always)]
    fn add_shift<S: Simd>(
        &self,
        simd: S,
        first: usize,
        pulls: &[T::Vector<S>],
        center: &[T],
        shift: &mut [f64],
    ) {
        let grouped = center.len() - center.len() % GROUP;
        for feature in (0..grouped).step_by(GROUP) {
            self.add_shift_columns::<S, GROUP>(simd, first, pulls, center, feature, shift);
        }
        for feature in grouped..center.len() {
            self.add_shift_columns::<S, 1>(simd, first, pulls, center, feature, shift);
        }
    }

    #[inline(always)]
    fn add_shift_columns<S: Simd, const N: usize>(
        &self,
        simd: S,
        first: usize,
        pulls: &[T::Vector<S>],
        center: &[T],
        feature: usize,
        shift: &mut [f64],
    ) {
        let origin = &center[feature..][..N];
        let mut sums = [splat(simd, T::zero()); N];
        for (slot, &pull) in pulls.iter().enumerate() {
            let columns = &self.tile(first + slot)[feature * T::LANES..][..N * T::LANES];
            for index in 0..N {
                sums[index] =
                    (load(simd, columns, index) - origin[index]).mul_add(pull, sums[index]);
            }
        }
        for (index, sum) in sums.iter().enumerate() {
            shift[feature + index] += sum.reduce_sum().wide();
        }
    }

    #[inline(always)]
    fn add_scatter<S: Simd>(
        &self,
        simd: S,
        first: usize,
        pulls: &[T::Vector<S>],
        center: &[T],
        residuals: &mut [T],
        moments: &mut Moments,
    ) {
        // Column by column, each scaled by the root of its pull, so that an entry is a dot product.
        for (slot, pull) in pulls.iter().enumerate() {
            let (root, tile) = (pull.sqrt(), self.tile(first + slot));
            for (feature, &origin) in center.iter().enumerate() {
                let residual = (load(simd, tile, feature) - origin) * root;
                store::<S, T>(residual, residuals, feature * BLOCK + slot);
            }
        }
        let used = pulls.len() * T::LANES;
        let columns = residuals.chunks_exact(BLOCK * T::LANES).map(|column| &column[..used]);
        let lines = moments.scatter.chunks_exact_mut(center.len()).zip(columns.clone());
        for (feature, (line, left)) in lines.enumerate() {
            for (entry, right) in line[..=feature].iter_mut().zip(columns.clone()) {
                let mut sum = splat(simd, T::zero());
                for slot in 0..pulls.len() {
                    sum = load(simd, left, slot).mul_add(load(simd, right, slot), sum);
                }
                *entry += sum.reduce_sum().wide();
            }
        }
    }
}

/// A sequence that covers [0, 1) evenly.
#[inline(always)]
fn golden_fraction<T: Real>(index: usize) -> T {
    T::of(f64::from((index as u32).wrapping_mul(0x9E37_79B9)) / 4_294_967_296.0)
}

/// Stores one vector for each of `N` consecutive terms, and returns `N`.
#[inline(always)]
fn spread<S: Simd, T: Real, const N: usize>(vectors: [T::Vector<S>; N], out: &mut [T]) -> usize {
    for (term, vector) in vectors.into_iter().enumerate() {
        store::<S, T>(vector, out, term * BLOCK);
    }
    N
}

/// Turns one slot's log densities into densities relative to `top`, and returns their sum.
#[inline(always)]
fn densities<S: Simd, T: Real>(
    simd: S,
    top: T::Vector<S>,
    slot: usize,
    scratch: &mut Scratch<T>,
) -> T::Vector<S> {
    let least = splat(simd, T::of(LEAST_LOG_SHARE));
    let mut sum = splat(simd, T::zero());
    for shares in scratch.shares.chunks_exact_mut(BLOCK * T::LANES) {
        let density = exp2::<S, T>(simd, (load(simd, shares, slot) - top).max(least));
        store::<S, T>(density, shares, slot);
        sum += density;
    }
    sum
}
