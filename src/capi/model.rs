//! Reading, saving and loading a model.

use std::ffi::{CString, c_char, c_void};
use std::ptr::null;

use super::bytes::{OdclustBytes, owned_bytes};
use super::kept::{Owned, c_string};
use super::options::{ODCLUST_METRIC_COSINE, ODCLUST_METRIC_EUCLIDEAN};
use super::pointers::{self, create, destroy, reference, slice};
use super::status::{OdclustStatus, status_of};
use crate::encode::Step;
use crate::{Metric, Model, Result};

/// Labels and scores rows of any form. Threads may share one. What its accessors return lives as long
/// as it does.
pub struct OdclustModel {
    pub model: Model,
    names: Vec<CString>,
    /// For each column, if the model has steps for them.
    levels: Vec<Vec<CString>>,
}

impl From<Model> for OdclustModel {
    fn from(model: Model) -> Self {
        let names = model.feature_names().unwrap_or_default().iter().map(c_string).collect();
        let levels_of = |step: &Step| match step {
            Step::Category(category) => category.level_names().map(c_string).collect(),
            Step::Number(_) => Vec::new(),
        };
        let levels = model.columns().iter().flat_map(|own| &own.steps).map(levels_of).collect();
        Self { model, names, levels }
    }
}

pub unsafe fn open<'a>(model: *const OdclustModel) -> Result<&'a Model> {
    // SAFETY: the caller vouches that the model is live.
    Ok(&unsafe { reference(model, "model") }?.model)
}

/// The number of clusters.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_n_clusters(model: Option<&OdclustModel>) -> usize {
    model.map_or(0, |own| own.model.n_clusters())
}

/// The number of columns that rows must have.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_n_features(model: Option<&OdclustModel>) -> usize {
    model.map_or(0, |own| own.model.n_features())
}

/// The `ODCLUST_METRIC_` constant that the model was fitted with.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_metric(model: Option<&OdclustModel>) -> u32 {
    match model.map(|own| own.model.metric()) {
        Some(Metric::Cosine) => ODCLUST_METRIC_COSINE,
        Some(Metric::Euclidean) | None => ODCLUST_METRIC_EUCLIDEAN,
    }
}

/// The centres: `n_clusters * n_features` row-major values, in the data's own units. In a category,
/// a centre has the index of its commonest level.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_centers(model: Option<&OdclustModel>) -> *const f64 {
    model.map_or(null(), |own| own.model.centers().values().as_ptr())
}

/// The score above which a row is an outlier.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_outlier_threshold(model: Option<&OdclustModel>) -> f64 {
    model.map_or(0.0, |own| own.model.outlier_threshold())
}

/// For each cluster, the distance at which a row's outlier score is 1.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_cutoffs(model: Option<&OdclustModel>) -> *const f64 {
    model.map_or(null(), |own| own.model.cutoffs().as_ptr())
}

/// Each cluster's share of the rows.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_weights(model: Option<&OdclustModel>) -> *const f64 {
    model.map_or(null(), |own| own.model.weights().as_ptr())
}

/// What each column is divided by, or null unless `odclust_cluster` scaled them.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_scale(model: Option<&OdclustModel>) -> *const f64 {
    model.and_then(|own| own.model.scale()).map_or(null(), <[f64]>::as_ptr)
}

/// One square matrix for each cluster, or null if the clusters are round. They are in the data's own
/// units, or for segments in those of the encoded numbers.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_covariances(model: Option<&OdclustModel>) -> *const f64 {
    model.and_then(|own| own.model.covariances()).map_or(null(), <[f64]>::as_ptr)
}

/// The number of rows, and of columns, in each of those matrices.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_covariance_size(model: Option<&OdclustModel>) -> usize {
    let size = |model: &Model| Some((model.covariances()?.len() / model.n_clusters()).isqrt());
    model.and_then(|own| size(&own.model)).unwrap_or(0)
}

/// The name of a column, from 0, or null if it has none.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_feature_name(
    model: Option<&OdclustModel>,
    column: usize,
) -> *const c_char {
    model.and_then(|own| own.names.get(column)).map_or(null(), |name| name.as_ptr())
}

/// A category's level number `index`, from 0, or null past the last. A column of numbers has none.
/// If rare levels were pooled, the last is "(other)".
#[unsafe(no_mangle)]
pub extern "C" fn odclust_model_level(
    model: Option<&OdclustModel>,
    column: usize,
    index: usize,
) -> *const c_char {
    model.and_then(|own| own.levels.get(column)?.get(index)).map_or(null(), |name| name.as_ptr())
}

/// Writes a model file, which Python, R and Rust also read.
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
    let build = || Model::load(unsafe { pointers::path(path) }?).map(OdclustModel::from);
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { create(model, "model", build) })
}

/// Makes the bytes of a model file, which are JSON.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_to_bytes(
    model: *const OdclustModel,
    bytes: *mut *mut OdclustBytes,
) -> OdclustStatus {
    // SAFETY: the header asks for a live model.
    let build = || Ok(owned_bytes(unsafe { open(model) }?.to_json()?.into_bytes()));
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { Owned::create(bytes, "bytes", build) })
}

/// Reads the `size` bytes of a model file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_from_bytes(
    data: *const c_void,
    size: usize,
    model: *mut *mut OdclustModel,
) -> OdclustStatus {
    // SAFETY: the header asks for `size` bytes.
    let text = || unsafe { slice::<u8>(data.cast(), size, "data") };
    let build = || Model::from_json(text()?).map(OdclustModel::from);
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { create(model, "model", build) })
}

/// Frees a model from `odclust_model_load` or `odclust_model_from_bytes`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_model_free(model: *mut OdclustModel) {
    // SAFETY: the header asks for null or a handle that has not been freed.
    unsafe { destroy(model) }
}
