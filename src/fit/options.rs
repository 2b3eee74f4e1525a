//! What a fit can be asked for.

use std::sync::Arc;

use crate::data::{Metric, Missing};
use crate::effort::Effort;
use crate::encode::Columns;
use crate::model::Model;
use crate::paper::{IodOptions, TrimMethod};

/// How [`cluster`](crate::cluster) finds its starting centres.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Init {
    /// A robust local search, polynomial in the number of clusters.
    Auto,
    /// The paper's start. It does not look at weights, except that it skips rows of weight 0.
    Iod(IodOptions),
    /// k-means++, which outliers attract.
    KMeansPlusPlus,
    /// Distinct rows at random.
    Random,
    /// These centres, row-major.
    Centers(Vec<f64>),
    /// A refit. It starts from this model, and keeps its numbering, its metric, the encoding of its columns
    /// and any covariances. [`Fit::drift`](crate::Fit::drift) says what has changed.
    Model(Arc<Model>),
}

/// A limit on the clusters' sizes, in rows or in the sum of their weights.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SizeLimit {
    /// The same for every cluster.
    All(f64),
    /// One for each cluster.
    Each(Vec<f64>),
}

/// The shape of the clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Covariance {
    /// A row goes to the nearest centre.
    Spherical,
    /// Each cluster has a covariance and a weight.
    Full,
}

/// How many rows the start sees. The iterations see all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleSize {
    /// 4096 rows, or 40 for each cluster if that is more.
    Auto,
    /// This many.
    Rows(usize),
    /// No sampling. The fit then holds copies of the data.
    All,
}

/// The settings of [`cluster`](crate::cluster). Start from the default and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The start.
    pub init: Init,
    /// The largest share of a cluster that its mean leaves out, in [0, 0.5).
    pub delta: f64,
    /// The shape of the clusters.
    pub covariance: Covariance,
    /// Whether to divide each column by a robust spread.
    pub scale: bool,
    /// The score above which a row is an outlier. Higher flags fewer.
    pub outlier_threshold: f64,
    /// [`TrimMethod::Exact`] takes the paper's trimmed mean of all rows, and turns sampling off.
    /// Otherwise each cluster is trimmed about its current centre.
    pub method: TrimMethod,
    /// The size of the sample.
    pub sample_size: SampleSize,
    /// The most iterations.
    pub max_iter: usize,
    /// Stop when the centres move at most this share of their clusters' median distances.
    pub tol: f64,
    /// The same seed gives the same fit.
    pub seed: u64,
    /// Names of the columns, for the model to keep.
    pub feature_names: Option<Vec<String>>,
    /// The distance. [`Metric::Cosine`] gives each row unit length, after any scaling.
    pub metric: Metric,
    /// The share of the rows' weight to flag, in (0, 0.5]. It sets the model's threshold, so
    /// `outlier_threshold` must stay at 1. Rows that tie at the threshold are not flagged.
    pub contamination: Option<f64>,
    /// What a NaN means. [`Missing::Ignore`] needs the default `metric` and `method`.
    pub missing: Missing,
    /// The least size of a cluster: in rows, or below 1 as a share of them. A smaller group that lies
    /// apart from the rest is outliers, however tight or far it is. Only [`Init::Auto`] can leave
    /// such a group out. Any cluster that ends smaller draws a warning.
    pub min_cluster_size: Option<f64>,
    /// How hard the fit works.
    pub effort: Effort,
    /// The least size of each cluster, which rows are moved to meet. Weighted sizes are met to within one
    /// row's weight. It needs round clusters, the default `method`, and rows that are in memory.
    pub size_min: Option<SizeLimit>,
    /// Likewise the greatest size.
    pub size_max: Option<SizeLimit>,
    /// The curves and categories of a table, which have been fitted to it already.
    pub(crate) columns: Option<Columns>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            init: Init::Auto,
            delta: 0.3,
            covariance: Covariance::Spherical,
            scale: false,
            outlier_threshold: 1.0,
            method: TrimMethod::Screened,
            sample_size: SampleSize::Auto,
            max_iter: 100,
            tol: 0.01,
            seed: 0,
            feature_names: None,
            metric: Metric::Euclidean,
            contamination: None,
            missing: Missing::Error,
            min_cluster_size: None,
            effort: Effort::Auto,
            size_min: None,
            size_max: None,
            columns: None,
        }
    }
}
