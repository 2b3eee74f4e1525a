//! The public calls for the default fit.

use super::drift::measure_drift;
use super::limits::meet_limits;
use super::options::Options;
use super::outliers::contamination;
use super::plan::{Flagging, Plan};
use super::result::{Drift, Fit, Trained, Warning};
use super::source::{Blocks, Source};
use super::train::train;
use crate::clusters::unused_labels;
use crate::data::{Block, Real, Rows, SparseRows, WeightedBlock, rescaled_weights};
use crate::error::{Error, Result, ensure};
use crate::model::Model;
use crate::runtime::{Context, Runtime, Stage, memory};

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
    cluster_block(rows.into(), weights, n_clusters, options, runtime).map_err(Error::into_public)
}

/// The fit that [`cluster`] makes of a dense copy of the rows, without that copy.
///
/// # Errors
/// As for [`cluster`], or if covariances, the exact method or missing values need a dense sample
/// of more than 2^28 cells.
pub fn cluster_sparse<T: Real>(
    rows: SparseRows<T>,
    weights: Option<&[f64]>,
    n_clusters: usize,
    options: &Options,
    runtime: &Runtime,
) -> Result<Fit> {
    cluster_block(rows.into(), weights, n_clusters, options, runtime).map_err(Error::into_public)
}

pub fn cluster_block<T: Real>(
    rows: Block<T>,
    weights: Option<&[f64]>,
    n_clusters: usize,
    options: &Options,
    runtime: &Runtime,
) -> Result<Fit> {
    ensure!(rows.n_rows() > 0, "X has no rows");
    let plan = Plan::new(options, n_clusters, rows.n_features())?;
    let rescaled = rescaled_weights(weights, rows.n_rows())?;
    let data = WeightedBlock { rows, weights: rescaled.as_deref().or(weights) };
    let quantities =
        plan.limits.as_ref().map(|own| own.quantities(rows.n_rows(), weights)).transpose()?;
    runtime.run(|context| {
        let mut trained = train(context, &data, &plan)?;
        context.report(Stage::Label, 0, 1);
        let (model, labels, outliers) = match &quantities {
            None => label(context, trained.model, data, plan.flagging)?,
            Some(quantities) => {
                let (labels, scores) = meet_limits(context, &mut trained, data, quantities, &plan)?;
                let (model, outliers) = flag(trained.model, &scores, data, plan.flagging)?;
                (model, labels, outliers)
            }
        };
        let Trained { n_iter, converged, mut warnings, .. } = trained;
        let drift = measure_drift(context, &data, &model, &plan)?;
        context.report(Stage::Label, 1, 1);
        warnings.extend(
            unused_labels(&labels, n_clusters)?.map(|cluster| Warning::EmptyCluster { cluster }),
        );
        warnings.extend(drift.iter().flat_map(Drift::warnings));
        Ok(Fit { model, labels, outliers, n_iter, converged, warnings, drift })
    })
}

/// The fit of [`cluster`] for rows that lie in blocks elsewhere. It leaves them unlabelled.
pub fn cluster_source<T: Real>(
    context: &Context,
    source: &dyn Source,
    n_features: usize,
    n_clusters: usize,
    options: &Options,
) -> Result<(Trained, Option<Drift>)> {
    let plan = Plan::new(options, n_clusters, n_features)?;
    plan.refuse_limits("rows that lie in blocks, as with Dask")?;
    let blocks = Blocks::count(context, source, n_features, plan.missing)?;
    let mut trained = train::<T>(context, &blocks, &plan)?;
    if let Flagging::Share(share) = plan.flagging {
        trained.model = blocks.flagging(context, trained.model, share)?;
    }
    let drift = measure_drift::<T>(context, &blocks, &trained.model, &plan)?;
    trained.warnings.extend(drift.iter().flat_map(Drift::warnings));
    Ok((trained, drift))
}

/// The rows' labels and flags, and the model with the threshold that gave them.
pub fn label<T: Real>(
    context: &Context,
    model: Model,
    data: WeightedBlock<T>,
    flagging: Flagging,
) -> Result<(Model, Vec<u32>, Vec<bool>)> {
    if let Flagging::Above(_) = flagging {
        let (labels, outliers) = model.labels_and_flags(context, data.rows)?;
        return Ok((model, labels, outliers));
    }
    let (labels, scores) = model.labels_and_scores(context, data.rows)?;
    flag(model, &scores, data, flagging).map(|(model, outliers)| (model, labels, outliers))
}

/// The flags of rows with these scores, and the model with the threshold that gave them.
fn flag<T: Real>(
    model: Model,
    scores: &[f64],
    data: WeightedBlock<T>,
    flagging: Flagging,
) -> Result<(Model, Vec<bool>)> {
    let threshold = match flagging {
        Flagging::Above(threshold) => threshold,
        Flagging::Share(share) => {
            contamination::threshold(share, |window| window.count(scores, data.each_weight()))?
        }
    };
    let outliers = memory::collect(scores.iter().map(|&score| score > threshold))?;
    Ok((model.with_outlier_threshold(threshold)?, outliers))
}
