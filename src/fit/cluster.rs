//! The default fit: a start and COD on a sample, then trimmed passes over all rows.

use super::data::Data;
use super::sample::{Sample, to_working};
use super::weights::rescaled_weights;
use super::{Covariance, Fit, Init, Options, Warning, calibrate};
use crate::error::{Result, ensure};
use crate::init::search::Search;
use crate::init::{Seeding, check_distinct};
use crate::iterate::{CenterRule, Ending, Geometry, Passes, Robust, iterate};
use crate::kernel::Real;
use crate::model::Model;
use crate::order::{Trim, TrimMethod};
use crate::random::Seed;
use crate::rows::{Matrix, Rows, Weighted};
use crate::runtime::{Context, Runtime, Stage};

/// A sample's centres are rough whatever is done, so a few steps on it are enough.
const SAMPLE_STEPS: usize = 2;

/// Finds `n_clusters` clusters, and flags outliers. A weight of 0 removes a row from the fit, and
/// whole weights act as repeats.
///
/// # Errors
/// If the rows are empty or not finite, fewer than `n_clusters` are distinct, or a weight or an
/// option is out of range.
pub fn cluster<T: Real>(
    rows: Rows<T>,
    weights: Option<&[f64]>,
    n_clusters: usize,
    options: &Options,
    runtime: &Runtime,
) -> Result<Fit> {
    ensure!(rows.n_rows() > 0, "X has no rows");
    let trim = options.validate(n_clusters, rows.n_features())?;
    let rescaled = rescaled_weights(weights, rows.n_rows())?;
    let data = Weighted { rows, weights: rescaled.as_deref().or(weights) };
    runtime.run(|context| {
        let Trained { model, n_iter, converged, mut warnings } =
            train(context, &data, n_clusters, options, trim)?;
        context.report(Stage::Label, 0, 1);
        let (labels, outliers) = model.labels_and_flags(context, rows)?;
        context.report(Stage::Label, 1, 1);
        warnings.extend(
            unused_labels(&labels, n_clusters).map(|cluster| Warning::EmptyCluster { cluster }),
        );
        Ok(Fit { model, labels, outliers, n_iter, converged, warnings })
    })
}

fn unused_labels(labels: &[u32], n_clusters: usize) -> impl Iterator<Item = usize> {
    let (mut used, mut unused) = (vec![false; n_clusters], n_clusters);
    for &label in labels {
        unused -= usize::from(!std::mem::replace(&mut used[label as usize], true));
        if unused == 0 {
            break;
        }
    }
    (0..n_clusters).filter(move |&cluster| !used[cluster])
}

/// A fit before its rows are labelled.
pub struct Trained {
    pub model: Model,
    pub n_iter: usize,
    pub converged: bool,
    pub warnings: Vec<Warning>,
}

pub fn train<T: Real>(
    context: &Context,
    data: &dyn Data<T>,
    n_clusters: usize,
    options: &Options,
    trim: Trim,
) -> Result<Trained> {
    context.report(Stage::Start, 0, 1);
    let sample = Sample::draw(context, data, n_clusters, options)?;
    let set = sample.table.view();
    check_distinct(set, n_clusters)?;
    let seed = Seed(options.seed).child(1);
    let start = start(context, &sample, n_clusters, &options.init, seed)?;
    context.report(Stage::Start, 1, 1);

    let rule = match trim.method {
        TrimMethod::Exact => CenterRule::Trimmed(trim),
        TrimMethod::Screened => CenterRule::Recentered(trim),
    };
    let full = options.covariance == Covariance::Full;
    let is_last = sample.is_whole && !full;
    let steps =
        if sample.is_whole || options.init != Init::Auto { options.max_iter } else { SAMPLE_STEPS };
    let mut robust = Robust::filled(context, set, start)?;
    let mut outcome =
        iterate(context, steps, is_last, |_| robust.step(context, rule, options.tol))?;
    let mut profiles = robust.profiles;
    let mut geometry = Geometry::round(&sample.factors, &robust.centers)?;
    if !is_last {
        if full {
            let searched = options.init == Init::Auto;
            let (centers, ellipses) =
                Search::new(context, set, seed.child(2))?.ellipses(&robust.centers, searched)?;
            (geometry.centers, geometry.ellipses) = (centers.rows().cast()?, Some(ellipses));
        }
        let mut passes = Passes::new(geometry, profiles, trim.kept_share)?;
        outcome = iterate(context, options.max_iter, true, |number| {
            // Shapes move distances too much for the last pass's radii to serve.
            if full && (number == 1 || sample.is_whole) {
                passes.prepare(|pass| data.summarize(context, pass))?;
            }
            let summary = data.summarize(context, &passes.pass)?;
            passes.step(summary, options.tol)
        })?;
        (geometry, profiles) = (passes.pass.geometry, passes.profiles);
    }

    let model = calibrate::model::<T>(
        &geometry,
        &profiles,
        sample.unit,
        sample.scale,
        options.outlier_threshold,
    )?;
    let model = model.with_feature_names(options.feature_names.clone())?;
    // A cycle here is a few rows on a border changing sides, and more steps would gain nothing.
    let converged = outcome.1 != Ending::OutOfSteps;
    let mut warnings = sample.warnings;
    warnings.extend((!converged).then_some(Warning::NotConverged { max_iter: outcome.0 }));
    Ok(Trained { model, n_iter: outcome.0, converged, warnings })
}

fn start<T: Real>(
    context: &Context,
    sample: &Sample<T>,
    n_clusters: usize,
    init: &Init,
    seed: Seed,
) -> Result<Matrix<T>> {
    let set = sample.table.view();
    let picks = match init {
        Init::Auto => return Search::new(context, set, seed)?.centers(n_clusters),
        Init::Iod(options) => options.search(context, set.rows, n_clusters)?.0,
        Init::KMeansPlusPlus => Seeding::PlusPlus.pick(context, set, n_clusters, seed)?,
        Init::Random => Seeding::Uniform.pick(context, set, n_clusters, seed)?,
        Init::Centers(values) => {
            let n_features = set.rows.n_features();
            ensure!(
                values.len() == n_clusters * n_features,
                "init must be {n_clusters} by {n_features}, but has {} values",
                values.len()
            );
            let centers = Rows::new(values, n_features)?;
            centers.check_finite("init")?;
            return to_working(centers, &sample.factors);
        }
    };
    set.rows.gather(&picks)
}
