//! The E step over observed cells, against the textbook formulas, at every SIMD level.

use super::{Clusters, Covariances, Tail};
use crate::data::{Matrix, Missing};
use crate::encode::Indicators;
use crate::runtime::available_levels;
use crate::stats::CovarianceMatrix;

const DOF: f64 = 5.0;
const COVARIANCE: [f64; 9] = [2.0, 1.0, 0.5, 1.0, 3.0, -1.0, 0.5, -1.0, 4.0];

/// Nine clusters, so that they fill more than one vector, of three numbers and a category of two levels.
fn clusters() -> Clusters {
    let center = |h: f64| [h, 1.0, -h, 0.1 * (h + 0.5), 1.0 - 0.1 * (h + 0.5)];
    let centers = Matrix::new((0..9).flat_map(|h| center(h.into())).collect(), 5);
    let matrix = CovarianceMatrix::new(COVARIANCE.to_vec()).unwrap().unwrap();
    Clusters {
        covariances: Covariances::Full(vec![matrix; 9]),
        tail: Tail { dof: DOF, variance: 1.0 },
        categories: vec![Indicators { width: 2, height: 1.0, power: 1.0 }],
        ..Clusters::round(&centers).unwrap().with_missing(Missing::Ignore).unwrap()
    }
}

#[test]
fn missing_cells_count_by_their_conditional_means_and_covariances() {
    // Only the first number is observed, so each other one is its regression on that.
    let (clusters, row) = (clusters(), [3.3, f64::NAN, f64::NAN, 0.0, 1.0]);
    let offset = |h: usize| row[0] - h as f64;
    let base = |h: usize| 1.0 + offset(h).powi(2) / COVARIANCE[0] / DOF;
    let density = |h: usize| base(h).powf(-(DOF + 1.0) / 2.0) * clusters.centers.row(h)[4];
    let total: f64 = (0..9).map(density).sum();
    let slope = |column: usize| COVARIANCE[column] / COVARIANCE[0];
    for (_, level) in available_levels() {
        let (mixture, mut moments) =
            (clusters.observed_mixture().unwrap(), clusters.empty_moments().unwrap());
        mixture.e_step(level, [(&row[..], 2.0)].into_iter(), &[1.0; 5], &mut moments).unwrap();
        let assert_near = |found: f64, expected: f64| {
            assert!(
                (found - expected).abs() <= 1e-3 * expected.abs() + 1e-12,
                "{found} is not {expected}"
            );
        };
        for h in 0..9 {
            let share = 2.0 * density(h) / total;
            let weight = share * (DOF + 1.0) / (DOF + 3.0) / base(h);
            assert_near(moments.counts[h], share);
            assert_near(moments.weights[h], weight);
            assert_near(moments.levels[2 * h], 0.0);
            assert_near(moments.levels[2 * h + 1], share);
            let (shift, scatter) = moments.sums_mut(h);
            for i in 0..3 {
                assert_near(shift[i], weight * slope(i) * offset(h));
                for j in 0..=i {
                    let uncertainty = COVARIANCE[3 * i + j] - slope(i) * slope(j) * COVARIANCE[0];
                    let product = slope(i) * slope(j) * offset(h).powi(2);
                    assert_near(
                        scatter[3 * i + j],
                        weight * product + share * DOF / (DOF + 3.0) * uncertainty,
                    );
                }
            }
        }
    }
}
