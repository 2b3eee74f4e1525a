//! Ranks, and selection with and without weights.

use crate::data::{Real, Weighted};
use crate::error::Result;
use crate::runtime::memory;

/// Rounds up, but takes a value within rounding error of a whole number as that number.
pub fn ceil_nearly(value: f64) -> f64 {
    (value * (1.0 - 8.0 * f64::EPSILON)).ceil()
}

/// `ceil(share * total)`, clamped to `1..=total`. The total is a number of rows or their weight.
pub fn weighted_rank(share: f64, total: f64) -> f64 {
    ceil_nearly(share * total).max(1.0).min(total)
}

pub fn rank(share: f64, count: usize) -> usize {
    weighted_rank(share, count as f64) as usize
}

/// The `rank`-th smallest, from 1, of non-negative `values`, which it reorders.
pub fn nth_smallest<T: Real>(values: &mut [T], rank: usize) -> T {
    bytemuck::cast_slice_mut::<T, T::Key>(values).select_nth_unstable(rank - 1);
    values[rank - 1]
}

/// The indices of the `count` least values, ascending. Of equal values that are also `alike`, only
/// the first is taken.
pub fn least_few<T: Real>(
    values: &[T],
    count: usize,
    alike: impl Fn(usize, usize) -> bool,
) -> Vec<usize> {
    let (mut kept, mut limit) = (Vec::with_capacity(count + 1), T::infinity());
    for (index, &value) in values.iter().enumerate() {
        if (value < limit || kept.len() < count)
            && !kept.iter().any(|&other| values[other] == value && alike(other, index))
        {
            kept.insert(kept.partition_point(|&other| values[other] <= value), index);
            kept.truncate(count);
            limit = values[kept[kept.len() - 1]];
        }
    }
    kept
}

/// The index of the first value that is the least but for rounding, on this `scale`. Starts often end
/// in one partition, and then rounding must not pick the order of the labels.
pub fn first_of_least(values: &[f64], scale: f64) -> usize {
    const ROUNDING: f64 = 1e-3;
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    values.iter().position(|&value| value <= least + ROUNDING * scale).unwrap_or(0)
}

/// The least of the non-negative `values` with a weight of `rank` at or below it.
pub fn at_weight<T: Real>(values: &[T], weights: Option<&[f64]>, rank: f64) -> Result<T> {
    match weights {
        None => Ok(nth_smallest(&mut memory::copy(values)?, rank as usize)),
        Some(weights) => {
            let mut pairs =
                memory::collect(values.iter().map(|x| x.as_f64()).zip(weights.iter().copied()))?;
            let share = rank / total_weight(&pairs);
            Ok(T::from_f64(select_by_weight(&mut pairs, share, |weight| weight >= rank).0))
        }
    }
}

/// The value of non-negative `values` at a share of their weight.
pub fn quantile<T: Real>(values: &[T], weights: Option<&[f64]>, share: f64) -> Result<T> {
    let total = weights.map_or(values.len() as f64, |weights| weights.iter().sum());
    at_weight(values, weights, weighted_rank(share, total))
}

/// Like [`quantile`], for weights that are not counts: the share is not rounded up to a whole one.
pub fn at_share_of_weight(values: &[f64], weights: &[f64], share: f64) -> Result<f64> {
    at_weight(values, Some(weights), share * weights.iter().sum::<f64>())
}

/// The median of non-negative `sizes`; where half or more are zero, the median of the others.
pub fn typical_deviation<T: Real>(sizes: &[T], weights: Option<&[f64]>) -> Result<T> {
    let (mut zeros, mut total) = (0.0, 0.0);
    for (index, size) in sizes.iter().enumerate() {
        let weight = weights.map_or(1.0, |weights| weights[index]);
        zeros += if size.is_zero() { weight } else { 0.0 };
        total += weight;
    }
    let zeros = zeros / total;
    quantile(sizes, weights, if zeros < 0.5 { 0.5 } else { zeros.midpoint(1.0) })
}

/// The first value, in ascending order, whose running weight is enough, and that weight; or else the
/// last. `share` is about the part of all the weight that is enough.
fn select_by_weight(
    mut pairs: &mut [(f64, f64)],
    share: f64,
    is_enough: impl Fn(f64) -> bool,
) -> (f64, f64) {
    // A first cut near the low end finds a low rank in little more than one pass.
    let (mut below, mut cut) = (0.0, (2.0 * share).clamp(1.0 / 16.0, 0.5));
    while pairs.len() > 1 {
        let place = ((cut * pairs.len() as f64) as usize).max(1);
        pairs.select_nth_unstable_by(place, |a, b| a.0.total_cmp(&b.0));
        let (lower, upper) = pairs.split_at_mut(place);
        let running = below + total_weight(lower);
        (pairs, below) = if is_enough(running) { (lower, below) } else { (upper, running) };
        cut = 0.5;
    }
    (pairs[0].0, below + pairs[0].1)
}

fn total_weight(pairs: &[(f64, f64)]) -> f64 {
    pairs.iter().map(|pair| pair.1).sum()
}

/// The weighted median of `(value, weight)` pairs: midway, where two values share the middle.
pub fn median(pairs: &mut [(f64, f64)]) -> f64 {
    let half = total_weight(pairs) / 2.0;
    let (lower, running) = select_by_weight(pairs, 0.5, |weight| weight >= half);
    if running > half {
        return lower;
    }
    lower.midpoint(select_by_weight(pairs, 0.5, |weight| weight > half).0)
}

pub fn column_medians<T: Real>(set: Weighted<T>) -> Result<Vec<T>> {
    let n_rows = set.rows.n_rows();
    let columns =
        (0..set.rows.n_features()).map(|j| set.rows.iter().map(move |row| row[j].as_f64()));
    if set.weights.is_some() {
        let weighted = |column| {
            Ok(T::from_f64(median(&mut memory::collect(std::iter::zip(
                column,
                set.each_weight(),
            ))?)))
        };
        return memory::try_collect(columns.map(weighted));
    }
    // Flipping the lower bits of negative numbers makes floats sort as integers, and undoes itself.
    let flip = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
    let value = |key: i64| f64::from_bits(flip(key) as u64);
    let mut keys = memory::with_capacity(n_rows)?;
    let medians = columns.map(|column| {
        keys.clear();
        keys.extend(column.map(|x| flip(x.to_bits() as i64)));
        let (below, &mut upper, _) = keys.select_nth_unstable(n_rows / 2);
        let lower = if n_rows % 2 == 1 { None } else { below.iter().copied().max() };
        T::from_f64(value(lower.unwrap_or(upper)).midpoint(value(upper)))
    });
    memory::collect(medians)
}

/// The nearest rows that weigh `rank` together, each with the weight that it contributes.
/// `radius` is the distance at that rank. Rows tied at the radius are taken lowest index first.
pub fn ranked_rows<T: Real>(
    set: Weighted<T>,
    distances: &[T],
    radius: T,
    rank: f64,
) -> Result<Vec<(usize, f64)>> {
    let rows = || distances.iter().zip(set.each_weight()).enumerate();
    let inside: f64 = rows().map(|(_, (&x, weight))| if x < radius { weight } else { 0.0 }).sum();
    let mut room = rank - inside;
    memory::collect(rows().filter_map(|(index, (&distance, weight))| {
        if distance < radius {
            return Some((index, weight));
        }
        (distance == radius && room > 0.0).then(|| {
            let taken = weight.min(room);
            room -= taken;
            (index, taken)
        })
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_weights_select_as_repeated_values_do() {
        let mut draws = crate::runtime::Seed(0).uniforms();
        for len in (1..40).chain([500]) {
            let mut whole = |most: f64| (most * draws.next().unwrap()).floor();
            let mut pairs: Vec<_> = (0..len).map(|_| (whole(30.0), whole(3.0))).collect();
            pairs[0].1 += 1.0;
            let mut repeated: Vec<_> = pairs.iter().flat_map(|x| vec![x.0; x.1 as usize]).collect();
            repeated.sort_by(f64::total_cmp);
            let (values, weights): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
            for (index, &expected) in repeated.iter().enumerate() {
                assert_eq!(
                    at_weight(&values, Some(&weights), index as f64 + 1.0).unwrap(),
                    expected
                );
            }
            let middle = repeated[(repeated.len() - 1) / 2].midpoint(repeated[repeated.len() / 2]);
            assert_eq!(median(&mut pairs), middle);
        }
    }

    #[test]
    fn rank_forgives_rounding_and_clamps() {
        assert_eq!([rank(0.07, 100), rank(0.071, 100), rank(0.0, 5), rank(1.0, 5)], [7, 8, 1, 5]);
        for percent in 1..100 {
            assert_eq!(rank(1.0 - f64::from(percent) / 200.0, 200), 200 - percent as usize);
        }
    }
}
