//! Shortlists against meeting every centre.

use super::*;
use crate::data::{Matrix, Missing, WeightedBlock};
use crate::effort::Effort;
use crate::encode::Encoder;
use crate::testing::{normals, with_context};

const N_CENTERS: usize = 1200;
const WIDTH: usize = 24;

/// Rows that vary in their first `n_varying` columns, and the centres that are among them.
fn rows_and_centers(n_varying: usize) -> (Matrix<f64>, Matrix<f64>) {
    let cell = |(at, x): (usize, f64)| if at % WIDTH < n_varying { x } else { 0.0 };
    let mut values: Vec<_> = normals(0).enumerate().map(cell).take(13_200 * WIDTH).collect();
    let rows = values.split_off(N_CENTERS * WIDTH);
    (Matrix::new(rows, WIDTH), Matrix::new(values, WIDTH))
}

#[test]
fn lists_are_short_and_miss_few_rows_or_there_are_none() {
    with_context(|context| {
        let lists = |(rows, centers): &(Matrix<f64>, Matrix<f64>), effort| {
            Shortlists::new(context, centers.rows(), rows.rows(), rows.n_rows(), effort)
        };
        assert!(lists(&rows_and_centers(WIDTH), Effort::Auto)?.is_none());
        let flat = rows_and_centers(4);
        assert!(lists(&flat, Effort::High)?.is_none());
        let (shortlists, (rows, centers)) = (lists(&flat, Effort::Auto)?.unwrap(), &flat);
        assert!(shortlists.lists.iter().all(|list| list.len() < N_CENTERS / 6));
        assert!((0..N_CENTERS).all(|label| shortlists.lists.iter().any(|x| x.contains(&label))));

        let exact = few_nearest(context, rows.rows(), centers.rows(), 2)?;
        let found = shortlists.few_nearest(context, rows.rows(), centers.rows(), 2)?;
        let (hits, misses): (Vec<_>, Vec<_>) =
            (0..rows.n_rows()).map(|row| 2 * row).partition(|&at| found.0[at] == exact.0[at]);
        assert!(misses.len() < rows.n_rows() / 25);
        assert!(hits.iter().all(|&at| found.1[at] == exact.1[at]));
        assert!(found.1.iter().zip(&exact.1).all(|(found, exact)| found >= exact));
        Ok(())
    });
}

#[test]
fn centres_whose_squares_overflow_mislead_no_row() {
    let (rows, mut centers) = rows_and_centers(2);
    centers.row_mut(7).fill(f64::MAX);
    centers.row_mut(8).fill(f64::MIN);
    with_context(|context| {
        let (labels, _) = likely_nearest(context, rows.rows(), centers.rows(), 1, Effort::Auto)?;
        let (exact, _) = few_nearest(context, rows.rows(), centers.rows(), 1)?;
        assert!(labels.iter().zip(&exact).filter(|(a, b)| a != b).count() < rows.n_rows() / 25);
        Ok(())
    });
}

#[test]
fn a_pass_through_lists_that_lack_no_winner_is_the_plain_pass() {
    let (mut rows, centers) = rows_and_centers(2);
    (0..rows.n_rows()).step_by(5).for_each(|row| rows.row_mut(row)[2] = f64::NAN);
    let weights: Vec<_> = (0..rows.n_rows()).map(|row| (row % 3) as f64).collect();
    let block = WeightedBlock { rows: rows.rows().into(), weights: Some(&weights) };
    with_context(|context| {
        let clusters = Clusters::round(&centers)?.with_missing(Missing::Ignore)?;
        let leaders = centers.rows().slice(0..3).cast()?;
        let routes = clusters.with_centers(&leaders)?.nearest(context, rows.rows())?.0;
        let winners = clusters.nearest(context, rows.rows())?.0;
        let list = |group: &Vec<usize>| {
            let labels = group.iter().map(|&row| winners[row] as usize);
            labels.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
        };
        let lists = members(&routes, 3)?.iter().map(list).collect();
        let (references, radii) = (vec![0.01; N_CENTERS], vec![0.02; N_CENTERS]);
        let plain = Pass { clusters, references, radii, shortlists: None };
        let routed = Pass { shortlists: Some(Shortlists { leaders, lists }), ..plain.clone() };
        let identity = Encoder::identity(WIDTH)?;
        let [mut plain, mut routed] =
            [plain, routed].map(|pass| pass.summarize(context, block, &identity).unwrap());
        for cluster in 0..N_CENTERS {
            let [a, b] = [&mut plain, &mut routed].map(|sums| {
                let (distances, mut center) =
                    (sums.histograms[cluster].distances().unwrap(), [0.0; WIDTH]);
                sums.moments.move_center(cluster, &mut center);
                (distances.weight(), distances.quantile(0.5), center)
            });
            assert_eq!((a.0, a.1), (b.0, b.1));
            assert!(a.2.iter().zip(b.2).all(|(a, b): (&f64, f64)| (a - b).abs() < 1e-12));
        }
        Ok(())
    });
}
