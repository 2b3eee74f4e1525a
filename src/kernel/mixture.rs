//! The E step of a Student-t mixture, with the sums that its M step needs.

#![expect(clippy::needless_range_loop, reason = "`zip` is not reliably inlined into a kernel")]

use std::ops::Range;

use fearless_simd::prelude::*;

use super::distance::{center_tile, whitened_lengths};
use super::vector::{exp2, load, log2, splat, store};
use super::{Moments, Panel};
use crate::data::{Matrix, Real};
use crate::error::Result;
use crate::runtime::{Aligned, Level};

/// Tiles whose terms are summed together, in registers, before they are widened to `f64`.
const BLOCK: usize = 16;
/// A responsibility below this power of two, which is the precision of `f32`, is taken as 0. That keeps
/// denormal numbers out of the sums, and lets a component skip the tiles of far clusters.
const LEAST_LOG_SHARE: f64 = -24.0;
/// Stands in for a base that overflowed.
const MAX_BASE: f64 = 1e30;

/// Component `h` has the log2 density `log_coefficients[h] - exponent * log2(base)`, where a row's
/// base is `1 + squared Mahalanobis distance / dof`.
pub struct Components<T> {
    pub centers: Matrix<T>,
    pub precision_factors: Matrix<T>,
    pub log_coefficients: Vec<T>,
    pub dof: T,
}

/// Room for one block of tiles.
pub struct Scratch<T> {
    /// For each component and tile.
    bases: Aligned<T>,
    /// Likewise: log densities, then densities relative to the greatest.
    densities: Aligned<T>,
    residuals: Aligned<T>,
}

impl<T: Real> Components<T> {
    pub fn scratch(&self) -> Result<Scratch<T>> {
        let vectors = |count: usize| Aligned::zeros(count * BLOCK * T::LANES);
        let (n_components, n_features) = (self.centers.n_rows(), self.centers.n_features());
        Ok(Scratch {
            bases: vectors(n_components)?,
            densities: vectors(n_components)?,
            residuals: vectors(n_features)?,
        })
    }

    /// Adds the rows of `tiles` to `moments`, each weighted by its responsibility over its base.
    /// `weights` covers the whole padded panel. It is quickest if the rows are sorted by cluster.
    pub fn e_step(
        &self,
        level: Level,
        panel: &Panel<T>,
        tiles: Range<usize>,
        weights: &[T],
        scratch: &mut Scratch<T>,
        moments: &mut Moments,
    ) {
        dispatch!(level, simd => for first in tiles.clone().step_by(BLOCK) {
            let n_tiles = BLOCK.min(tiles.end - first);
            let mut normalisers = [splat(simd, T::zero()); BLOCK];
            for (slot, normaliser) in normalisers.iter_mut().enumerate().take(n_tiles) {
                let top = self.log_densities(simd, panel.tile(first + slot), slot, scratch);
                let total = relative_densities(simd, top, slot, scratch);
                let weight = load(simd, weights, first + slot);
                let log_density = log2::<_, T>(simd, total) + top;
                moments.log2_likelihood += (weight * log_density).reduce_sum().as_f64();
                *normaliser = weight / total;
            }
            for component in 0..self.centers.n_rows() {
                let mut shares = normalisers;
                let (mut count, mut weight) = (splat(simd, T::zero()), splat(simd, T::zero()));
                for (slot, share) in shares.iter_mut().enumerate().take(n_tiles) {
                    *share *= load(simd, &scratch.densities, component * BLOCK + slot);
                    count += *share;
                    *share /= load(simd, &scratch.bases, component * BLOCK + slot);
                    weight += *share;
                }
                moments.counts[component] += count.reduce_sum().as_f64();
                moments.weights[component] += weight.reduce_sum().as_f64();
                let (center, residuals) = (self.centers.row(component), &mut *scratch.residuals);
                let sums = moments.sums_mut(component);
                add_offsets(simd, panel, first, &shares[..n_tiles], center, residuals, sums);
            }
        });
    }

    /// Fills one slot of the scratch with bases and log densities, and returns the greatest.
    #[inline(always)]
    fn log_densities<S: Simd>(
        &self,
        simd: S,
        tile: &[T],
        slot: usize,
        scratch: &mut Scratch<T>,
    ) -> T::Vector<S> {
        let exponent =
            (self.dof + T::from_f64(self.centers.n_features() as f64)) * T::from_f64(0.5);
        let (one, most) = (splat(simd, T::one()), splat(simd, T::from_f64(MAX_BASE)));
        let mut top = splat(simd, T::neg_infinity());
        for (component, &log_coefficient) in self.log_coefficients.iter().enumerate() {
            let residuals = &mut scratch.residuals[..tile.len()];
            center_tile(simd, tile, self.centers.row(component), residuals);
            let squared = whitened_lengths(simd, residuals, self.precision_factors.row(component));
            let base = squared.mul_add(splat(simd, self.dof.recip()), one);
            let base = base.simd_lt(most).select(base, most);
            let log_density = log2::<S, T>(simd, base)
                .mul_add(splat(simd, -exponent), splat(simd, log_coefficient));
            store::<S, T>(base, &mut scratch.bases, component * BLOCK + slot);
            store::<S, T>(log_density, &mut scratch.densities, component * BLOCK + slot);
            top = top.max(log_density);
        }
        top
    }
}

/// Turns one slot's log densities into densities relative to `top`, and returns their sum.
#[inline(always)]
fn relative_densities<S: Simd, T: Real>(
    simd: S,
    top: T::Vector<S>,
    slot: usize,
    scratch: &mut Scratch<T>,
) -> T::Vector<S> {
    let (zero, least) = (splat(simd, T::zero()), splat(simd, T::from_f64(LEAST_LOG_SHARE)));
    let mut total = zero;
    for densities in scratch.densities.chunks_exact_mut(BLOCK * T::LANES) {
        let log_share = load(simd, densities, slot) - top;
        let share = log_share.simd_gt(least).select(exp2::<S, T>(simd, log_share.max(least)), zero);
        store::<S, T>(share, densities, slot);
        total += share;
    }
    total
}

/// Adds the weighted offsets from `center` of the tiles from `first` on to `shift`, and their outer
/// products to the lower triangle of `scatter`.
#[inline(always)]
fn add_offsets<S: Simd, T: Real>(
    simd: S,
    panel: &Panel<T>,
    first: usize,
    weights: &[T::Vector<S>],
    center: &[T],
    residuals: &mut [T],
    (shift, scatter): (&mut [f64], &mut [f64]),
) {
    // Each offset is scaled by the root of its weight, so that an entry is a dot product of columns.
    let zero = splat(simd, T::zero());
    let (mut roots, mut tiles, mut n_used) = ([zero; BLOCK], [panel.tile(first); BLOCK], 0);
    for (slot, weight) in weights.iter().enumerate() {
        if weight.simd_gt(zero).to_bitmask() != 0 {
            (roots[n_used], tiles[n_used]) = (weight.sqrt(), panel.tile(first + slot));
            n_used += 1;
        }
    }
    if n_used == 0 {
        return;
    }
    for (feature, &origin) in center.iter().enumerate() {
        let mut sum = zero;
        for slot in 0..n_used {
            let root = roots[slot];
            let residual = (load(simd, tiles[slot], feature) - origin) * root;
            store::<S, T>(residual, residuals, feature * BLOCK + slot);
            sum = residual.mul_add(root, sum);
        }
        shift[feature] += sum.reduce_sum().as_f64();
    }
    let column = |feature: usize| &residuals[feature * BLOCK * T::LANES..][..n_used * T::LANES];
    for feature in 0..center.len() {
        let (line, left) = (&mut scatter[feature * center.len()..][..=feature], column(feature));
        for other in 0..line.len() {
            let (right, mut sum) = (column(other), zero);
            for slot in 0..n_used {
                sum = load(simd, left, slot).mul_add(load(simd, right, slot), sum);
            }
            line[other] += sum.reduce_sum().as_f64();
        }
    }
}
