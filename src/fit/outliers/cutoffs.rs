//! The distance beyond which a cluster's rows would be outliers, if it were the only one.

use crate::clusters::Clusters;
use crate::error::Result;
use crate::runtime::memory;
use crate::stats::{Distances, NORMAL_QUARTILE, cube_root_variance, gaussian_median};
use crate::tuning;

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
    pub fn tail(self) -> f64 {
        self.cutoff - self.median
    }
}

/// What is known of the rows about their centres, in working units.
pub struct Residuals<'a> {
    /// The distances of all rows, maybe binned.
    pub all: &'a [Distances],
    /// Those of a sample, not binned, so that ties can be seen.
    pub exact: &'a [Distances],
    /// Each column's variance from rounding.
    pub rounding: &'a [f64],
}

/// The extent of each cluster alone, from the distances of its `inliers` and their `pooled` median.
pub fn extents(
    clusters: &Clusters,
    inliers: &[Distances],
    pooled: f64,
    Residuals { all, exact, rounding }: &Residuals,
) -> Result<Vec<Extent>> {
    memory::try_collect(inliers.iter().enumerate().map(|(cluster, own)| {
        let least_median = match clusters.matrices().get(cluster) {
            None => rounding.iter().sum(),
            Some(matrix) => matrix.mean_squared_length(&rounding[..clusters.n_numbers()]),
        };
        let measure = |rows: &Distances| extent(rows, pooled, least_median, clusters.n_terms());
        // If many rows are copies, estimate the scale from the others, unless a cluster that wide
        // would not be separate from its neighbours.
        let untied = exact[cluster].without_copies()?.filter(|untied| {
            let deviation =
                (untied.quantile(0.5) / gaussian_median(clusters.n_terms() as f64)).sqrt();
            let others = clusters.centers.rows().iter().enumerate().filter(|x| x.0 != cluster);
            let mut distances =
                others.map(|(_, other)| clusters.distance(other.iter().copied(), cluster));
            distances.all(|distance| distance > tuning::SEPARATED_DEVIATIONS * deviation)
        });
        let own = measure(own);
        let untied = untied.as_ref().map_or(own, measure);
        Ok(Extent {
            weight: all[cluster].weight(),
            median: own.median,
            cutoff: own.cutoff.max(untied.cutoff),
            tight_cutoff: own.tight_cutoff.max(untied.tight_cutoff),
        })
    }))
}

/// The cube root of a Gaussian's squared distance is close to normal (Wilson and Hilferty), so the
/// cut-off is a number of standard deviations above the median on that scale.
fn extent(inliers: &Distances, pooled: f64, least_median: f64, n_features: usize) -> Extent {
    let [lower, own, upper] = [0.25, 0.5, 0.75].map(|share| inliers.quantile(share).cbrt());
    // Copies of one row have no scale of their own, and take that of the other clusters.
    let median = if own > 0.0 { own } else { pooled.cbrt() }.max(least_median.cbrt());
    let variance = cube_root_variance(n_features as f64);
    let of_gaussian = median * variance.sqrt() / (1.0 - variance);
    let unresolved = median * ((1.0 + tuning::RESOLUTION).cbrt() - 1.0) / NORMAL_QUARTILE;
    let least_deviation = of_gaussian.max(unresolved);
    // Outliers can lift the upper quartile, but not the lower.
    let seen = (upper - own).min(tuning::ORDINARY_SPREADS * (own - lower));
    let deviation = (seen / NORMAL_QUARTILE).max(least_deviation);
    let [cutoff, least_cutoff] =
        [deviation, least_deviation].map(|x| median + tuning::CUTOFF_DEVIATIONS * x);
    // A new row's squared distance from a mean of m rows is (m + 1) / (m - 1) times theirs. In many
    // columns, that is more than the spread of the distances.
    let m = inliers.weight().max(2.0);
    let length = |root: f64| (root.powi(3) * (m + 1.0) / (m - 1.0)).sqrt();
    Extent {
        weight: inliers.weight(),
        median: inliers.quantile(0.5).sqrt(),
        cutoff: length(cutoff),
        tight_cutoff: length(inliers.farthest().cbrt().clamp(least_cutoff, cutoff)),
    }
}
