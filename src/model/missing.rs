//! Scores that compare between rows with and without missing values.
//!
//! A sum of fewer squares varies more, so an incomplete row would pass the cut-off more often. On the
//! cube-root scale such sums are close to normal (Wilson and Hilferty; Paulson for t tails). So the
//! row gets the score of a complete row that is as many standard deviations out.

use crate::data::Coverage;
use crate::stats::cube_root_variance;
use crate::tuning;

#[derive(Clone, Copy)]
pub struct IncompleteScores {
    /// What a heavy tail adds to the variance, however many columns there are.
    of_tail: f64,
    /// The mean and the standard deviation for complete rows.
    complete: (f64, f64),
}

impl IncompleteScores {
    pub fn new(complete: Coverage, tail_dof: f64) -> Self {
        let of_tail =
            (cube_root_variance(tail_dof) - cube_root_variance(tuning::LIGHTEST_DOF)).max(0.0);
        Self { of_tail, complete: moments(complete, of_tail) }
    }

    /// From the score of the distance that has been scaled up for the missing values.
    pub fn adjust(self, score: f64, coverage: Coverage) -> f64 {
        let ((mean, deviation), own) = (self.complete, moments(coverage, self.of_tail));
        let at_cutoff = mean + tuning::CUTOFF_DEVIATIONS * deviation;
        let deviations = (score.cbrt().powi(2) * at_cutoff - own.0) / own.1;
        let root = ((mean + deviations * deviation) / at_cutoff).max(0.0);
        root * root.sqrt()
    }
}

fn moments(coverage: Coverage, of_tail: f64) -> (f64, f64) {
    let variance = cube_root_variance(coverage.dof);
    (1.0 - variance, (variance + of_tail).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    #[test]
    fn gaussian_rows_get_the_same_scores_however_few_their_cells() {
        let (shares, mut draws) = ([0.05; 20], normals(0));
        let scores = IncompleteScores::new(Coverage::of_equal_terms(20, 20), tuning::LIGHTEST_DOF);
        let cutoff = (scores.complete.0 + tuning::CUTOFF_DEVIATIONS * scores.complete.1).powf(1.5);
        let mut quantiles = |count: usize| {
            let coverage = Coverage::new(&shares, (0..20).map(|column| column < count));
            let mut score = |_| {
                let squared: f64 = draws.by_ref().take(count).map(|x| x * x / 20.0).sum();
                scores.adjust((squared / coverage.share).sqrt() / cutoff, coverage)
            };
            let mut all: Vec<f64> = (0..4000).map(&mut score).collect();
            all.sort_by(f64::total_cmp);
            [all[2000], all[3960]]
        };
        let complete = quantiles(20);
        for found in [2, 5, 12].map(quantiles) {
            assert!((0..2).all(|at| (found[at] / complete[at] - 1.0).abs() < 0.03));
        }
    }
}
