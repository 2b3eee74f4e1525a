//! The distance beyond which a cluster's rows would be outliers, if it were the only one.

use super::calibrate::Residuals;
use super::pooling::Extent;
use crate::clusters::{Clusters, Grouping};
use crate::data::{Real, Weighted};
use crate::error::Result;
use crate::runtime::memory;
use crate::stats::{
    CUTOFF_DEVIATIONS, Distances, cube_root_variance, grid_steps, rounding_variance,
};

/// A tight cut-off is a round Gaussian's, or holds this share of the inliers if that is wider.
const TIGHT_SHARE: f64 = 0.99;
const NORMAL_QUARTILE: f64 = 0.6745;
/// A column's grid counts if this share of the rows lies about one step from its centre. A column
/// that only tells the clusters apart must not widen them.
const LEAST_ONE_STEP_AWAY: f64 = 0.01;
/// The distances of sparse rows are taken to vary as much as a Gaussian's in at most this many
/// columns. In many more, a cut-off could lie within one bin of the histogram from the median.
const MOST_SPARSE_COLUMNS: usize = 1024;

/// Each column's variance from rounding, in the working units of `set`.
pub fn rounding_variances<T: Real>(
    set: Weighted<T>,
    clusters: &Clusters,
    grouping: &Grouping<T>,
) -> Result<Vec<f64>> {
    let steps = grid_steps(set)?;
    let mut one_step_away = memory::zeros::<f64>(steps.len())?;
    if steps.iter().any(|&step| step > 0.0) {
        for (group, center) in grouping.groups.iter().zip(clusters.centers.rows().iter()) {
            for &row in group {
                let offsets =
                    set.rows.row(row).iter().zip(center).map(|(x, c)| (x.as_f64() - c).abs());
                for ((offset, step), tally) in offsets.zip(&steps).zip(&mut one_step_away) {
                    *tally +=
                        if (offset - step).abs() <= step / 2.0 { set.weight(row) } else { 0.0 };
                }
            }
        }
    }
    let least = LEAST_ONE_STEP_AWAY * set.total_weight();
    let columns = steps.iter().zip(one_step_away);
    memory::collect(
        columns.map(|(&step, tally)| rounding_variance(step) * f64::from(tally >= least)),
    )
}

/// The extent of each cluster alone, from the distances of its `inliers` and their `pooled` median.
pub fn extents(
    clusters: &Clusters,
    inliers: &[Distances],
    pooled: f64,
    Residuals { all, exact, rounding }: &Residuals,
) -> Result<Vec<Extent>> {
    let most_columns = if clusters.is_sparse { MOST_SPARSE_COLUMNS } else { usize::MAX };
    let n_features = rounding.len().min(most_columns);
    memory::try_collect(inliers.iter().enumerate().map(|(cluster, own)| {
        let least_median = match clusters.matrices().get(cluster) {
            None => rounding.iter().sum(),
            Some(matrix) => matrix.mean_squared_length(rounding),
        };
        let measure = |rows: &Distances| extent(rows, pooled, least_median, n_features);
        // Rows around a heap of copies are the cluster's spread, unless they reach other clusters.
        let untied = exact[cluster].beyond_ties()?.filter(|untied| {
            let others = clusters.centers.rows().iter().enumerate().filter(|x| x.0 != cluster);
            let mut gaps =
                others.map(|(_, other)| clusters.distance(other.iter().copied(), cluster));
            gaps.all(|gap| gap > 2.0 * untied.quantile(0.5).sqrt())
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

fn extent(inliers: &Distances, pooled: f64, least_median: f64, n_features: usize) -> Extent {
    let [lower, own, upper] = [0.25, 0.5, 0.75].map(|share| inliers.quantile(share).cbrt());
    // The spread of a few rows is uncertain, so they borrow from the pool.
    let borrowed = if own > 0.0 { (2.0 / inliers.weight()).min(1.0) } else { 1.0 };
    let median = (own + borrowed * (pooled.cbrt() - own).max(0.0)).max(least_median.cbrt());
    let variance = cube_root_variance(n_features as f64);
    let gaussian = median * variance.sqrt() / (1.0 - variance);
    // Outliers can lift the upper quartile, but not the lower.
    let seen = (upper - own).min(3.0 * (own - lower)) / NORMAL_QUARTILE;
    let cutoff = median + CUTOFF_DEVIATIONS * seen.max(gaussian);
    let tight = (median + CUTOFF_DEVIATIONS * gaussian).max(inliers.quantile(TIGHT_SHARE).cbrt());
    // Rows lie nearer to a mean that they are part of than trimmed or new rows do. In many columns,
    // that gap is more than the spread of the distances.
    let averaged = (inliers.weight() / 2.0).max(2.0);
    let length = |root: f64| (root.powi(3) * (averaged + 1.0) / (averaged - 1.0)).sqrt();
    Extent {
        weight: inliers.weight(),
        median: inliers.quantile(0.5).sqrt(),
        cutoff: length(cutoff),
        tight_cutoff: length(tight.min(cutoff)),
    }
}
