//! The paper's COD, for `method="exact"`, with gross outliers set aside and empty clusters relocated.

use super::state::Refined;
use crate::clusters::{Clusters, Grouping, Step, fingerprint, iterate, mean_squared_move};
use crate::data::{Real, Weighted};
use crate::error::Result;
use crate::fit::plan::Plan;
use crate::paper::CenterRule;
use crate::runtime::Context;
use crate::stats::Distances;

/// It stops when the centres move at most `tol` of their clusters' median distances, in root mean
/// square.
pub fn cod<T: Real>(
    context: &Context,
    set: Weighted<T>,
    mut state: Refined<T>,
    plan: &Plan,
    is_reported: bool,
) -> Result<Refined<T>> {
    let (n_iter, ending) = iterate(context, plan.max_iter, is_reported, |_| {
        let Grouping { squared, groups, distances } = &mut state.grouping;
        let inliers = Distances::of_inliers(distances)?;
        for (group, inliers) in groups.iter_mut().zip(&inliers) {
            group.retain(|&row| squared[row].as_f64() <= inliers.farthest());
        }
        let before = state.clusters.centers.rows().cast::<T>()?;
        let means = CenterRule::Trimmed(plan.trim).apply(context, set, groups, &before)?;
        state =
            Refined::new(context, set.into(), Clusters::round(&plan.metric().project_all(means))?)?;
        let after = state.clusters.centers.rows().cast::<T>()?;
        let change = mean_squared_move(&before, &after, |cluster| inliers[cluster].quantile(0.5));
        Ok(Step { settled: change <= plan.tol * plan.tol, fingerprint: fingerprint(&after.values) })
    })?;
    Ok(Refined { n_iter, ending, ..state })
}
