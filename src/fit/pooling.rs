//! Pooling the cut-offs of overlapping clusters, so that their rows' scores compare.
//!
//! With a cut-off each, a tight cluster makes ordinary rows look far, and anomalies that form a
//! loose cluster look near. AUCs below are means over the anomaly sets of `benches/outliers.py`.

use crate::clusters::{Assigner, Clusters};
use crate::data::{Real, Rows, Transform};
use crate::error::Result;
use crate::kernel::{GROUP, Panel};
use crate::runtime::{Context, items_per_task, memory};
use crate::stats::{DisjointSets, median};

/// A cut-off above this many times its group's median is not shared. A centre among scattered
/// outliers would otherwise unflag those of every cluster. At 4, the AUC at k = 8 is 0.01 less.
const WIDEST_SHARED: f64 = 6.0;
/// A cluster is small below this share of the average one. At 1, about half of equal clusters
/// would be small by chance.
const SMALL_OF_AVERAGE: f64 = 2.0 / 3.0;
/// It must be below this share of all rows too. With few clusters, an ordinary fifth of the rows
/// would otherwise outrank the anomalies, which costs 0.01 of AUC at k = 3.
const SMALL_OF_ALL: f64 = 0.1;
/// A small cluster is part of a large one within this many of that one's median distances. At 1,
/// the small topics of text embeddings count as remote, and outrank off-topic rows.
const NEAR_IN_MEDIANS: f64 = 1.5;
/// A group's cut-off is at least this many times the tight one of a remote member, whose rows are
/// otherwise hardly above the rest. That adds 0.01 to the AUC at k = 8; at 3, flags are lost.
const REMOTE_LEAD: f64 = 2.0;
/// The most distances between centres that are held at once.
const GAPS_AT_ONCE: usize = 1 << 18;

/// How far one cluster's rows reach. These are lengths in its own metric, not squares.
#[derive(Clone, Copy)]
pub struct Extent {
    pub weight: f64,
    pub median: f64,
    /// The cut-off that it would have alone.
    pub cutoff: f64,
    /// The least cut-off that leaves its rows unflagged.
    pub tight_cutoff: f64,
}

impl Extent {
    /// About three standard deviations along one direction, whatever the number of columns.
    fn tail(self) -> f64 {
        self.cutoff - self.median
    }
}

/// Each cluster's cut-off. Clusters whose tails meet share the widest of theirs, which flags no row
/// that its own would pass. A small, remote cluster may be a clump of anomalies, so it takes its
/// tight cut-off: its rows rank high, and stay unflagged.
pub fn pooled_cutoffs<T: Real>(
    context: &Context,
    clusters: &Clusters,
    extents: &[Extent],
) -> Result<Vec<f64>> {
    let total: f64 = extents.iter().map(|own| own.weight).sum();
    let small = total * (SMALL_OF_AVERAGE / extents.len() as f64).min(SMALL_OF_ALL);
    let is_small = |extent: &Extent| extent.weight < small;
    let mut is_remote = memory::zeros(extents.len())?;
    let mut overlapping = DisjointSets::new(extents.len())?;
    for_each_center::<T>(context, clusters, |cluster, gaps| {
        let (others, tail) =
            (gaps.iter().map(|gap| gap.as_f64()).zip(extents), extents[cluster].tail());
        let met = others.clone().enumerate().filter(|(_, (gap, other))| *gap < tail + other.tail());
        met.for_each(|(other, _)| overlapping.merge(other, cluster));
        is_remote[cluster] = is_small(&extents[cluster])
            && others
                .clone()
                .all(|(gap, other)| is_small(other) || gap > NEAR_IN_MEDIANS * other.median);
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

/// From each cluster's extent, and whether it is remote.
fn shared_cutoff(group: impl Iterator<Item = (Extent, bool)> + Clone) -> Result<f64> {
    let mut cutoffs = memory::collect(group.clone().map(|(own, _)| (own.cutoff, own.weight)))?;
    let limit = WIDEST_SHARED * median(&mut cutoffs);
    let offers = group.filter(|(own, _)| own.cutoff <= limit).map(|(own, is_remote)| {
        if is_remote { own.cutoff.max(REMOTE_LEAD * own.tight_cutoff) } else { own.cutoff }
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
    let identity = Transform::new(1.0, None, centers.n_features())?;
    let panel = Panel::new(context.level, centers.rows())?;
    let step = GAPS_AT_ONCE.div_ceil(n_clusters);
    for first in (0..n_clusters).step_by(step) {
        let some = centers.rows().slice(first..n_clusters.min(first + step));
        // The pairwise kernel is several times quicker, which tells with thousands of clusters.
        let gaps = match clusters.is_round() {
            true => euclidean_gaps(context, some, &panel, n_clusters)?,
            false => {
                Assigner::new(clusters, &identity)?.tabulate(context, some.into(), &|_, _| ())?
            }
        };
        (first..).zip(gaps.chunks_exact(n_clusters)).for_each(|(own, gaps)| visit(own, gaps));
    }
    Ok(())
}

fn euclidean_gaps<T: Real>(
    context: &Context,
    some: Rows<T>,
    all: &Panel<T>,
    n_clusters: usize,
) -> Result<Vec<T>> {
    let mut gaps = memory::zeros(some.n_rows() * n_clusters)?;
    let step = items_per_task(n_clusters * some.n_features()).next_multiple_of(4 * GROUP);
    context.map(gaps.chunks_mut(step * n_clusters).enumerate(), |(task, lines)| {
        let points = some.slice(task * step..task * step + lines.len() / n_clusters);
        all.distance_lines::<true>(context.level, points, lines);
        Ok(())
    })?;
    Ok(gaps)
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
        let count = GAPS_AT_ONCE.isqrt() + 10;
        let mut line: Vec<_> = (0..count).map(|place| (100.0 * place as f64, 1.0, 1.0)).collect();
        line[count - 1] = (5.0, 1.0, 2.0);
        let mut expected = vec![4.0; count];
        (expected[0], expected[count - 1]) = (8.0, 8.0);
        assert_cutoffs(&line, &expected);
    }
}
