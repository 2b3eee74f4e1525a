//! Pooling the cut-offs of overlapping clusters, so that their rows' scores compare.
//!
//! With a cut-off each, a tight cluster makes ordinary rows look far, and anomalies that form a
//! loose cluster look near.

use super::cutoffs::Extent;
use crate::clusters::{Assigner, Clusters};
use crate::data::Real;
use crate::encode::Encoder;
use crate::error::Result;
use crate::runtime::{Context, memory};
use crate::stats::{DisjointSets, median};
use crate::tuning;

/// The most distances between centres that are held at once.
const DISTANCES_AT_ONCE: usize = 1 << 18;

/// Each cluster's cut-off. Clusters whose tails meet share the widest of theirs, which flags no row
/// that its own would pass. A small, remote cluster may be a clump of anomalies, so it takes its
/// tight cut-off: its rows rank high, and stay unflagged.
pub fn pooled_cutoffs<T: Real>(
    context: &Context,
    clusters: &Clusters,
    extents: &[Extent],
) -> Result<Vec<f64>> {
    let total: f64 = extents.iter().map(|own| own.weight).sum();
    // With few clusters, an ordinary fifth of the rows must not outrank the anomalies.
    let small = total * (tuning::SMALL_OF_AVERAGE / extents.len() as f64).min(tuning::WILD_SHARE);
    let is_small = |extent: &Extent| extent.weight < small;
    let mut is_remote = memory::zeros(extents.len())?;
    let mut overlapping = DisjointSets::new(extents.len())?;
    for_each_center::<T>(context, clusters, |cluster, distances| {
        let (others, tail) = (
            distances.iter().map(|distance| distance.as_f64()).zip(extents),
            extents[cluster].tail(),
        );
        let met = others
            .clone()
            .enumerate()
            .filter(|(_, (distance, other))| *distance < tail + other.tail());
        met.for_each(|(other, _)| overlapping.merge(other, cluster));
        is_remote[cluster] = is_small(&extents[cluster])
            && others.clone().all(|(distance, other)| {
                is_small(other) || distance > tuning::NEAR_IN_MEDIANS * other.median
            });
    })?;

    let mut cutoffs = memory::zeros(extents.len())?;
    for group in overlapping.into_sorted()?.chunk_by(|a, b| a.0 == b.0) {
        let shared = shared_cutoff(group.iter().map(|&(_, at)| (extents[at], is_remote[at])))?;
        for &(_, cluster) in group {
            let own = extents[cluster];
            cutoffs[cluster] =
                if is_remote[cluster] { own.tight_cutoff } else { own.cutoff.max(shared) };
        }
    }
    Ok(cutoffs)
}

/// The widest cut-off of a group, from each cluster's extent and whether it is remote. A grossly wide
/// one is not shared, or a centre among scattered outliers would unflag those of every cluster.
fn shared_cutoff(group: impl Iterator<Item = (Extent, bool)> + Clone) -> Result<f64> {
    let mut cutoffs = memory::collect(group.clone().map(|(own, _)| (own.cutoff, own.weight)))?;
    let limit = tuning::GROSS_SQUARED.sqrt() * median(&mut cutoffs);
    let offers = group.filter(|(own, _)| own.cutoff <= limit).map(|(own, is_remote)| {
        if is_remote { own.cutoff.max(tuning::REMOTE_LEAD * own.tight_cutoff) } else { own.cutoff }
    });
    Ok(offers.fold(0.0, f64::max).min(limit))
}

/// Visits each cluster with its centre's distance to every cluster, in the latter's metric.
fn for_each_center<T: Real>(
    context: &Context,
    clusters: &Clusters,
    mut visit: impl FnMut(usize, &[T]),
) -> Result<()> {
    let (centers, n_clusters) = (clusters.centers.rows().cast::<T>()?, clusters.centers.n_rows());
    let identity = Encoder::identity(centers.n_features())?;
    let assigner = Assigner::new(clusters, &identity)?;
    let step = DISTANCES_AT_ONCE.div_ceil(n_clusters);
    for first in (0..n_clusters).step_by(step) {
        let some = centers.rows().slice(first..n_clusters.min(first + step));
        let distances = assigner.tabulate(context, some.into(), &|_, _| ())?;
        (first..).zip(distances.chunks_exact(n_clusters)).for_each(|(own, line)| visit(own, line));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Matrix;
    use crate::testing::with_context;

    /// For clusters on a line, each as `(centre, weight, median)`, with cut-offs of 3 and 4 medians.
    fn assert_cutoffs(line: &[(f64, f64, f64)], expected: &[f64]) {
        let centers = Matrix::new(line.iter().map(|cluster| cluster.0).collect(), 1);
        let extent = |&(_, weight, median): &(f64, f64, f64)| Extent {
            weight,
            median,
            cutoff: 4.0 * median,
            tight_cutoff: 3.0 * median,
        };
        let extents: Vec<_> = line.iter().map(extent).collect();
        with_context(|context| {
            assert_eq!(
                pooled_cutoffs::<f32>(context, &Clusters::round(&centers)?, &extents)?,
                expected
            );
            Ok(())
        });
    }

    #[test]
    fn a_chain_of_overlaps_shares_and_a_separate_cluster_does_not() {
        let line = [(0.0, 1.0, 1.0), (99.0, 1.0, 0.5), (13.0, 1.0, 2.0), (5.0, 1.0, 1.0)];
        assert_cutoffs(&line, &[8.0, 2.0, 8.0, 8.0]);
    }

    #[test]
    fn a_far_wider_cluster_widens_no_other() {
        assert_cutoffs(&[(0.0, 1.0, 1.0), (9.0, 1.0, 1.0), (50.0, 1.0, 40.0)], &[4.0, 4.0, 160.0]);
    }

    #[test]
    fn a_small_cluster_is_tight_only_if_it_is_remote() {
        assert_cutoffs(&[(0.0, 9.0, 2.0), (2.5, 1.0, 1.0), (-4.0, 1.0, 1.0)], &[8.0, 8.0, 3.0]);
    }

    #[test]
    fn a_remote_cluster_widens_only_the_group_that_it_overlaps() {
        assert_cutoffs(&[(0.0, 9.0, 1.0), (4.0, 1.0, 1.0), (99.0, 9.0, 1.0)], &[6.0, 3.0, 4.0]);
    }

    #[test]
    fn overlaps_are_found_across_blocks_of_centres() {
        let count = DISTANCES_AT_ONCE.isqrt() + 10;
        let mut line: Vec<_> = (0..count).map(|place| (100.0 * place as f64, 1.0, 1.0)).collect();
        line[count - 1] = (5.0, 1.0, 2.0);
        let mut expected = vec![4.0; count];
        (expected[0], expected[count - 1]) = (8.0, 8.0);
        assert_cutoffs(&line, &expected);
    }
}
