//! The regularisers, and the search as a whole.

use super::*;
use crate::runtime::Seed;
use crate::testing::{blobs, has_center_near, points, with_context};

#[test]
fn sums_become_a_symmetric_covariance_about_the_mean() {
    // The offsets (1, 2) and (3, 6), with the upper triangle left empty.
    let mut scatter = [10.0, 0.0, 20.0, 40.0];
    shrinkage::from_sums(&mut scatter, 2.0, &[2.0, 4.0]);
    assert_eq!(scatter, [1.0, 2.0, 2.0, 4.0]);
}

#[test]
fn a_covariance_keeps_more_of_its_own_with_more_rows() {
    let shrunk = |count| {
        let mut own = [4.0, 0.0, 0.0, 1.0];
        shrinkage::shrink_toward_pooled(&mut own, count, &[1.0, 0.0, 0.0, 1.0]);
        own[0]
    };
    assert_eq!(shrunk(3.0), 1.0);
    assert!(1.0 < shrunk(20.0) && shrunk(20.0) < shrunk(1e4) && shrunk(1e4) < 3.5);
}

#[test]
fn rounding_and_the_ridge_keep_a_flat_covariance_invertible() {
    let flat = [1.0, 0.0, 0.0, 0.0];
    let thin_variance =
        |rounding| shrinkage::factorised(&flat, rounding).unwrap().unwrap().matrix[3];
    assert!((1e-4..2e-4).contains(&thin_variance(&[0.0, 0.0])));
    assert!((0.25..0.26).contains(&thin_variance(&[0.0, 0.25])));
    assert!(shrinkage::factorised(&[0.0; 4], &[0.0; 2]).unwrap().is_none());
}

#[test]
fn the_search_parts_long_clusters_that_round_ones_cut_across() {
    let groups = blobs(&[(300, [0.0, -4.0]), (300, [0.0, 4.0])]);
    let rows = groups.rows().map(|column, x| x * [20.0, 1.0][column]).unwrap();
    with_context(|context| {
        let across = points(&[[-16.0, 0.0], [16.0, 0.0]]);
        let clusters = super::search::search(
            context,
            rows.rows().into(),
            &Clusters::round(&across)?,
            70.0,
            &[0.0; 2],
            Some(Starts { seed: Seed(0), breadth: Breadth::FEW }),
        )?;
        assert!([-4.0, 4.0].iter().all(|&y| has_center_near(&clusters.centers, [0.0, y], 3.0)));
        assert!(clusters.matrices().iter().all(|own| own.matrix[0] > 100.0 * own.matrix[3]));
        Ok(())
    });
}
