//! Assignment, relocation and summaries, against plain loops.

use super::*;
use crate::data::Rows;
use crate::encode::Encoder;
use crate::stats::CovarianceMatrix;
use crate::testing::{blobs, points, with_context};

#[test]
fn rows_go_to_the_nearest_centre_across_batches_and_past_overflow() {
    let mut rows = blobs(&[(300, [0.0, 0.0]), (300, [3.0, 0.0])]);
    let centers = points(&[[0.0, 0.0], [3.0, 0.0], [0.0, 1e199]]);
    let mut expected: Vec<_> = rows.rows().iter().map(|row| u32::from(row[0] > 1.5)).collect();
    rows.values.extend([0.0, 1e200]);
    expected.push(2);
    with_context(|context| {
        assert_eq!(Clusters::round(&centers)?.nearest(context, rows.rows())?.0, expected);
        Ok(())
    });
}

#[test]
fn a_wide_cluster_takes_a_row_that_is_nearer_to_a_narrow_one() {
    with_context(|context| {
        let sphere = CovarianceMatrix::identity(2)?;
        let clusters = Clusters {
            covariances: Covariances::Full(vec![sphere.scaled(0.01)?, sphere.scaled(25.0)?]),
            tail: Tail { dof: 10.0, variance: 1.0 },
            ..Clusters::round(&points(&[[0.0, 0.0], [10.0, 0.0]]))?
        };
        let (labels, squared) =
            clusters.nearest(context, points(&[[0.1, 0.0], [3.0, 0.0]]).rows())?;
        assert_eq!(labels, [0, 1]);
        assert!((squared[1] - 49.0 / 25.0).abs() < 1e-12);
        Ok(())
    });
}

#[test]
fn an_empty_cluster_moves_to_an_ordinary_row_and_not_to_an_outlier() {
    let rows = blobs(&[(100, [0.0, 0.0]), (1, [500.0, 0.0])]);
    with_context(|context| {
        let mut clusters = Clusters::round(&points(&[[0.0, 0.0], [-1e4, 0.0]]))?;
        let grouping = Grouping::filled(context, rows.rows(), &mut clusters)?;
        assert!(grouping.groups.iter().all(|group| group.len() > 5));
        assert!(clusters.centers.values.iter().all(|x| x.abs() < 3.0));
        Ok(())
    });
}

#[test]
fn a_pass_counts_all_rows_and_sums_those_within_the_radius_in_working_units() {
    with_context(|context| {
        let clusters = Clusters::round(&points(&[[0.0, 0.0]]))?;
        let pass = Pass { clusters, references: vec![4.0], radii: vec![17.0], shortlists: None };
        let rows = Rows::new(&[1.0, 0.0, 0.0, 2.0, 9.0, 9.0], 2)?;
        let summary =
            pass.summarize(context, rows.into(), &Encoder::identity(2)?.with_unit(2.0))?;
        assert_eq!(summary.histograms[0].distances()?.weight(), 3.0);
        assert_eq!((summary.moments.weights, summary.moments.shifts), (vec![2.0], vec![2.0, 4.0]));
        Ok(())
    });
}
