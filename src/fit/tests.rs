//! Each stage of the default fit by itself.

use super::calibrate::{self, Residuals};
use super::cutoffs::rounding_variances;
use super::filling::Filling;
use super::outlying::Outlying;
use super::passes::Passes;
use super::sample::Sample;
use super::sample_cod::SampleCod;
use super::start::start;
use super::{Options, SampleSize};
use crate::clusters::{Clusters, Grouping};
use crate::data::{Matrix, Metric, Transform, Weighted, WeightedBlock};
use crate::paper::{Trim, TrimMethod};
use crate::runtime::Seed;
use crate::testing::{blobs, has_center_near, points, with_context};

const PAIR: [[f64; 2]; 2] = [[0.0, 0.0], [20.0, 0.0]];
const NEAR_PAIR: [[f64; 2]; 2] = [[2.0, 1.0], [17.0, 0.0]];

fn two_groups_and_outliers() -> Matrix<f64> {
    blobs(&[(1000, PAIR[0]), (1000, PAIR[1]), (60, [0.0, 500.0])])
}

fn sampling(rows: usize) -> Options {
    Options { sample_size: SampleSize::Rows(rows), ..Options::default() }
}

#[test]
fn a_sample_of_sorted_rows_has_each_group_in_proportion() {
    let rows = blobs(&[(900, PAIR[0]), (100, PAIR[1])]);
    with_context(|context| {
        let sample = Sample::draw(
            context,
            &WeightedBlock::from(rows.rows()),
            2,
            &sampling(50),
            Filling::Typical,
        )?;
        let border = 10.0 * sample.transform.unit();
        assert_eq!(sample.table.matrix.rows().iter().filter(|row| row[0] > border).count(), 5);
        assert!(!sample.is_whole);
        Ok(())
    });
}

#[test]
fn the_start_adds_a_missed_group_to_the_sample() {
    let rows = blobs(&[(20_000, PAIR[0]), (20, [0.0, 300.0])]);
    with_context(|context| {
        let data = WeightedBlock::from(rows.rows());
        let mut sample = Sample::draw(context, &data, 2, &sampling(400), Filling::Typical)?;
        let centers = start(context, &data, &mut sample, 2, &Options::default(), Seed(0))?;
        let unit = sample.transform.unit();
        assert!(has_center_near(&centers, [0.0, 300.0 * unit], 3.0 * unit));
        assert!(sample.table.matrix.n_rows() >= 416);
        Ok(())
    });
}

#[test]
fn outlying_rows_are_bounded_and_do_not_depend_on_the_division() {
    let rows = blobs(&[(100, PAIR[0]), (9000, [0.0, 500.0])]);
    with_context(|context| {
        let far = Outlying { clusters: Clusters::round(&points(&PAIR))?, squared_radius: 100.0 };
        let identity = Transform::new(1.0, None, 2)?;
        let collect = |range| far.collect(context, rows.rows().slice(range).into(), &identity);
        let (whole, mut pieced) = (collect(0..9100)?.matrix, collect(0..5000)?);
        pieced.matrix.values.extend(collect(5000..9100)?.matrix.values);
        assert_eq!(Outlying::thin(pieced.view())?.matrix, whole);
        assert!(whole.n_rows() == 4096 && whole.rows().iter().all(|row| row[1] > 400.0));
        Ok(())
    });
}

#[test]
fn cod_on_the_sample_settles_at_the_groups() {
    let rows = two_groups_and_outliers();
    with_context(|context| {
        let trim = Trim::new(0.3, TrimMethod::Screened)?;
        let mut cod = SampleCod::new(context, rows.rows().into(), &points(&NEAR_PAIR))?;
        assert!((0..20).any(|_| cod.step(context, trim, Metric::Euclidean, 0.01).unwrap().settled));
        assert!(PAIR.iter().all(|&center| has_center_near(&cod.centers, center, 0.2)));
        Ok(())
    });
}

#[test]
fn passes_settle_at_the_groups() {
    let rows = two_groups_and_outliers();
    with_context(|context| {
        let (set, identity) = (Weighted::from(rows.rows()), Transform::new(1.0, None, 2)?);
        let clusters = Clusters::round(&points(&NEAR_PAIR))?;
        let distances = Grouping::new(context, set, &clusters)?.distances;
        let mut passes = Passes::new(clusters, distances, 0.7, &[0.0; 2])?;
        assert!((0..30).any(|_| {
            let summary = passes.pass.summarize(context, set.into(), &identity).unwrap();
            passes.step(summary, Metric::Euclidean, 0.01).unwrap().settled
        }));
        assert!(PAIR.iter().all(|&x| has_center_near(&passes.pass.clusters.centers, x, 0.2)));
        Ok(())
    });
}

#[test]
fn calibration_restores_the_units_and_leaves_room_for_rounding() {
    // Whole numbers, of which nine in ten are at a centre.
    let noise = blobs(&[(1000, PAIR[0])]);
    let rows = noise.rows().map(|_, x| (0.25 * x).round()).unwrap();
    with_context(|context| {
        let clusters = Clusters::round(&points(&PAIR[..1]))?;
        let grouping = Grouping::new(context, rows.rows(), &clusters)?;
        let rounding = &rounding_variances(rows.rows().into(), &clusters, &grouping)?;
        assert_eq!(rounding, &[1.0 / 12.0; 2]);
        let residuals =
            Residuals { all: &grouping.distances, exact: &grouping.distances, rounding };
        let model = calibrate::model::<f64>(
            context,
            clusters,
            &Transform::new(0.1, None, 2)?,
            residuals,
            1.0,
        )?;
        assert!((15.0..60.0).contains(&model.cutoffs()[0]));
        Ok(())
    });
}
