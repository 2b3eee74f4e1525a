//! The options struct, and its translation to the Rust options.

use std::ffi::c_char;
use std::sync::Arc;

use super::model::OdclustModel;
use super::pointers::{reference, slice, texts, unknown};
use super::sized::Growing;
use super::status::{OdclustStatus, status_of};
use crate::error::ensure;
use crate::runtime::memory;
use crate::{
    Covariance, Effort, Init, IodOptions, Metric, Missing, Options, Result, SampleSize, SizeLimit,
    TrimMethod,
};

/// Start from a robust search on a sample.
pub const ODCLUST_INIT_AUTO: u32 = 0;
/// Start from the paper's IOD.
pub const ODCLUST_INIT_IOD: u32 = 1;
/// Start from k-means++.
pub const ODCLUST_INIT_KMEANS_PLUSPLUS: u32 = 2;
/// Start from random rows.
pub const ODCLUST_INIT_RANDOM: u32 = 3;
/// Start from `centers`.
pub const ODCLUST_INIT_CENTERS: u32 = 4;
/// Refit `model`, and keep its numbering.
pub const ODCLUST_INIT_MODEL: u32 = 5;
/// Label by Euclidean distance.
pub const ODCLUST_COVARIANCE_SPHERICAL: u32 = 0;
/// Give each cluster a covariance matrix.
pub const ODCLUST_COVARIANCE_FULL: u32 = 1;
/// Only for `odclust_segment`: covariance matrices, unless a column of numbers has a weight.
pub const ODCLUST_COVARIANCE_AUTO: u32 = 2;
/// The trimmed mean tries a few promising rows as the centre of its ball.
pub const ODCLUST_METHOD_SCREENED: u32 = 0;
/// The trimmed mean tries every row, in quadratic time.
pub const ODCLUST_METHOD_EXACT: u32 = 1;
/// Measure by the length of the difference.
pub const ODCLUST_METRIC_EUCLIDEAN: u32 = 0;
/// Measure by one minus the cosine. Centres have unit length, and a row of zeros is an outlier.
pub const ODCLUST_METRIC_COSINE: u32 = 1;
/// A NaN is an error.
pub const ODCLUST_MISSING_ERROR: u32 = 0;
/// A NaN is a cell that was not observed. A row with nothing observed is an outlier of cluster 0.
pub const ODCLUST_MISSING_IGNORE: u32 = 1;
/// Stop work that gains little, and show a row only the likely centres while they move.
pub const ODCLUST_EFFORT_AUTO: u32 = 0;
/// For an index, where time matters more than the last few percent of the error.
pub const ODCLUST_EFFORT_LOW: u32 = 1;
/// Take none of the shortcuts of `ODCLUST_EFFORT_AUTO`.
pub const ODCLUST_EFFORT_HIGH: u32 = 2;

/// Settings. Fill it with `odclust_options_init`, then change fields.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct OdclustOptions {
    /// The size of this struct in the caller's header. Do not change it.
    pub size: usize,
    /// 0 uses the available cores. Results do not depend on it.
    pub n_threads: usize,
    /// An `ODCLUST_INIT_` constant.
    pub init: u32,
    /// An `ODCLUST_COVARIANCE_` constant.
    pub covariance: u32,
    /// An `ODCLUST_METHOD_` constant.
    pub method: u32,
    /// Whether to divide each column by a robust measure of its spread.
    pub scale: bool,
    /// `n_clusters * n_features` values for `ODCLUST_INIT_CENTERS`, and otherwise null.
    pub centers: *const f64,
    /// The share of each cluster that its mean leaves out, in [0, 0.5).
    pub delta: f64,
    /// The score above which a row is an outlier.
    pub outlier_threshold: f64,
    /// The number of rows that the start sees. 0 chooses it, and `SIZE_MAX` takes all.
    pub sample_size: usize,
    /// The most centre updates.
    pub max_iter: usize,
    /// How little the centres must move for a fit to stop.
    pub tol: f64,
    /// Seeds every random choice, as Python's `random_state` does.
    pub seed: u64,
    /// IOD: the least share of the rows in one cluster. NaN is `1 / (2 * n_clusters)`.
    pub alpha: f64,
    /// IOD: the size of the neighbourhood that finds a centre. 0 derives it from `alpha`.
    pub m1: usize,
    /// IOD: the number of rows between splits. 0 derives it from `alpha`.
    pub m: usize,
    /// IOD: the share of each group that its radius leaves out. NaN derives it from `alpha`.
    pub beta: f64,
    /// IOD: refuse above this estimate of the work. Infinity lifts the limit.
    pub max_work: f64,
    /// An `ODCLUST_METRIC_` constant.
    pub metric: u64,
    /// The share of the rows to flag, in (0, 0.5], in place of `outlier_threshold`. NaN is none.
    pub contamination: f64,
    /// An `ODCLUST_MISSING_` constant. The model remembers it.
    pub missing: u64,
    /// The least size of a cluster, in rows or below 1 as a share. NaN is none.
    pub min_cluster_size: f64,
    /// An `ODCLUST_EFFORT_` constant.
    pub effort: u64,
    /// The model for `ODCLUST_INIT_MODEL`, and otherwise null.
    pub model: *const OdclustModel,
    /// Null, or the clusters' least sizes, in rows or in the sum of their weights.
    pub size_min: *const f64,
    /// Null, or their greatest sizes.
    pub size_max: *const f64,
    /// The number of values in each of those two: 1, which serves every cluster, or `n_clusters`.
    pub n_sizes: usize,
    /// Null, or a name for each column, which the model keeps. A table brings its own.
    pub feature_names: *const *const c_char,
}

/// Sets the defaults of Python's `cluster`. Pass `sizeof *options` as `size`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_options_init(
    options: *mut OdclustOptions,
    size: usize,
) -> OdclustStatus {
    // SAFETY: the header asks for `size` bytes.
    status_of(|| unsafe { OdclustOptions::init(options, size) })
}

impl Growing for OdclustOptions {
    const OLDEST_SIZE: usize = std::mem::offset_of!(Self, max_work) + size_of::<f64>();
    const INIT: &str = "odclust_options_init";
}

impl Default for OdclustOptions {
    fn default() -> Self {
        let Options { scale, delta, outlier_threshold, max_iter, tol, seed, .. } =
            Options::default();
        Self {
            size: size_of::<Self>(),
            n_threads: 0,
            init: ODCLUST_INIT_AUTO,
            covariance: ODCLUST_COVARIANCE_SPHERICAL,
            method: ODCLUST_METHOD_SCREENED,
            scale,
            centers: std::ptr::null(),
            delta,
            outlier_threshold,
            sample_size: 0,
            max_iter,
            tol,
            seed,
            alpha: f64::NAN,
            m1: 0,
            m: 0,
            beta: f64::NAN,
            max_work: IodOptions::default().max_work,
            metric: ODCLUST_METRIC_EUCLIDEAN.into(),
            contamination: f64::NAN,
            missing: ODCLUST_MISSING_ERROR.into(),
            min_cluster_size: f64::NAN,
            effort: ODCLUST_EFFORT_AUTO.into(),
            model: std::ptr::null(),
            size_min: std::ptr::null(),
            size_max: std::ptr::null(),
            n_sizes: 1,
            feature_names: std::ptr::null(),
        }
    }
}

impl OdclustOptions {
    pub fn for_iod(&self) -> IodOptions {
        let count = |value: usize| (value > 0).then_some(value);
        IodOptions {
            alpha: unless_nan(self.alpha),
            m1: count(self.m1),
            m: count(self.m),
            beta: unless_nan(self.beta),
            max_work: self.max_work,
        }
    }

    pub unsafe fn for_cluster(&self, n_clusters: usize, n_features: usize) -> Result<Options> {
        ensure!(
            self.centers.is_null() || self.init == ODCLUST_INIT_CENTERS,
            "options.centers is set, but options.init is not ODCLUST_INIT_CENTERS"
        );
        ensure!(
            self.model.is_null() || self.init == ODCLUST_INIT_MODEL,
            "options.model is set, but options.init is not ODCLUST_INIT_MODEL"
        );
        let IodOptions { alpha, m1, m, beta, .. } = self.for_iod();
        ensure!(
            (alpha.or(beta).is_none() && m1.or(m).is_none()) || self.init == ODCLUST_INIT_IOD,
            "alpha, m1, m and beta apply only with init=\"iod\", which is ODCLUST_INIT_IOD"
        );
        let init = match self.init {
            ODCLUST_INIT_AUTO => Init::Auto,
            ODCLUST_INIT_IOD => Init::Iod(self.for_iod()),
            ODCLUST_INIT_KMEANS_PLUSPLUS => Init::KMeansPlusPlus,
            ODCLUST_INIT_RANDOM => Init::Random,
            ODCLUST_INIT_CENTERS => {
                let len = n_clusters.saturating_mul(n_features);
                // SAFETY: the caller vouches for that many centres.
                let centers = unsafe { slice(self.centers, len, "options.centers") }?;
                Init::Centers(memory::copy(centers)?)
            }
            // SAFETY: the caller vouches that the model is live.
            ODCLUST_INIT_MODEL => unsafe { refit_of(self.model) }?,
            other => return Err(unknown("options.init", other)),
        };
        let covariance = covariance(self.covariance.into())?;
        let metric = match u32::try_from(self.metric) {
            Ok(ODCLUST_METRIC_EUCLIDEAN) => Metric::Euclidean,
            Ok(ODCLUST_METRIC_COSINE) => Metric::Cosine,
            _ => return Err(unknown("options.metric", self.metric)),
        };
        let missing = match u32::try_from(self.missing) {
            Ok(ODCLUST_MISSING_ERROR) => Missing::Error,
            Ok(ODCLUST_MISSING_IGNORE) => Missing::Ignore,
            _ => return Err(unknown("options.missing", self.missing)),
        };
        let effort = match u32::try_from(self.effort) {
            Ok(ODCLUST_EFFORT_AUTO) => Effort::Auto,
            Ok(ODCLUST_EFFORT_LOW) => Effort::Low,
            Ok(ODCLUST_EFFORT_HIGH) => Effort::High,
            _ => return Err(unknown("options.effort", self.effort)),
        };
        let sample_size = match self.sample_size {
            0 => SampleSize::Auto,
            usize::MAX => SampleSize::All,
            rows => SampleSize::Rows(rows),
        };
        let limit = |sizes: *const f64, name| -> Result<SizeLimit> {
            // SAFETY: the caller vouches for `n_sizes` values.
            Ok(match unsafe { slice(sizes, self.n_sizes, name) }? {
                &[size] => SizeLimit::All(size),
                sizes => SizeLimit::Each(memory::copy(sizes)?),
            })
        };
        let [size_min, size_max] =
            [(self.size_min, "options.size_min"), (self.size_max, "options.size_max")]
                .map(|(sizes, name)| (!sizes.is_null()).then(|| limit(sizes, name)).transpose());
        let feature_names = (!self.feature_names.is_null())
            // SAFETY: the caller vouches for a C string for each column.
            .then(|| unsafe { texts(self.feature_names, n_features, "options.feature_names") });
        let Self { scale, delta, outlier_threshold, max_iter, tol, seed, .. } = *self;
        let method = trim_method(self.method, "options.method")?;
        Ok(Options {
            init,
            metric,
            missing,
            covariance,
            effort,
            size_min: size_min?,
            size_max: size_max?,
            sample_size,
            method,
            scale,
            delta,
            outlier_threshold,
            max_iter,
            tol,
            seed,
            contamination: unless_nan(self.contamination),
            min_cluster_size: unless_nan(self.min_cluster_size),
            feature_names: feature_names.transpose()?,
            ..Options::default()
        })
    }
}

pub fn trim_method(method: u32, name: &str) -> Result<TrimMethod> {
    match method {
        ODCLUST_METHOD_SCREENED => Ok(TrimMethod::Screened),
        ODCLUST_METHOD_EXACT => Ok(TrimMethod::Exact),
        other => Err(unknown(name, other)),
    }
}

pub fn covariance(constant: u64) -> Result<Covariance> {
    match u32::try_from(constant) {
        Ok(ODCLUST_COVARIANCE_SPHERICAL) => Ok(Covariance::Spherical),
        Ok(ODCLUST_COVARIANCE_FULL) => Ok(Covariance::Full),
        _ => Err(unknown("options.covariance", constant)),
    }
}

pub unsafe fn refit_of(model: *const OdclustModel) -> Result<Init> {
    // SAFETY: the caller vouches that the model is live.
    let model = &unsafe { reference(model, "options.model") }?.model;
    memory::check_room(model.size_in_bytes())?;
    Ok(Init::Model(Arc::new(model.clone())))
}

/// C says "none" with a NaN.
pub fn unless_nan(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value)
}
