//! Which rows of a cluster the default fit averages.

use crate::search::are_many;
use crate::stats::Distances;

/// A squared distance is ordinary up to this many medians. Trimming such rows costs text embeddings
/// up to 0.05 of adjusted Rand index. At 2, anomalies pull on few centres, and cost 0.007 of AUC.
const ORDINARY_MEDIANS: f64 = 1.5;
/// Likewise for many clusters, which gain 0.005 more from it. Beyond it they gain little.
const ORDINARY_MEDIANS_OF_MANY: f64 = 2.0;
/// It is also at most this many times the gap from the lower quartile above the median. In many
/// columns, where distances are alike, that is the tighter bound.
const ORDINARY_GAPS: f64 = 4.0;

/// The squared distance up to which rows are averaged. It holds `kept_share` of the weight, and
/// also the rows that are hardly farther than the rest, since dropping those only adds noise.
pub fn kept_radius(inliers: &Distances, kept_share: f64, n_clusters: usize) -> f64 {
    let [lower, median] = [0.25, 0.5].map(|share| inliers.quantile(share));
    let medians = if are_many(n_clusters) { ORDINARY_MEDIANS_OF_MANY } else { ORDINARY_MEDIANS };
    let ordinary = (medians * median).min(median + ORDINARY_GAPS * (median - lower));
    inliers.quantile(kept_share).max(ordinary)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept_share(squared: impl Fn(f64) -> f64, n_clusters: usize) -> f64 {
        let all = Distances::new((1..=100).map(|rank| (squared(f64::from(rank)), 1.0))).unwrap();
        all.share_within(kept_radius(&all, 0.7, n_clusters))
    }

    #[test]
    fn a_long_tail_is_trimmed_and_rows_that_are_alike_are_not() {
        assert_eq!(kept_share(|rank| rank.powi(3), 3), 0.7);
        assert_eq!(kept_share(|rank| 1000.0 + rank, 3), 1.0);
        assert_eq!(kept_share(|rank| if rank > 90.0 { 1300.0 } else { 1000.0 + rank }, 3), 0.9);
        assert_eq!([3, 100].map(|n_clusters| kept_share(|rank| rank, n_clusters)), [0.75, 1.0]);
    }
}
