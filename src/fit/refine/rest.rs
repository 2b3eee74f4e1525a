//! When the moves of round clusters are small enough to end the passes.

use crate::effort::Effort;
use crate::fit::plan::Plan;
use crate::stats::Distances;
use crate::tuning;

pub struct Rest {
    tol: f64,
    /// The share of the squared distances that a pass must save.
    least_gain: f64,
    allows_forecasts: bool,
}

impl Rest {
    pub fn of(plan: &Plan) -> Self {
        Self {
            tol: plan.tol,
            least_gain: plan.tol * plan.effort.least_gain(plan.n_clusters),
            allows_forecasts: plan.tol > 0.0 && plan.effort != Effort::High,
        }
    }

    /// A forecast measures the sample. That pays if the sample is small, or if few passes are to come,
    /// since it is measured after the last one in any case.
    pub fn is_worth_a_forecast(&self, n_sampled: usize, n_rows: usize) -> bool {
        let is_small = n_rows >= tuning::LARGEST_SAMPLES * n_sampled;
        self.allows_forecasts && (is_small || self.least_gain > 0.0)
    }

    /// Whether clusters with these squared moves and these `inliers` are at rest.
    pub fn admits(&self, squared_moves: &[f64], inliers: &[Distances]) -> bool {
        let moved =
            squared_moves.iter().zip(inliers).filter(|(x, own)| **x != 0.0 && own.weight() > 0.0);
        let changes = moved
            .map(|(x, own)| (own.weight() / tuning::PRECISE_ROWS).min(1.0) * x / own.quantile(0.5));
        changes.sum::<f64>() / inliers.len() as f64 <= self.tol * self.tol
            || gain(squared_moves, inliers) < self.least_gain
    }
}

/// About the share of the inliers' squared distances that these moves save.
pub fn gain(squared_moves: &[f64], inliers: &[Distances]) -> f64 {
    let (mut saved, mut total) = (0.0_f64, 0.0);
    for (squared_move, own) in squared_moves.iter().zip(inliers) {
        // A move saves each row its square, but no more than the row's distance was.
        saved += own.weight() * squared_move.min(own.quantile(0.5));
        total += own.weight() * own.quantile(0.5);
    }
    saved.max(0.0) / total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Options;

    fn is_at_rest(effort: Effort, n_clusters: usize, squared_move: f64) -> bool {
        let plan = Plan::new(&Options { effort, ..Options::default() }, n_clusters, 2).unwrap();
        let cluster = |_| Distances::new([(1.0, 5000.0)].into_iter()).unwrap();
        let inliers: Vec<_> = (0..n_clusters).map(cluster).collect();
        Rest::of(&plan).admits(&vec![squared_move; n_clusters], &inliers)
    }

    #[test]
    fn a_small_gain_ends_the_passes_only_for_many_clusters_or_low_effort() {
        assert!(is_at_rest(Effort::High, 100, 9e-5) && !is_at_rest(Effort::High, 100, 2e-3));
        assert!(is_at_rest(Effort::Auto, 100, 2e-3) && !is_at_rest(Effort::Auto, 100, 4e-3));
        assert!(is_at_rest(Effort::Low, 10, 0.1) && !is_at_rest(Effort::Auto, 10, 2e-3));
    }
}
