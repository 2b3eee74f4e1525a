//! The default fit, and the handle that holds a fit's results.

use std::ffi::c_char;
use std::ptr::null;

use super::kept::Owned;
use super::message::OdclustMessage;
use super::model::OdclustModel;
use super::options::OdclustOptions;
use super::pointers::{create, destroy, reference};
use super::progress::with_runtime;
use super::rows::{Needed, OdclustRows, with_block};
use super::segment::OdclustSegmentation;
use super::sized::Growing;
use super::status::{OdclustStatus, status_of};
use crate::fit::cluster_block;
use crate::{Drift, Fit, Init};

/// The result of a fit. What its accessors return lives until `odclust_fit_free`.
pub struct OdclustFit {
    model: OdclustModel,
    labels: Vec<u32>,
    outliers: Vec<bool>,
    n_iter: usize,
    converged: bool,
    warnings: Owned<Vec<OdclustMessage>>,
    drift: Option<Owned<OdclustDrift>>,
    segmentation: Option<Owned<OdclustSegmentation>>,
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

fn owned_drift(drift: Drift) -> Owned<OdclustDrift> {
    let Drift { kept_share, new_group_share, search_gain, is_outdated, .. } = drift;
    Owned::new(|kept| OdclustDrift {
        moves: kept.array(drift.moves),
        has_moved: kept.array(drift.has_moved),
        old_shares: kept.array(drift.old_shares),
        shares: kept.array(drift.shares),
        kept_share,
        new_group_share,
        search_gain,
        is_outdated,
    })
}

impl From<Fit> for OdclustFit {
    fn from(fit: Fit) -> Self {
        let Fit { model, labels, outliers, n_iter, converged, warnings, drift } = fit;
        Self {
            model: model.into(),
            labels,
            outliers,
            n_iter,
            converged,
            warnings: Owned::new(|kept| OdclustMessage::of_warnings(&warnings, kept)),
            drift: drift.map(owned_drift),
            segmentation: None,
        }
    }
}

impl OdclustFit {
    pub fn with_segmentation(self, segmentation: Owned<OdclustSegmentation>) -> Self {
        Self { segmentation: Some(segmentation), ..self }
    }
}

/// Clusters the rows. `weights` is null or one for each row, and null `options` are the defaults.
///
/// A table must hold only numbers, unless this refits a model that reads other columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_cluster(
    rows: *const OdclustRows,
    weights: *const f64,
    n_clusters: usize,
    options: *const OdclustOptions,
    fit: *mut *mut OdclustFit,
) -> OdclustStatus {
    let build = || {
        // SAFETY: the header asks for rows, and for null or initialised options.
        let (rows, given) = unsafe { (reference(rows, "rows")?, OdclustOptions::read(options)?) };
        // SAFETY: the header says what the options point to, and asks for one weight a row.
        let (mut options, weights) =
            unsafe { (given.for_cluster(n_clusters, rows.n_features)?, rows.weights(weights)?) };
        if options.feature_names.is_none() && !matches!(options.init, Init::Model(_)) {
            // SAFETY: the header says what the rows point to.
            options.feature_names = unsafe { rows.names() }?;
        }
        with_runtime(given.n_threads, |runtime| {
            // SAFETY: the header says what the rows point to.
            let input = unsafe { rows.read(Needed::by_fit(&options, rows.n_features), runtime) }?;
            with_block!(input, |rows| cluster_block(rows, weights, n_clusters, &options, runtime))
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

/// Each row's cluster, from 0. A stream's snapshot has none, and gives null.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_labels(fit: Option<&OdclustFit>) -> *const u32 {
    fit.filter(|fit| !fit.labels.is_empty()).map_or(null(), |fit| fit.labels.as_ptr())
}

/// Whether each row is an outlier, or null if there are no labels.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_outliers(fit: Option<&OdclustFit>) -> *const bool {
    fit.filter(|fit| !fit.labels.is_empty()).map_or(null(), |fit| fit.outliers.as_ptr())
}

/// The number of centre updates. Segments and streams do not count them, and give 0.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_n_iter(fit: Option<&OdclustFit>) -> usize {
    fit.map_or(0, |fit| fit.n_iter)
}

/// Whether the centres settled. Segments and streams give true.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_converged(fit: Option<&OdclustFit>) -> bool {
    fit.is_some_and(|fit| fit.converged)
}

/// The fit's warning number `index`, from 0, or null past the last.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_warning(fit: Option<&OdclustFit>, index: usize) -> *const c_char {
    fit.and_then(|fit| fit.warnings.view.get(index)).map_or(null(), |warning| warning.text)
}

/// The same warning with its kind, and in pieces.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_warning_message(
    fit: Option<&OdclustFit>,
    index: usize,
) -> *const OdclustMessage {
    fit.and_then(|fit| fit.warnings.view.get(index)).map_or(null(), std::ptr::from_ref)
}

/// What has changed, or null unless this is a refit of a model.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_drift(fit: Option<&OdclustFit>) -> *const OdclustDrift {
    fit.and_then(|fit| fit.drift.as_ref()).map_or(null(), |drift| &drift.view)
}

/// What `odclust_segment` decided and found, or null for any other fit.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_fit_segmentation(fit: Option<&OdclustFit>) -> *const OdclustSegmentation {
    fit.and_then(|fit| fit.segmentation.as_ref()).map_or(null(), |own| &own.view)
}

/// Frees a fit and its model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_fit_free(fit: *mut OdclustFit) {
    // SAFETY: the header asks for null or a handle that has not been freed.
    unsafe { destroy(fit) }
}
