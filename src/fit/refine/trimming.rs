//! Which rows of a cluster the default fit averages.

use crate::stats::Distances;
use crate::tuning;

/// The squared distance up to which rows are averaged. It holds `kept_share` of the weight, and
/// also the rows that are hardly farther than the rest, since dropping those only adds noise.
pub fn kept_radius(inliers: &Distances, kept_share: f64) -> f64 {
    let median = inliers.quantile(0.5);
    let ordinary = (tuning::ORDINARY_MEDIANS * median)
        .min(median + tuning::ORDINARY_SPREADS * inliers.spread());
    inliers.quantile(kept_share).max(ordinary)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept_share(squared: impl Fn(f64) -> f64) -> f64 {
        let all = Distances::new((1..=100).map(|rank| (squared(f64::from(rank)), 1.0))).unwrap();
        all.share_within(kept_radius(&all, 0.7))
    }

    #[test]
    fn a_long_tail_is_trimmed_and_rows_that_are_alike_are_not() {
        assert_eq!(kept_share(|rank| rank.powi(3)), 0.7);
        assert_eq!(kept_share(|rank| 1000.0 + rank), 1.0);
        assert_eq!(kept_share(|rank| if rank > 90.0 { 1300.0 } else { 1000.0 + rank }), 0.9);
    }

    #[test]
    fn rows_in_the_next_bin_of_a_histogram_are_kept() {
        assert_eq!(kept_share(|rank| if rank > 80.0 { 1031.0 } else { 1000.0 }), 1.0);
    }
}
