//! Using, saving and loading a model.

use std::ffi::c_char;

use super::options::{ODCLUST_METRIC_COSINE, ODCLUST_METRIC_EUCLIDEAN, runtime};
use super::paper::widen;
use super::pointers::{self, OdclustRows, create, destroy, fill, reference, with_rows};
use super::status::{OdclustStatus, status_of};
use crate::{Metric, Model, Result};

/// Labels and scores rows of either type. Threads may share one.
pub struct OdclustModel(pub Model);

unsafe fn open<'a>(model: *const OdclustModel) -> Result<&'a Model> {
    // SAFETY: the caller vouches that the model is live.
    Ok(&unsafe { reference(model, "model") }?.0)
}

/// The number of clusters.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_n_clusters(model: Option<&OdclustModel>) -> usize {
    model.map_or(0, |model| model.0.n_clusters())
}

/// The number of columns that rows must have.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_n_features(model: Option<&OdclustModel>) -> usize {
    model.map_or(0, |model| model.0.n_features())
}

/// The `ODCLUST_METRIC_` constant that the model was fitted with.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_metric(model: Option<&OdclustModel>) -> u32 {
    match model.map(|model| model.0.metric()) {
        Some(Metric::Cosine) => ODCLUST_METRIC_COSINE,
        Some(Metric::Euclidean) | None => ODCLUST_METRIC_EUCLIDEAN,
    }
}

/// The centres: `n_clusters * n_features` row-major values, which the model owns.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_centers(model: Option<&OdclustModel>) -> *const f64 {
    model.map_or(std::ptr::null(), |model| model.0.centers().values().as_ptr())
}

/// The score above which a row is an outlier.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_outlier_threshold(model: Option<&OdclustModel>) -> f64 {
    model.map_or(0.0, |model| model.0.outlier_threshold())
}

/// Writes each row's cluster to `labels`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_predict(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    labels: *mut u32,
) -> OdclustStatus {
    // SAFETY: the header asks for a live model.
    let compute = || with_rows!(rows => unsafe { open(model) }?.predict(rows, &runtime(n_threads)));
    // SAFETY: the header says how much room the output needs, and exactly that is written.
    status_of(|| unsafe { fill(labels, "labels", compute) })
}

/// Writes to `scores` each row's distance to its centre, divided by that cluster's cut-off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_outlier_scores(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    scores: *mut f64,
) -> OdclustStatus {
    let compute =
        // SAFETY: the header asks for a live model.
        || with_rows!(rows => unsafe { open(model) }?.outlier_scores(rows, &runtime(n_threads)));
    // SAFETY: the header says how much room the output needs, and exactly that is written.
    status_of(|| unsafe { fill(scores, "scores", compute) })
}

/// Writes to `shares` each column's share of each row's squared distance to its centre:
/// `n_rows * n_features` row-major values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_explain(
    model: *const OdclustModel,
    rows: *const OdclustRows,
    n_threads: usize,
    shares: *mut f64,
) -> OdclustStatus {
    let compute = || {
        // SAFETY: the header asks for a live model.
        let model = unsafe { open(model) }?;
        with_rows!(rows => model.explain(rows, &runtime(n_threads)).and_then(widen))
    };
    // SAFETY: the header says how much room the output needs, and exactly that is written.
    status_of(|| unsafe { fill(shares, "shares", compute) })
}

/// Writes a model file, which Python and Rust also read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_save(
    model: *const OdclustModel,
    path: *const c_char,
) -> OdclustStatus {
    // SAFETY: the header asks for a live model and a C string.
    status_of(|| unsafe { open(model)?.save(pointers::path(path)?) })
}

/// Reads a model file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_load(
    path: *const c_char,
    model: *mut *mut OdclustModel,
) -> OdclustStatus {
    // SAFETY: the header asks for a C string.
    let build = || Model::load(unsafe { pointers::path(path) }?).map(OdclustModel);
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { create(model, "model", build) })
}

/// Frees a model from `odclust_model_load`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_free(model: *mut OdclustModel) {
    // SAFETY: the header asks for null or a handle that has not been freed.
    unsafe { destroy(model) }
}
