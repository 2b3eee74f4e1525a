//! Each step of the search, on groups in the plane.

use super::*;
use crate::data::Matrix;
use crate::runtime::Seed;
use crate::testing::{blobs, has_center_near, points, with_context};

const CORNERS: [[f64; 2]; 3] = [[0.0, 0.0], [20.0, 0.0], [0.0, 20.0]];

/// Calls `test` with the partition of the rows by `centers`, and the objective at its scale.
fn with_partition(
    rows: &Matrix<f64>,
    centers: &[[f64; 2]],
    test: impl FnOnce(Partition<f64>, Objective) -> Result<()> + Send,
) {
    with_context(|context| {
        let sample = Packed::new(context, rows.rows().into())?;
        let partition = Partition::new(&sample, points(centers))?;
        let objective = Objective::at_scale_of(&partition)?;
        test(partition, objective)
    });
}

fn three_groups() -> Matrix<f64> {
    blobs(&CORNERS.map(|corner| (100, corner)))
}

#[test]
fn the_loss_rises_to_a_cap_and_far_rows_weigh_less() {
    with_partition(&three_groups(), &CORNERS, |_, objective| {
        assert!((1.0..2.0).contains(&objective.median));
        assert!(objective.loss(1.0) < objective.loss(9.0));
        assert_eq!(objective.loss(objective.cap), objective.loss(f64::INFINITY));
        assert!(
            objective.step_weight(1.0, Step::Descent) > objective.step_weight(9.0, Step::Descent)
        );
        Ok(())
    });
}

#[test]
fn copies_at_a_centre_do_not_set_the_scale() {
    let mut rows = three_groups();
    rows.values.extend([0.0; 2000]);
    with_partition(&rows, &CORNERS, |_, objective| {
        assert!((1.0..2.0).contains(&objective.median));
        Ok(())
    });
}

#[test]
fn a_few_far_rows_are_worth_less_than_halving_a_group() {
    let rows = blobs(&[(200, [0.0, 0.0]), (4, [1e3, 0.0])]);
    with_partition(&rows, &[[-0.8, 0.0], [0.8, 0.0]], |halves, objective| {
        let chasing = Partition::new(halves.sample, points(&[[0.0, 0.0], [1e3, 0.0]]))?;
        assert!(objective.value(&halves)? < objective.value(&chasing)?);
        Ok(())
    });
}

#[test]
fn lloyd_steps_find_the_groups_and_pass_over_outliers() {
    let mut rows = three_groups();
    rows.values.extend([1e9, 1e9, f64::MAX, f64::MIN]);
    let start = CORNERS.map(|[x, y]| [x + 3.0, y - 2.0]);
    with_partition(&rows, &start, |partition, objective| {
        let centers = partition.descend(objective, Step::Descent, 10)?.centers;
        assert!(CORNERS.iter().all(|&corner| has_center_near(&centers, corner, 0.5)));
        Ok(())
    });
}

#[test]
fn births_go_to_different_groups_that_have_no_centre() {
    let rows = blobs(&[(400, CORNERS[0]), (40, CORNERS[1]), (40, CORNERS[2])]);
    with_partition(&rows, &CORNERS[..1], |partition, objective| {
        let centers = with_births(&partition, objective, 2, tuning::NEIGHBOURS, Seed(0))?;
        assert_eq!(centers.n_rows(), 3);
        assert!(CORNERS.iter().all(|&corner| has_center_near(&centers, corner, 3.0)));
        Ok(())
    });
}

#[test]
fn deaths_leave_a_centre_in_each_group() {
    let twins = [[-0.1, 0.0], [0.1, 0.0], [19.0, 0.0], [21.0, 0.0], CORNERS[2]];
    with_partition(&three_groups(), &twins, |partition, objective| {
        let centers = with_deaths(&partition, objective, 2, 5)?;
        assert_eq!(centers.n_rows(), 3);
        assert!(CORNERS.iter().all(|&corner| has_center_near(&centers, corner, 1.5)));
        Ok(())
    });
}

#[test]
fn only_centres_that_share_a_group_are_spare() {
    let halved = [[-0.8, 0.0], [0.8, 0.0], CORNERS[1], CORNERS[2]];
    for (centers, spare) in [(&halved[..], true), (&CORNERS[..], false)] {
        with_partition(&three_groups(), centers, |partition, _| {
            assert_eq!(spare_pair(&partition)?.is_some(), spare);
            Ok(())
        });
    }
}

#[test]
fn a_compact_group_is_separated_and_scattered_rows_are_not() {
    let mut scattered = blobs(&[(2000, [0.0, 0.0])]);
    scattered.values.extend(Seed(0).uniforms().take(800).map(|u| 200.0 * (u - 0.5)));
    let mut with_group = scattered.clone();
    with_group.values.extend(blobs(&[(40, [60.0, 60.0])]).values);
    for (rows, expected) in [(scattered, false), (with_group, true)] {
        with_partition(&rows, &[[-0.8, 0.0], [0.8, 0.0]], |halves, objective| {
            let pair = spare_pair(&halves)?.unwrap();
            let look =
                GroupSearch { partition: halves, objective, pair: &pair, outliers_only: false };
            let group = look.run(Seed(0))?;
            let near = |x: separated::Group<f64>| x.center.iter().all(|x| (x - 60.0).abs() < 15.0);
            assert_eq!(group.map(near), expected.then_some(true));
            Ok(())
        });
    }
}

#[test]
fn the_search_finds_every_group_of_a_grid_and_a_small_one() {
    let grid = (0..36).map(|at| (100, [10.0 * f64::from(at % 6), 10.0 * f64::from(at / 6)]));
    for groups in [grid.collect(), vec![(3000, CORNERS[0]), (40, CORNERS[1]), (40, CORNERS[2])]] {
        let rows = blobs(&groups);
        with_context(|context| {
            let sample = Packed::new(context, rows.rows().into())?;
            let search = Search::run(&sample, groups.len(), Seed(0), false)?;
            assert!(groups.iter().all(|group| has_center_near(
                &search.partition.centers,
                group.1,
                1.0
            )));
            Ok(())
        });
    }
}

/// Groups of 30 rows on a square grid, 12 apart.
fn grid(side: usize) -> (Matrix<f64>, Vec<[f64; 2]>) {
    let place = |at: usize| [at / side, at % side].map(|step| 12.0 * step as f64);
    let places: Vec<_> = (0..side * side).map(place).collect();
    (blobs(&places.iter().map(|&place| (30, place)).collect::<Vec<_>>()), places)
}

#[test]
fn pieces_of_one_group_merge_and_a_far_pair_of_rows_is_given_up() {
    let mut rows = three_groups();
    rows.values.extend([900.0, 0.0, 901.0, 0.0]);
    let mut pieces: Vec<_> =
        CORNERS.iter().flat_map(|&[x, y]| [[x - 1.0, y], [x + 1.0, y]]).collect();
    pieces.push([900.5, 0.0]);
    with_partition(&rows, &pieces, |partition, objective| {
        let centers = merging::Pieces::of(&partition, objective)?.merged(3)?;
        assert!(CORNERS.iter().all(|&corner| has_center_near(&centers, corner, 0.5)));
        Ok(())
    });
}

#[test]
fn new_pieces_find_groups_without_a_centre() {
    let (rows, places) = grid(6);
    let mut start = places.clone();
    (start[7], start[20]) = ([0.5, 0.0], [60.5, 60.0]);
    with_partition(&rows, &start, |partition, objective| {
        let centers = many::with_new_pieces(partition, objective, 100, Seed(0))?.merged(36)?;
        assert!(places.iter().all(|&place| has_center_near(&centers, place, 1.5)));
        Ok(())
    });
}

#[test]
fn many_groups_each_get_a_centre_despite_outliers() {
    let (mut rows, places) = grid(10);
    rows.values.extend(Seed(1).uniforms().take(300).map(|u| 1e4 * (u - 0.5)));
    rows.values.extend([f64::MAX, f64::MIN]);
    with_context(|context| {
        let sample = Packed::new(context, rows.rows().into())?;
        let centers = Search::run(&sample, 100, Seed(0), false)?.partition.centers;
        assert!(places.iter().all(|&place| has_center_near(&centers, place, 1.5)));
        Ok(())
    });
}
