//! What a fit can be asked for.

use crate::data::{Block, Metric, Missing, Rows};
use crate::error::{Error, Result, ensure};
use crate::model::{MAX_CLUSTERS, MAX_NUMBERS};
use crate::paper::{IodOptions, Trim, TrimMethod};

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

/// How many rows the start and the first iterations see. Later iterations see all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleSize {
    /// One row in 256, but from 4096 to 16,384, and at least 80 for each cluster.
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
    /// The distance. [`Metric::Cosine`] goes with neither `scale` nor [`Covariance::Full`].
    pub metric: Metric,
    /// The share of the rows' weight to flag, in (0, 0.5]. It sets the model's threshold, so
    /// `outlier_threshold` must stay at 1. Rows that tie at the threshold are not flagged.
    pub contamination: Option<f64>,
    /// What a NaN means. [`Missing::Ignore`] needs dense rows, and the default `metric`, `covariance`
    /// and `method`.
    pub missing: Missing,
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
        }
    }
}

impl Options {
    /// Refuses a start that would be refused whatever the rows are.
    pub(super) fn validate_init(&self, n_clusters: usize, n_features: usize) -> Result<()> {
        match &self.init {
            Init::Centers(values) => {
                let len = values.len();
                ensure!(
                    len == n_clusters * n_features,
                    "init must be {n_clusters} by {n_features}, but has {len} values"
                );
                let centers = Rows::new(values, n_features)?;
                if self.metric == Metric::Cosine {
                    centers.check_directions("init")?;
                }
                centers.check_finite("init")
            }
            Init::Iod(options) => options.check(n_clusters),
            _ => Ok(()),
        }
    }

    pub(super) fn validate(&self, n_clusters: usize, n_features: usize) -> Result<Trim> {
        let per_cluster = if self.covariance == Covariance::Full { n_features + 1 } else { 1 };
        check_size(n_clusters, n_features.saturating_mul(per_cluster))?;
        check_stopping(self.max_iter, self.tol)?;
        ensure!(
            !(self.scale && self.metric == Metric::Cosine),
            "metric=\"cosine\" cannot be combined with scale; scale the columns first"
        );
        let [cosine, full, exact, gaps] = self.choices();
        refuse_with(cosine, &[full])?;
        refuse_with(gaps, &[cosine, full, exact])?;
        let threshold = self.outlier_threshold;
        ensure!(
            threshold > 0.0 && threshold.is_finite(),
            "outlier_threshold must be positive and finite, got {threshold}"
        );
        if let Some(share) = self.contamination {
            ensure!(
                share > 0.0 && share <= 0.5,
                "contamination must be above 0 and at most 0.5, got {share}"
            );
            ensure!(
                threshold == Self::default().outlier_threshold,
                "contamination={share} sets the threshold, so it cannot be combined with \
                 outlier_threshold={threshold}; give only one"
            );
        }
        if let SampleSize::Rows(size) = self.sample_size {
            ensure!(size >= n_clusters, "sample_size must be at least n_clusters, got {size}");
        }
        let names = self.feature_names.as_ref().map_or(n_features, Vec::len);
        ensure!(
            names == n_features,
            "feature_names has {names} names, but X has {n_features} columns"
        );
        Trim::new(self.delta, self.method)
    }

    /// Refuses the options that this form of rows cannot have.
    pub(super) fn validate_form<T>(&self, rows: Block<T>) -> Result<()> {
        let [_, full, exact, gaps] = self.choices();
        refuse_with((matches!(rows, Block::Sparse(_)), "sparse X"), &[full, exact, gaps])
    }

    fn choices(&self) -> [Choice; 4] {
        [
            (self.metric == Metric::Cosine, "metric=\"cosine\""),
            (self.covariance == Covariance::Full, "covariance=\"full\""),
            (self.method == TrimMethod::Exact, "method=\"exact\""),
            (self.missing == Missing::Ignore, "missing=\"ignore\""),
        ]
    }

    pub(super) fn sample_rows(&self, n_rows: usize, n_clusters: usize) -> usize {
        match (self.method, self.sample_size) {
            (TrimMethod::Exact, _) | (_, SampleSize::All) => n_rows,
            (_, SampleSize::Rows(size)) => size,
            (_, SampleSize::Auto) => {
                // The start's work grows with the square of the clusters, so many get half as many rows.
                let for_clusters = 32_768.clamp(40 * n_clusters, 80 * n_clusters);
                (n_rows / 256).clamp(4096, 16_384).max(for_clusters)
            }
        }
    }
}

/// Whether something is asked for, and its name.
type Choice = (bool, &'static str);

fn refuse_with((is_chosen, name): Choice, others: &[Choice]) -> Result<()> {
    for &(is_also_chosen, other) in others {
        ensure!(!(is_chosen && is_also_chosen), "{name} cannot be combined with {other}");
    }
    Ok(())
}

pub(super) fn check_size(n_clusters: usize, numbers_per_cluster: usize) -> Result<()> {
    ensure!(n_clusters > 0, "n_clusters must be at least 1, got 0");
    if n_clusters > MAX_CLUSTERS || n_clusters.saturating_mul(numbers_per_cluster) > MAX_NUMBERS {
        return Err(Error::LimitExceeded(format!(
            "n_clusters={n_clusters} is too many: a model holds at most {MAX_CLUSTERS} clusters \
             and {MAX_NUMBERS} numbers"
        )));
    }
    Ok(())
}

pub(super) fn check_stopping(max_iter: usize, tol: f64) -> Result<()> {
    ensure!(max_iter > 0, "max_iter must be at least 1, got 0");
    ensure!(tol >= 0.0, "tol must be 0 or more, got {tol}");
    Ok(())
}
