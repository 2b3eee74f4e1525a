//! Applying a model to rows.

use super::model::{OdclustModel, open};
use super::paper::widen;
use super::pointers::{fill, reference};
use super::progress::with_runtime;
use super::rows::{Input, Needed, OdclustRows, with_block};
use super::status::{OdclustStatus, status_of};
use crate::{Model, Result, Runtime};

/// Writes to `out` what `compute` makes of the rows.
unsafe fn apply<T>(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    (out, name): (*mut T, &str),
    compute: impl FnOnce(&Model, Input, &Runtime) -> Result<Vec<T>>,
) -> OdclustStatus {
    let values = || {
        // SAFETY: the caller vouches for a live model, and for rows.
        let (rows, model) = unsafe { (reference(rows, "rows")?, open(model)?) };
        with_runtime(n_threads, |runtime| {
            // SAFETY: the caller vouches for what the rows point to.
            compute(model, unsafe { rows.read(Needed::by_model(model), runtime) }?, runtime)
        })
    };
    // SAFETY: the header says how much room each output needs, and exactly that is written.
    status_of(|| unsafe { fill(out, name, values) })
}

/// Writes each row's cluster to `labels`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_predict(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    labels: *mut u32,
) -> OdclustStatus {
    let compute = |model: &Model, input: Input, runtime: &Runtime| {
        with_block!(input, |rows| model.predict_block(rows, runtime))
    };
    // SAFETY: the header asks of the caller what `apply` does.
    unsafe { apply(model, rows, n_threads, (labels, "labels"), compute) }
}

/// Writes to `scores` each row's distance to its centre, divided by that cluster's cut-off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_outlier_scores(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    scores: *mut f64,
) -> OdclustStatus {
    let compute = |model: &Model, input: Input, runtime: &Runtime| {
        with_block!(input, |rows| model.score_block(rows, runtime))
    };
    // SAFETY: the header asks of the caller what `apply` does.
    unsafe { apply(model, rows, n_threads, (scores, "scores"), compute) }
}

/// Writes to `flags` whether each row's score is above the model's threshold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_is_outlier(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    flags: *mut bool,
) -> OdclustStatus {
    let compute = |model: &Model, input: Input, runtime: &Runtime| {
        with_block!(input, |rows| model.flag_block(rows, runtime))
    };
    // SAFETY: the header asks of the caller what `apply` does.
    unsafe { apply(model, rows, n_threads, (flags, "flags"), compute) }
}

/// Writes to `probabilities` each row's probability of every cluster, under a Student-t
/// distribution: `n_rows * n_clusters` row-major values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_predict_proba(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    probabilities: *mut f64,
) -> OdclustStatus {
    let compute = |model: &Model, input: Input, runtime: &Runtime| {
        with_block!(input, |rows| model.predict_proba_block(rows, runtime).and_then(widen))
    };
    // SAFETY: the header asks of the caller what `apply` does.
    unsafe { apply(model, rows, n_threads, (probabilities, "probabilities"), compute) }
}

/// Writes to `distances` each row's distance to every centre, in the model's own measure:
/// `n_rows * n_clusters` row-major values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_transform(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    distances: *mut f64,
) -> OdclustStatus {
    let compute = |model: &Model, input: Input, runtime: &Runtime| {
        with_block!(input, |rows| model.transform_block(rows, runtime).and_then(widen))
    };
    // SAFETY: the header asks of the caller what `apply` does.
    unsafe { apply(model, rows, n_threads, (distances, "distances"), compute) }
}

/// Writes to `shares` each of the model's columns' share of each row's squared distance to its
/// centre: `n_rows * odclust_model_n_features(model)` row-major values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_explain(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    shares: *mut f64,
) -> OdclustStatus {
    let compute = |model: &Model, input: Input, runtime: &Runtime| {
        with_block!(input, |rows| model.explain_block(rows, runtime).and_then(widen))
    };
    // SAFETY: the header asks of the caller what `apply` does.
    unsafe { apply(model, rows, n_threads, (shares, "shares"), compute) }
}
