//! The default fit of rows in memory.

use super::train::{Trained, train};
use super::{Fit, Options, Warning, contamination};
use crate::clusters::unused_labels;
use crate::data::{Block, Real, Rows, SparseRows, WeightedBlock, rescaled_weights};
use crate::error::{Result, ensure};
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
    cluster_block(rows.into(), weights, n_clusters, options, runtime)
}

/// The fit that [`cluster`] makes of a dense copy of the rows, without that copy.
///
/// # Errors
/// As for [`cluster`], or if the options ask for covariances, the exact method or gaps.
pub fn cluster_sparse<T: Real>(
    rows: SparseRows<T>,
    weights: Option<&[f64]>,
    n_clusters: usize,
    options: &Options,
    runtime: &Runtime,
) -> Result<Fit> {
    cluster_block(rows.into(), weights, n_clusters, options, runtime)
}

pub fn cluster_block<T: Real>(
    rows: Block<T>,
    weights: Option<&[f64]>,
    n_clusters: usize,
    options: &Options,
    runtime: &Runtime,
) -> Result<Fit> {
    ensure!(rows.n_rows() > 0, "X has no rows");
    options.validate_form(rows)?;
    let trim = options.validate(n_clusters, rows.n_features())?;
    options.validate_init(n_clusters, rows.n_features())?;
    let rescaled = rescaled_weights(weights, rows.n_rows())?;
    let data = WeightedBlock { rows, weights: rescaled.as_deref().or(weights) };
    runtime.run(|context| {
        let Trained { model, n_iter, converged, mut warnings } =
            train(context, &data, n_clusters, options, trim)?;
        context.report(Stage::Label, 0, 1);
        let (model, labels, outliers) = label(context, model, data, options.contamination)?;
        context.report(Stage::Label, 1, 1);
        warnings.extend(
            unused_labels(&labels, n_clusters)?.map(|cluster| Warning::EmptyCluster { cluster }),
        );
        Ok(Fit { model, labels, outliers, n_iter, converged, warnings })
    })
}

/// The rows' labels and flags, and the model with the threshold that gave them.
pub(super) fn label<T: Real>(
    context: &Context,
    model: Model,
    data: WeightedBlock<T>,
    contamination: Option<f64>,
) -> Result<(Model, Vec<u32>, Vec<bool>)> {
    let Some(share) = contamination else {
        let (labels, outliers) = model.labels_and_flags(context, data.rows)?;
        return Ok((model, labels, outliers));
    };
    let (labels, scores) = model.labels_and_scores(context, data.rows)?;
    let threshold =
        contamination::threshold(share, |window| window.count(&scores, data.each_weight()))?;
    let outliers = memory::collect(scores.iter().map(|&score| score > threshold))?;
    Ok((model.with_outlier_threshold(threshold)?, labels, outliers))
}
