//! A mixture's densities and E step for rows that have categories or missing values.
//!
//! Every row may lack other cells, so here a vector's lanes are clusters, which all take the same
//! branches. With the precision matrix P, the missing offsets that fit best are r_m = -P_mm⁻¹ P_mo r_o.
//! The filled row has the Mahalanobis distance of its observed cells, and log |Σ_oo| is
//! log |Σ| + log |P_mm|. So a row costs the cube of the number of cells that it lacks, not of those
//! that it has.

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::Moments;
use super::vector::{exp2, log2};
use crate::data::{Real, has_missing};
use crate::error::Result;
use crate::runtime::{Level, memory};
use crate::stats::CovarianceMatrix;

const LANES: usize = 8;
/// Squares of values up to this, times any precision of a fit, are finite.
const LARGEST: f64 = 1e100;
/// A responsibility below this power of two is taken as 0, which keeps denormal numbers out of the sums.
const LEAST_LOG_SHARE: f64 = -36.0;

/// One value for each of eight clusters.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes([f64; LANES]);

impl Lanes {
    fn zeros(len: usize) -> Result<Vec<Self>> {
        memory::filled(Self::default(), len)
    }

    #[inline(always)]
    fn get<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::from_slice(simd, &self.0)
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, value: f64x8<S>) {
        value.store_slice(&mut self.0);
    }
}

/// One cluster. Its density is `weight` × t(numbers) × exp(-deviance / 2).
pub struct Component<'a> {
    pub center: &'a [f64],
    pub covariance: &'a CovarianceMatrix,
    pub weight: f64,
    /// What each indicator, times its value, adds to the deviance.
    pub deviances: Vec<f64>,
}

/// Eight clusters. Lower triangles are packed row by row.
struct Group {
    centers: Vec<Lanes>,
    whitening: Vec<Lanes>,
    /// The whole matrix, or nothing if no row may have missing values.
    precision: Vec<Lanes>,
    deviances: Vec<Lanes>,
    log2_coefficients: Lanes,
}

pub struct ObservedMixture {
    groups: Vec<Group>,
    n_clusters: usize,
    n_numbers: usize,
    /// For each indicator, 1 over the value that it has in a row of its level.
    per_height: Vec<f64>,
    takes_missing: bool,
    dof: f64,
    variance: f64,
}

/// One row, and what the clusters make of it.
pub struct Measured {
    numbers: Vec<f64>,
    /// It starts with the places of the `n_missing` numbers that the row lacks.
    missing: Vec<usize>,
    n_missing: usize,
    /// It starts with the `n_levels` indicators that are not 0, each with its value.
    levels: Vec<(usize, f64)>,
    n_levels: usize,
    /// The numbers and categories that it has.
    pub n_observed: usize,
    groups: Vec<GroupResult>,
    products: Vec<Lanes>,
}

struct GroupResult {
    /// With the missing ones filled in.
    offsets: Vec<Lanes>,
    /// The inverse of the Cholesky factor of P_mm.
    factor: Vec<Lanes>,
    /// 1 + squared Mahalanobis distance / dof.
    base: Lanes,
    /// The squared Mahalanobis distance plus the deviance.
    squared: Lanes,
    log2_density: Lanes,
}

/// The sums of [`Moments`] for eight clusters.
struct GroupSums {
    counts: Lanes,
    weights: Lanes,
    shifts: Vec<Lanes>,
    scatters: Vec<Lanes>,
    levels: Vec<Lanes>,
}

const fn triangle(side: usize) -> usize {
    side * (side + 1) / 2
}

impl Measured {
    pub fn squared(&self, cluster: usize) -> f64 {
        self.groups[cluster / LANES].squared.0[cluster % LANES]
    }

    /// The first of the clusters with the greatest density.
    pub fn likeliest(&self, n_clusters: usize) -> usize {
        let is_likelier = |h: usize, best: usize| self.log2_density(h) > self.log2_density(best);
        (1..n_clusters).fold(0, |best, h| if is_likelier(h, best) { h } else { best })
    }

    /// Up to a term that is the same for all clusters.
    pub fn log2_density(&self, cluster: usize) -> f64 {
        self.groups[cluster / LANES].log2_density.0[cluster % LANES]
    }
}

impl ObservedMixture {
    /// The t distributions have `dof` degrees of freedom, and `variance` times their matrices.
    pub fn new(
        components: &[Component],
        per_height: Vec<f64>,
        takes_missing: bool,
        (dof, variance): (f64, f64),
    ) -> Result<Self> {
        let n_numbers = components[0].center.len();
        let groups = memory::try_collect(components.chunks(LANES).map(|some| {
            let mut group = Group {
                centers: Lanes::zeros(n_numbers)?,
                whitening: Lanes::zeros(triangle(n_numbers))?,
                precision: Lanes::zeros(if takes_missing { n_numbers * n_numbers } else { 0 })?,
                deviances: Lanes::zeros(per_height.len())?,
                log2_coefficients: Lanes([f64::NEG_INFINITY; LANES]),
            };
            // Spare lanes repeat a cluster, so that they stay finite, but have no weight.
            (0..LANES).for_each(|lane| group.fill(lane, &some[lane % some.len()]));
            for (to, own) in group.log2_coefficients.0.iter_mut().zip(some) {
                *to = (libm::log(own.weight) - own.covariance.log_determinant / 2.0) * LOG2_E;
            }
            Ok(group)
        }))?;
        let n_clusters = components.len();
        Ok(Self { groups, n_clusters, n_numbers, per_height, takes_missing, dof, variance })
    }

    /// About how many multiply-adds of the other kernels take as long as one row does here.
    pub fn cost(n_clusters: usize, n_numbers: usize, n_categories: usize) -> usize {
        2 * n_clusters.next_multiple_of(LANES) * (n_numbers.pow(2) + 4 * n_categories + 128)
    }

    /// Room for [`ObservedMixture::measure`].
    pub fn room(&self) -> Result<Measured> {
        let n_numbers = self.n_numbers;
        let group = |_| {
            let factor = Lanes::zeros(if self.takes_missing { triangle(n_numbers) } else { 0 })?;
            let (offsets, zero) = (Lanes::zeros(n_numbers)?, Lanes::default());
            Ok(GroupResult { offsets, factor, base: zero, squared: zero, log2_density: zero })
        };
        Ok(Measured {
            numbers: memory::zeros(n_numbers)?,
            missing: memory::zeros(n_numbers)?,
            n_missing: 0,
            levels: memory::filled((0, 0.0), self.per_height.len())?,
            n_levels: 0,
            n_observed: 0,
            groups: memory::try_collect(self.groups.iter().map(group))?,
            products: Lanes::zeros(n_numbers)?,
        })
    }

    /// Measures a row, which `factors` bring to working units. Returns `false` if it has nothing
    /// observed, or a value that is not allowed.
    pub fn measure<T: Real>(
        &self,
        level: Level,
        row: &[T],
        factors: &[T],
        out: &mut Measured,
    ) -> bool {
        let ((numbers, indicators), (of_numbers, of_indicators)) =
            (row.split_at(self.n_numbers), factors.split_at(self.n_numbers));
        let Measured { missing, levels, .. } = out;
        let (missing, levels) = (&mut missing[..], &mut levels[..]);
        let (mut n_missing, mut n_levels, mut has_infinity) = (0, 0, false);
        // Places are written every time and kept by the counts, since these branches cannot be predicted.
        for (column, ((to, x), factor)) in
            out.numbers.iter_mut().zip(numbers).zip(of_numbers).enumerate()
        {
            (*to, missing[n_missing]) =
                ((x.as_f64() * factor.as_f64()).clamp(-LARGEST, LARGEST), column);
            n_missing += usize::from(x.is_nan());
            has_infinity |= x.abs() == T::infinity();
        }
        for (at, &x) in indicators.iter().enumerate() {
            levels[n_levels].0 = at;
            n_levels += usize::from(x > T::zero());
        }
        let mut n_categories = 0.5;
        for (at, value) in &mut levels[..n_levels] {
            *value = indicators[*at].as_f64() * of_indicators[*at].as_f64();
            n_categories += *value * self.per_height[*at];
        }
        (out.n_missing, out.n_levels) = (n_missing, n_levels);
        out.n_observed = (numbers.len() - n_missing).saturating_add(n_categories as u32 as usize);
        let is_refused =
            has_infinity || n_categories.is_infinite() || (!self.takes_missing && has_missing(row));
        let is_placed = out.n_observed > 0 && !is_refused;
        if is_placed {
            self.densities(level, out);
        }
        is_placed
    }

    fn densities(&self, level: Level, row: &mut Measured) {
        let Measured { numbers, missing, levels, groups, products, .. } = row;
        let (missing, levels) = (&missing[..row.n_missing], &levels[..row.n_levels]);
        let exponent = (self.dof + (numbers.len() - missing.len()) as f64) / 2.0;
        let per_squared = (self.dof * self.variance).recip();
        dispatch!(level, simd => for (group, result) in self.groups.iter().zip(groups.iter_mut()) {
            let zero = f64x8::splat(simd, 0.0);
            for ((offset, center), &x) in result.offsets.iter_mut().zip(&group.centers).zip(&*numbers) {
                offset.set(f64x8::splat(simd, x) - center.get(simd));
            }
            for &column in missing {
                result.offsets[column].set(zero);
            }
            let mut log2_density = group.log2_coefficients.get(simd);
            if !missing.is_empty() {
                log2_density -= group.fill_in(simd, missing, result, products);
            }
            let (mut squared, mut deviance) = (zero, zero);
            for len in 1..=numbers.len() {
                let whitened = dot(simd, &group.whitening[triangle(len - 1)..][..len], &result.offsets[..len]);
                squared = whitened.mul_add(whitened, squared);
            }
            for &(at, value) in levels {
                deviance = group.deviances[at].get(simd).mul_add(value, deviance);
            }
            // The test is false for a NaN too, which only an extreme model file can cause.
            let most = f64x8::splat(simd, 1e250);
            let base = squared.mul_add(per_squared, 1.0);
            let (squared, base) = (squared.simd_lt(most).select(squared, most), base.simd_lt(most).select(base, most));
            result.base.set(base);
            result.squared.set(deviance.mul_add(self.variance, squared));
            result.log2_density.set(log2_density - log2::<_, f64>(simd, base) * exponent - deviance * (0.5 / LN_2));
        });
    }

    /// Adds rows, each with its weight, to `moments`. The mixture must have a variance of 1.
    pub fn e_step<'r, T: Real>(
        &self,
        level: Level,
        rows: impl Iterator<Item = (&'r [T], f64)>,
        factors: &[T],
        moments: &mut Moments,
    ) -> Result<()> {
        let (n_numbers, n_levels, mut room) = (self.n_numbers, self.per_height.len(), self.room()?);
        let mut sums = memory::try_collect(self.groups.iter().map(|_| {
            let (shifts, scatters) = (Lanes::zeros(n_numbers)?, Lanes::zeros(triangle(n_numbers))?);
            let (levels, zero) = (Lanes::zeros(n_levels)?, Lanes::default());
            Ok(GroupSums { counts: zero, weights: zero, shifts, scatters, levels })
        }))?;
        for (row, weight) in rows {
            if self.measure(level, row, factors, &mut room) {
                moments.log2_likelihood += weight * self.add(level, &mut room, weight, &mut sums);
            }
        }
        for cluster in 0..self.n_clusters {
            let (own, lane) = (&sums[cluster / LANES], cluster % LANES);
            let add = |to: &mut [f64], from: &[Lanes]| {
                to.iter_mut().zip(from).for_each(|(sum, more)| *sum += more.0[lane]);
            };
            moments.counts[cluster] += own.counts.0[lane];
            moments.weights[cluster] += own.weights.0[lane];
            add(&mut moments.levels[cluster * n_levels..], &own.levels);
            let (shift, scatter) = moments.sums_mut(cluster);
            add(shift, &own.shifts);
            for line in 0..n_numbers {
                add(&mut scatter[line * n_numbers..][..=line], &own.scatters[triangle(line)..]);
            }
        }
        Ok(())
    }

    /// Adds a measured row to the sums, and returns the base-2 logarithm of its density.
    fn add(&self, level: Level, row: &mut Measured, weight: f64, sums: &mut [GroupSums]) -> f64 {
        let Measured { missing, levels, groups, .. } = row;
        let (missing, levels) = (&missing[..row.n_missing], &levels[..row.n_levels]);
        // Sums are in the units of the kernel for complete rows, whose t weights are 1 / base.
        let per_row = (self.dof + self.n_numbers as f64).recip();
        let of_observed = 1.0 - missing.len() as f64 * per_row;
        dispatch!(level, simd => {
            let (zero, least) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, LEAST_LOG_SHARE));
            let (mut top, mut total) = (f64::MIN, 0.0);
            for result in groups.iter() {
                top = top.max(result.log2_density.get(simd).reduce_max());
            }
            for result in groups.iter_mut() {
                let log_share = result.log2_density.get(simd) - top;
                let share = log_share.simd_gt(least).select(exp2::<_, f64>(simd, log_share.max(least)), zero);
                result.log2_density.set(share);
                total += share.reduce_sum();
            }
            for (result, sums) in groups.iter().zip(sums.iter_mut()) {
                let share = result.log2_density.get(simd) * (weight / total);
                let t_weight = share * of_observed / result.base.get(simd);
                sums.counts.set(sums.counts.get(simd) + share);
                sums.weights.set(sums.weights.get(simd) + t_weight);
                for (line, (shift, offset)) in sums.shifts.iter_mut().zip(&result.offsets).enumerate() {
                    let weighted = offset.get(simd) * t_weight;
                    shift.set(shift.get(simd) + weighted);
                    let entries = &mut sums.scatters[triangle(line)..][..=line];
                    for (entry, other) in entries.iter_mut().zip(&result.offsets) {
                        entry.set(weighted.mul_add(other.get(simd), entry.get(simd)));
                    }
                }
                // A filled cell is uncertain, with the covariance P_mm⁻¹.
                let of_uncertainty = share * (self.dof * per_row);
                for (i, &line) in missing.iter().enumerate() {
                    for (j, &column) in missing[..=i].iter().enumerate() {
                        let mut covariance = zero;
                        for below in i..missing.len() {
                            let factors = &result.factor[triangle(below)..];
                            covariance = factors[i].get(simd).mul_add(factors[j].get(simd), covariance);
                        }
                        let entry = &mut sums.scatters[triangle(line) + column];
                        entry.set(covariance.mul_add(of_uncertainty, entry.get(simd)));
                    }
                }
                for &(at, value) in levels {
                    let count = &mut sums.levels[at];
                    count.set(share.mul_add(value * self.per_height[at], count.get(simd)));
                }
            }
            top + log2::<_, f64>(simd, f64x8::splat(simd, total))[0]
        })
    }
}

impl Group {
    fn fill(&mut self, lane: usize, component: &Component) {
        let Component { center, covariance, deviances, .. } = component;
        let side = center.len();
        let line = |at: usize| &covariance.precision_cholesky[at * side..][..=at];
        self.centers.iter_mut().zip(*center).for_each(|(to, &x)| to.0[lane] = x);
        self.deviances.iter_mut().zip(deviances).for_each(|(to, &x)| to.0[lane] = x);
        self.whitening.iter_mut().zip((0..side).flat_map(line)).for_each(|(to, &x)| to.0[lane] = x);
        for (at, entry) in self.precision.iter_mut().enumerate() {
            let (i, j) = (at / side, at % side);
            entry.0[lane] = (i.max(j)..side).map(|below| line(below)[i] * line(below)[j]).sum();
        }
    }

    /// Gives the `missing` offsets, which are 0, their conditional means. Returns log2 |P_mm| / 2.
    #[inline(always)]
    fn fill_in<S: Simd>(
        &self,
        simd: S,
        missing: &[usize],
        GroupResult { offsets, factor, .. }: &mut GroupResult,
        products: &mut [Lanes],
    ) -> f64x8<S> {
        let (side, zero) = (offsets.len(), f64x8::splat(simd, 0.0));
        let mut half_log2 = zero;
        // Row i of the inverse factor W follows from those above it: with l = W P_(above, i), it is
        // (-lᵀW, 1) / √(P_ii - lᵀl).
        for (i, &column) in missing.iter().enumerate() {
            let precision = &self.precision[column * side..][..side];
            let (above, own) = factor.split_at_mut(triangle(i));
            let mut pivot = precision[column].get(simd);
            own[..i].fill(Lanes::default());
            for j in 0..i {
                let (line, mut along) = (&above[triangle(j)..][..=j], zero);
                for (entry, &other) in line.iter().zip(missing) {
                    along = entry.get(simd).mul_add(precision[other].get(simd), along);
                }
                pivot -= along * along;
                for (to, entry) in own.iter_mut().zip(line) {
                    to.set(to.get(simd) - along * entry.get(simd));
                }
            }
            let pivot = pivot.max(f64::MIN_POSITIVE);
            half_log2 = log2::<S, f64>(simd, pivot).mul_add(0.5, half_log2);
            let inverse_root = f64x8::splat(simd, 1.0) / pivot.sqrt();
            for to in &mut own[..i] {
                to.set(to.get(simd) * inverse_root);
            }
            own[i].set(inverse_root);
            products[i].set(dot(simd, precision, offsets));
        }
        for i in 0..missing.len() {
            let line = &factor[triangle(i)..][..=i];
            let along = dot(simd, line, &products[..=i]);
            for (entry, &column) in line.iter().zip(missing) {
                let offset = offsets[column].get(simd) - along * entry.get(simd);
                offsets[column].set(offset);
            }
        }
        half_log2
    }
}

/// Two sums take turns, so that neither waits for its last term.
#[inline(always)]
fn dot<S: Simd>(simd: S, left: &[Lanes], right: &[Lanes]) -> f64x8<S> {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<2>(), right.as_chunks::<2>());
    let (mut even, mut odd) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
    for (a, b) in left.iter().zip(right) {
        even = a[0].get(simd).mul_add(b[0].get(simd), even);
        odd = a[1].get(simd).mul_add(b[1].get(simd), odd);
    }
    if let ([a], [b]) = (left_rest, right_rest) {
        even = a.get(simd).mul_add(b.get(simd), even);
    }
    even + odd
}
