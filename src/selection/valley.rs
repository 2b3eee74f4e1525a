//! Whether the rows thin out between neighbouring clusters.

use std::collections::BTreeSet;

use super::silhouette::Clustering;
use super::tuning;
use crate::data::Real;
use crate::error::Result;
use crate::kernel::squared_distance;
use crate::runtime::{Seed, memory};

/// Whether every cluster counts, and has a valley between it and its nearest neighbour.
pub fn all_separated<T: Real>(clusters: &Clustering<T>, seed: Seed) -> Result<bool> {
    if !clusters.each.iter().all(|cluster| cluster.counts) {
        return Ok(false);
    }
    let neighbours = clusters.partition.neighbours()?.into_iter().enumerate();
    let pairs: BTreeSet<_> = neighbours.map(|(a, (b, _))| (a.min(b), a.max(b))).collect();
    let separated = clusters.partition.sample.context.map(pairs, |(a, b)| {
        let mut left = positions(clusters, a, b, seed.child(a))?;
        left.iter_mut().for_each(|position| *position = -*position);
        has_valley(left, positions(clusters, b, a, seed.child(b))?)
    })?;
    Ok(separated.into_iter().all(|holds| holds))
}

/// Where the inliers of `own` lie along the line from `other`: 0 at the border, and 1/2 at their
/// centre. Weights become repeats.
fn positions<T: Real>(
    clusters: &Clustering<T>,
    own: usize,
    other: usize,
    seed: Seed,
) -> Result<Vec<f64>> {
    let (set, partition) = (clusters.partition.sample.set(), &clusters.partition);
    let (from, to) = (partition.centers.row(other), partition.centers.row(own));
    let squared_gap = squared_distance(from, to);
    // Ties on a grid are spread over their step, or every step would be a valley.
    let along = from.iter().zip(to).zip(clusters.steps);
    let step =
        along.map(|((a, b), step)| (step * (a.as_f64() - b.as_f64())).powi(2)).sum::<f64>().sqrt();
    // In many columns, a row's own part in its centre would open a valley by itself.
    let (own, other_size) = (&clusters.each[own], clusters.each[other].size);
    let without_self = own.size / (own.size - 1.0);
    let with_self = other_size / (other_size + 1.0);
    let picks =
        seed.draw(own.size.round() as usize, own.inliers.iter().map(|&row| set.weight(row)))?;
    memory::collect(picks.into_iter().zip(seed.child(0).uniforms()).map(|(pick, uniform)| {
        let row = own.inliers[pick];
        let to_own = partition.nearest[row].as_f64() * without_self;
        let to_other = squared_distance(set.rows.row(row), from) * with_self;
        ((to_other - to_own) / 2.0 + step * (uniform - 0.5)) / squared_gap
    }))
}

/// Compares the widths of windows that hold equally many values: the widest between the two
/// medians, against the wider of those at the medians.
fn has_valley(mut left: Vec<f64>, mut right: Vec<f64>) -> Result<bool> {
    let window = ((tuning::WINDOW_SHARE * left.len().min(right.len()) as f64) as usize).max(2);
    let medians = [&mut left, &mut right].map(|side| {
        let middle = side.len() / 2;
        *side.select_nth_unstable_by(middle, f64::total_cmp).1
    });
    memory::append(&mut left, &right)?;
    left.sort_unstable_by(f64::total_cmp);
    let widths = memory::collect(left.windows(window + 1).map(|run| run[window] - run[0]))?;
    let [first, last] = medians.map(|median| {
        let middle =
            left.partition_point(|&x| x < median).midpoint(left.partition_point(|&x| x <= median));
        middle.saturating_sub(window / 2).min(widths.len() - 1)
    });
    let valley = widths[first.min(last)..=last].iter().copied().fold(0.0, f64::max);
    let log_depth = (valley / widths[first].max(widths[last])).ln();
    let standard_error = (2.0 / window as f64).sqrt();
    Ok(log_depth >= tuning::LEAST_LOG_DEPTH + tuning::DEPTH_ERRORS * standard_error)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    fn cut_at(values: impl Iterator<Item = f64>, border: f64) -> bool {
        let (left, right) = values.partition(|&x| x < border);
        has_valley(left, right).unwrap()
    }

    #[test]
    fn one_cloud_has_no_valley_wherever_it_is_cut() {
        for border in [0.0, 1.0, 2.0] {
            assert!(!cut_at(normals(0).take(2000), border));
            assert!(!cut_at(normals(0).take(2000).map(f64::exp), border.exp()));
        }
        assert!(!cut_at(Seed(0).uniforms().take(2000), 0.5));
    }

    #[test]
    fn two_groups_have_one_even_if_unequal_or_tiny() {
        for (n_left, n_right, gap) in [(500, 500, 4.0), (2000, 60, 9.0), (5, 5, 100.0)] {
            let right = normals(1).take(n_right).map(|x| x + gap);
            assert!(cut_at(normals(0).take(n_left).chain(right), gap / 2.0));
        }
    }
}
