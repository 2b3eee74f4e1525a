//! The default fit, and the handle that holds a fit's results.

use std::ffi::{CString, c_char};
use std::ptr::null;

use super::model::OdclustModel;
use super::options::{OdclustOptions, runtime};
use super::pointers::{OdclustRows, create, destroy, slice, with_rows};
use super::status::{OdclustStatus, c_string, status_of};
use crate::{Drift, Fit, cluster};

/// The result of a fit. What its accessors return lives until `odclust_fit_free`.
pub struct OdclustFit {
    model: OdclustModel,
    labels: Vec<u32>,
    outliers: Vec<bool>,
    n_iter: usize,
    converged: bool,
    warnings: Vec<CString>,
    /// The view points into the vectors beside it.
    drift: Option<(OdclustDrift, Drift)>,
}

/// How a refit differs from the model that it started from. Each array has a value for each cluster, and
/// belongs to the fit.
#[repr(C)]
pub struct OdclustDrift {
    /// How far each centre has moved, over the median distance of its rows from it.
    pub moves: *const f64,
    /// Whether each move is large, and more than chance.
    pub has_moved: *const bool,
    /// Each cluster's share of the rows in the old model.
    pub old_shares: *const f64,
    /// The same in the new one.
    pub shares: *const f64,
    /// The share of the rows to which both models give the same label.
    pub kept_share: f64,
    /// The share of the rows in a separate group that both models flag, or 0 if there is none.
    pub new_group_share: f64,
    /// The share by which a fresh search would lower the variance within the clusters.
    pub search_gain: f64,
    /// Whether that gain is clear.
    pub is_outdated: bool,
}

impl From<&Drift> for OdclustDrift {
    fn from(drift: &Drift) -> Self {
        let &Drift { kept_share, new_group_share, search_gain, is_outdated, .. } = drift;
        Self {
            moves: drift.moves.as_ptr(),
            has_moved: drift.has_moved.as_ptr(),
            old_shares: drift.old_shares.as_ptr(),
            shares: drift.shares.as_ptr(),
            kept_share,
            new_group_share,
            search_gain,
            is_outdated,
        }
    }
}

impl From<Fit> for OdclustFit {
    fn from(fit: Fit) -> Self {
        let Fit { model, labels, outliers, n_iter, converged, warnings, drift } = fit;
        let drift = drift.map(|own| (OdclustDrift::from(&own), own));
        let warnings = warnings.iter().map(c_string).collect();
        Self { model: OdclustModel(model), labels, outliers, n_iter, converged, warnings, drift }
    }
}

/// Clusters the rows. `weights` is null or one for each row, and null `options` are the defaults.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_cluster(
    rows: *const OdclustRows,
    weights: *const f64,
    n_clusters: usize,
    options: *const OdclustOptions,
    fit: *mut *mut OdclustFit,
) -> OdclustStatus {
    let build = || {
        // SAFETY: the header asks for null or initialised options.
        let options = unsafe { OdclustOptions::read(options) }?;
        let runtime = runtime(options.n_threads);
        with_rows!(rows => {
            // SAFETY: the header asks for one weight a row.
            let weights = (!weights.is_null()).then(|| unsafe { slice(weights, rows.n_rows(), "weights") });
            // SAFETY: the header asks for `n_clusters * n_features` values in any `centers`.
            let options = unsafe { options.for_cluster(n_clusters, rows.n_features()) }?;
            cluster(rows, weights.transpose()?, n_clusters, &options, &runtime)
        })
        .map(OdclustFit::from)
    };
    // SAFETY: the header asks for a place to put the handle.
    status_of(|| unsafe { create(fit, "fit", build) })
}

/// The fit's model, which the fit owns.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_model(fit: Option<&OdclustFit>) -> *const OdclustModel {
    fit.map_or(null(), |fit| &fit.model)
}

/// Each row's cluster, from 0.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_labels(fit: Option<&OdclustFit>) -> *const u32 {
    fit.map_or(null(), |fit| fit.labels.as_ptr())
}

/// Whether each row is an outlier.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_outliers(fit: Option<&OdclustFit>) -> *const bool {
    fit.map_or(null(), |fit| fit.outliers.as_ptr())
}

/// The number of centre updates.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_n_iter(fit: Option<&OdclustFit>) -> usize {
    fit.map_or(0, |fit| fit.n_iter)
}

/// Whether the centres settled.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_converged(fit: Option<&OdclustFit>) -> bool {
    fit.is_some_and(|fit| fit.converged)
}

/// The fit's warning number `index`, from 0, or null past the last.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_warning(fit: Option<&OdclustFit>, index: usize) -> *const c_char {
    fit.and_then(|fit| fit.warnings.get(index)).map_or(null(), |warning| warning.as_ptr())
}

/// What has changed, or null unless the fit started from `ODCLUST_INIT_MODEL`.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_drift(fit: Option<&OdclustFit>) -> *const OdclustDrift {
    fit.and_then(|fit| fit.drift.as_ref()).map_or(null(), |drift| &drift.0)
}

/// Frees a fit and its model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_fit_free(fit: *mut OdclustFit) {
    // SAFETY: the header asks for null or a handle that has not been freed.
    unsafe { destroy(fit) }
}
