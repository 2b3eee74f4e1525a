//! The error from rounding a column to a grid, below which no cluster's spread can be known.

use crate::clusters::{Clusters, Grouping};
use crate::data::{Real, Weighted};
use crate::error::Result;
use crate::runtime::memory;
use crate::stats::{grid_steps, rounding_variance};
use crate::tuning;

/// Each column's variance from rounding, in the working units of `set`. It is 0 unless some rows
/// lie about one step of the grid from their centres.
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
    // A column that only tells the clusters apart must not widen them.
    let least = tuning::RARE_SHARE * set.total_weight();
    let columns = steps.iter().zip(one_step_away);
    memory::collect(
        columns.map(|(&step, tally)| rounding_variance(step) * f64::from(tally >= least)),
    )
}
