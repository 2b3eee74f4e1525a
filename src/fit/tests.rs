//! Each stage of the default fit by itself.

use super::cluster::cluster_source;
use super::outliers::{Residuals, calibrate, rounding_variances};
use super::refine::{Refined, cod, passes, start};
use super::sample::Sample;
use super::source::{FarRows, Reply, Request, Source};
use super::{Covariance, Options, Plan, SampleSize, train};
use crate::clusters::{Clusters, Ending, Grouping};
use crate::data::{Matrix, Rows, WeightedBlock};
use crate::encode::Encoder;
use crate::error::Result;
use crate::paper::TrimMethod;
use crate::runtime::Context;
use crate::testing::{blobs, has_center_near, points, with_context};

const PAIR: [[f64; 2]; 2] = [[0.0, 0.0], [20.0, 0.0]];
const NEAR_PAIR: [[f64; 2]; 2] = [[2.0, 1.0], [17.0, 0.0]];

fn two_groups_and_outliers() -> Matrix<f64> {
    blobs(&[(1000, PAIR[0]), (1000, PAIR[1]), (60, [0.0, 500.0])])
}

fn sampling(rows: usize) -> Plan {
    Plan::new(&Options { sample_size: SampleSize::Rows(rows), ..Options::default() }, 2, 2).unwrap()
}

#[test]
fn a_sample_of_sorted_rows_has_each_group_in_proportion() {
    let rows = blobs(&[(900, PAIR[0]), (100, PAIR[1])]);
    with_context(|context| {
        let sample = Sample::draw(context, &WeightedBlock::from(rows.rows()), &sampling(50))?;
        let border = 10.0 * sample.encoder.unit();
        assert_eq!(sample.dense.matrix.rows().iter().filter(|row| row[0] > border).count(), 5);
        assert!(!sample.is_whole);
        Ok(())
    });
}

#[test]
fn the_start_adds_a_missed_group_to_the_sample() {
    let rows = blobs(&[(20_000, PAIR[0]), (20, [0.0, 300.0])]);
    with_context(|context| {
        let data = WeightedBlock::from(rows.rows());
        let mut sample = Sample::draw(context, &data, &sampling(400))?;
        let centers = start(context, &data, &mut sample, &sampling(400))?.centers;
        let unit = sample.encoder.unit();
        assert!(has_center_near(&centers, [0.0, 300.0 * unit], 3.0 * unit));
        assert!(sample.dense.matrix.n_rows() >= 416);
        Ok(())
    });
}

#[test]
fn far_rows_are_bounded_and_do_not_depend_on_the_division() {
    let rows = blobs(&[(100, PAIR[0]), (9000, [0.0, 500.0])]);
    with_context(|context| {
        let far = FarRows { clusters: Clusters::round(&points(&PAIR))?, squared_radius: 100.0 };
        let identity = Encoder::identity(2)?;
        let collect = |range| far.collect(context, rows.rows().slice(range).into(), &identity);
        let (whole, mut pieced) = (collect(0..9100)?.matrix, collect(0..5000)?);
        pieced.matrix.values.extend(collect(5000..9100)?.matrix.values);
        assert_eq!(FarRows::thin(pieced.view())?.matrix, whole);
        assert!(whole.n_rows() == 4096 && whole.rows().iter().all(|row| row[1] > 400.0));
        Ok(())
    });
}

#[test]
fn passes_settle_where_the_papers_cod_does() {
    let rows = two_groups_and_outliers();
    with_context(|context| {
        let (set, identity) = (WeightedBlock::from(rows.rows()), Encoder::identity(2)?);
        let plan = Plan::new(&Options { method: TrimMethod::Exact, ..Options::default() }, 2, 2)?;
        let first = || Refined::new(context, set, Clusters::round(&points(&NEAR_PAIR))?);
        let exact = cod(context, rows.rows().into(), first()?, &plan, false)?;
        let quick = passes(context, set.into(), first()?, &plan, &[], false, |pass| {
            pass.summarize(context, set, &identity)
        })?;
        for Refined { clusters, ending, .. } in [exact, quick] {
            assert!(ending == Ending::Settled);
            assert!(PAIR.iter().all(|&center| has_center_near(&clusters.centers, center, 0.2)));
        }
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
        let model =
            calibrate::<f64>(context, clusters, &Encoder::identity(2)?.with_unit(0.1), residuals)?;
        assert!((15.0..60.0).contains(&model.cutoffs()[0]));
        Ok(())
    });
}

/// Rows cut at these places.
struct Cut<'a>(Rows<'a, f64>, &'a [usize]);

impl Source for Cut<'_> {
    fn ask(&self, context: &Context, request: &Request) -> Result<Reply> {
        let block = |index: usize| self.0.slice(self.1[index]..self.1[index + 1]).into();
        let mut merged = request.answer(context, block(0), 0)?;
        for index in 1..self.1.len() - 1 {
            merged.merge(request.answer(context, block(index), index)?)?;
        }
        Ok(merged)
    }
}

#[test]
fn blocks_give_the_fit_of_the_whole() {
    let rows = blobs(&[(3000, [0.0, 0.0]), (3000, [15.0, 0.0]), (30, [0.0, 300.0])]);
    let cut = Cut(rows.rows(), &[0, 0, 1, 2500, 6010, 6030]);
    for covariance in [Covariance::Spherical, Covariance::Full] {
        let options =
            Options { covariance, sample_size: SampleSize::Rows(300), ..Options::default() };
        with_context(|context| {
            let set = WeightedBlock::from(rows.rows());
            let whole = train(context, &set, &Plan::new(&options, 3, 2)?)?.model;
            let pieced = cluster_source::<f64>(context, &cut, 2, 3, &options)?.0.model;
            let mut pairs = whole.centers().values().iter().zip(pieced.centers().values());
            assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-9));
            assert!(pieced.centers().iter().any(|center| center[1] > 299.0));
            Ok(())
        });
    }
}

#[test]
fn a_bad_value_is_named_by_its_row_in_the_whole() {
    let mut rows = blobs(&[(100, [0.0, 0.0])]);
    rows.row_mut(70)[1] = f64::NAN;
    with_context(|context| {
        let cut = Cut(rows.rows(), &[0, 60, 100]);
        let error = cluster_source::<f64>(context, &cut, 2, 2, &Options::default()).err().unwrap();
        assert!(error.to_string().contains("row 70, column 1"));
        Ok(())
    });
}
