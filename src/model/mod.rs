//! A fitted model: what it stores, and what makes it valid.

mod explain;
mod format;
mod gaps;
#[cfg(feature = "python")]
mod loss;
mod predict;
#[cfg(feature = "python")]
mod recenter;

use crate::clusters::{Clusters, Covariances, Tail, equal_shares};
use crate::data::{Matrix, Metric, Missing, Rows, Transform, power_of_two_near};
use crate::error::{Error, Result, ensure};
use crate::kernel::wide_norm;
use crate::runtime::memory;
use crate::stats::CovarianceMatrix;

pub(crate) const MAX_CLUSTERS: usize = 100_000;
/// In centres and covariances together.
pub(crate) const MAX_NUMBERS: usize = 50_000_000;
/// Far below what a fit gives, and high enough that dividing by it is safe.
const LEAST_VARIANCE_SHARE: f64 = 1e-12;

/// Everything that a model file holds. Centres and covariances are in the data's own units.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stored {
    pub metric: Metric,
    pub is_f32: bool,
    pub centers: Matrix<f64>,
    pub scale: Option<Vec<f64>>,
    pub covariances: Option<Vec<f64>>,
    pub weights: Vec<f64>,
    /// Distances follow a Student-t distribution with these degrees of freedom...
    pub dof: f64,
    /// ...and this scale, a length: after scaling, Mahalanobis, or between unit vectors.
    pub spread: f64,
    pub cutoffs: Vec<f64>,
    pub outlier_threshold: f64,
    pub feature_names: Option<Vec<String>>,
    /// These two are as in [`Clusters`].
    pub variance_shares: Option<Vec<f64>>,
    pub is_sparse: bool,
}

/// Labels and scores rows. A row's result never depends on the rows that come with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    stored: Stored,
    /// These two are derived from what is stored.
    transform: Transform,
    clusters: Clusters,
}

fn require(holds: bool, problem: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InvalidModel(problem.to_owned())) }
}

impl Stored {
    fn validate(&self) -> Result<()> {
        let (n_clusters, n_features) = (self.centers.n_rows(), self.centers.n_features());
        let positive = |values: &[f64], len: usize| {
            values.len() == len && values.iter().all(|&x| x > 0.0 && x.is_finite())
        };
        require((1..=MAX_CLUSTERS).contains(&n_clusters), "it must have 1 to 100,000 clusters")?;
        require(self.centers.rows().first_bad_cell().is_none(), "each center must be finite")?;
        let fits = !self.is_f32 || self.centers.values.iter().all(|&x| (x as f32).is_finite());
        require(fits, "each center must be within the range of float32")?;
        require(
            positive(&self.cutoffs, n_clusters),
            "each cluster needs a positive, finite cutoff",
        )?;
        require(
            positive(&self.weights, n_clusters),
            "each cluster needs a positive, finite weight",
        )?;
        require(
            positive(&[self.dof], 1) && self.dof <= 1e6,
            "dof must be above 0 and at most 1e6",
        )?;
        require(positive(&[self.spread], 1), "spread must be positive and finite")?;
        require(
            positive(&[self.outlier_threshold], 1),
            "outlier_threshold must be positive and finite",
        )?;
        let scale = self.scale.as_ref();
        require(
            scale.is_none_or(|x| positive(x, n_features)),
            "scale needs a positive, finite value for each feature",
        )?;
        let names = self.feature_names.as_ref();
        require(
            names.is_none_or(|x| x.len() == n_features),
            "feature_names needs one name for each feature",
        )?;
        if self.metric == Metric::Cosine {
            require(
                self.scale.is_none() && self.covariances.is_none(),
                "the cosine metric goes with neither a scale nor covariances",
            )?;
            let is_unit = |center: &[f64]| (wide_norm(center.iter().copied()) - 1.0).abs() < 1e-3;
            require(
                self.centers.rows().iter().all(is_unit),
                "with the cosine metric, each center must have unit length",
            )?;
        }
        if let Some(shares) = &self.variance_shares {
            let is_share = |&share: &f64| share >= LEAST_VARIANCE_SHARE;
            let sums_to_one = (shares.iter().sum::<f64>() - 1.0).abs() < 1e-6;
            require(
                shares.len() == n_features && shares.iter().all(is_share) && sums_to_one,
                "variance_shares needs a value of at least 1e-12 for each feature, and a sum of 1",
            )?;
            require(
                self.metric == Metric::Euclidean && self.covariances.is_none(),
                "variance_shares goes with neither the cosine metric nor covariances",
            )?;
        }
        require(
            !self.is_sparse || self.covariances.is_none(),
            "a sparse model has no covariances",
        )?;
        let entries = self.centers.values.len().saturating_mul(n_features);
        require(
            self.covariances.as_ref().is_none_or(|x| x.len() == entries),
            "each covariance must be square, with a row for each feature",
        )
    }

    /// A copy with these clusters.
    fn gather(&self, clusters: &[usize]) -> Result<Self> {
        let gather =
            |values: &[f64], width: usize| Ok(Rows::new(values, width)?.gather(clusters)?.values);
        let (n_features, covariances) = (self.centers.n_features(), self.covariances.as_deref());
        Ok(Self {
            centers: self.centers.rows().gather(clusters)?,
            scale: self.scale.as_deref().map(memory::copy).transpose()?,
            covariances: covariances.map(|all| gather(all, n_features * n_features)).transpose()?,
            weights: gather(&self.weights, 1)?,
            cutoffs: gather(&self.cutoffs, 1)?,
            feature_names: self.feature_names.clone(),
            variance_shares: self.variance_shares.as_deref().map(memory::copy).transpose()?,
            ..*self
        })
    }

    /// Powers of two that bring the model's own spread near 1.
    fn transform(&self) -> Result<Transform> {
        let n_features = self.centers.n_features();
        if self.metric == Metric::Cosine {
            return Transform::to_unit_length(n_features);
        }
        let Some(covariances) = &self.covariances else {
            let unit = power_of_two_near::<f64>(self.spread).recip();
            let scale = self.scale.as_deref().map(memory::copy).transpose()?;
            return Transform::new(unit, scale, n_features);
        };
        let variances = covariances.iter().step_by(n_features + 1).take(n_features);
        let deviations = variances.map(|variance| power_of_two_near::<f64>(variance.sqrt()));
        Transform::new(1.0, Some(memory::collect(deviations)?), n_features)
    }

    fn clusters(&self, transform: &Transform) -> Result<Clusters> {
        let factors = transform.factors();
        let centers = self.centers.rows().map(|column, x| x * factors[column])?;
        let in_range =
            centers.rows().first_bad_cell().is_none() && factors.iter().all(|x| x.is_finite());
        require(in_range, "its centers and spreads span too many orders of magnitude")?;
        let covariances = match &self.covariances {
            None => Covariances::Spherical,
            Some(all) => {
                let each = all.chunks_exact(factors.len().pow(2));
                Covariances::Full(memory::try_collect(
                    each.map(|x| working_covariance(x, factors)),
                )?)
            }
        };
        let tail = Tail { dof: self.dof, variance: (self.spread * transform.unit()).powi(2) };
        let (weights, is_sparse) = (memory::copy(&self.weights)?, self.is_sparse);
        let variance_shares = self.variance_shares.as_deref().map(memory::copy).transpose()?;
        Ok(Clusters { centers, covariances, weights, tail, variance_shares, is_sparse })
    }
}

fn working_covariance(matrix: &[f64], factors: &[f64]) -> Result<CovarianceMatrix> {
    let n_features = factors.len();
    let entry = |i: usize, j: usize| matrix[i * n_features + j];
    let cells = (0..matrix.len()).map(|at| (at / n_features, at % n_features));
    let symmetric = cells.clone().all(|(i, j)| entry(i, j) == entry(j, i));
    let working = memory::collect(cells.map(|(i, j)| entry(i, j) * factors[i] * factors[j]))?;
    CovarianceMatrix::new(working)?.filter(|_| symmetric).ok_or_else(|| {
        Error::InvalidModel(
            "each covariance must be finite, symmetric and positive definite".into(),
        )
    })
}

impl Model {
    pub(crate) fn new(stored: Stored) -> Result<Self> {
        stored.validate()?;
        let transform = stored.transform()?;
        Ok(Self { clusters: stored.clusters(&transform)?, transform, stored })
    }

    /// About what a copy takes.
    #[cfg(feature = "python")]
    pub(crate) fn size_in_bytes(&self) -> usize {
        let entries = self.covariances().map_or(0, <[f64]>::len);
        size_of::<f64>() * (3 * entries + 2 * (self.n_clusters() + 8) * (self.n_features() + 16))
    }

    /// The number of clusters.
    pub fn n_clusters(&self) -> usize {
        self.stored.centers.n_rows()
    }

    /// The number of columns that rows must have.
    pub fn n_features(&self) -> usize {
        self.stored.centers.n_features()
    }

    /// The centres, in the data's own units.
    pub fn centers(&self) -> Rows<'_, f64> {
        self.stored.centers.rows()
    }

    /// How distances are measured.
    pub fn metric(&self) -> Metric {
        self.stored.metric
    }

    /// What a NaN in new rows means.
    pub fn missing(&self) -> Missing {
        self.clusters.missing()
    }

    /// Whether the model was fitted on `f32` rows. It takes rows of either type.
    pub fn is_f32(&self) -> bool {
        self.stored.is_f32
    }

    /// For each cluster, the distance at which a row's outlier score is 1.
    pub fn cutoffs(&self) -> &[f64] {
        &self.stored.cutoffs
    }

    /// The score above which a row is an outlier.
    pub fn outlier_threshold(&self) -> f64 {
        self.stored.outlier_threshold
    }

    /// What each column is divided by, if the fit scaled them.
    pub fn scale(&self) -> Option<&[f64]> {
        self.stored.scale.as_deref()
    }

    /// One row-major matrix for each cluster, in the data's own units, if the fit had them.
    pub fn covariances(&self) -> Option<&[f64]> {
        self.stored.covariances.as_deref()
    }

    /// Each cluster's share of the rows. Only a model with covariances labels by them.
    pub fn weights(&self) -> &[f64] {
        &self.stored.weights
    }

    /// The columns' names, if any were given.
    pub fn feature_names(&self) -> Option<&[String]> {
        self.stored.feature_names.as_deref()
    }

    /// A model of these clusters, in this order.
    pub(crate) fn reordered(&self, order: &[usize]) -> Result<Self> {
        Self::new(self.stored.gather(order)?)
    }

    /// The same model with another threshold.
    pub(crate) fn with_outlier_threshold(mut self, threshold: f64) -> Result<Self> {
        self.stored.outlier_threshold = threshold;
        self.stored.validate()?;
        Ok(self)
    }

    /// The same model, taking gaps or refusing them. One that was not fitted for gaps takes its
    /// columns to be equally wide, after any scaling.
    ///
    /// # Errors
    /// If it is to take gaps, and has covariances or the cosine metric.
    pub fn with_missing(mut self, missing: Missing) -> Result<Self> {
        if missing == self.missing() {
            return Ok(self);
        }
        let name = "missing=\"ignore\"";
        ensure!(self.clusters.is_round(), "{name} cannot be combined with covariance=\"full\"");
        ensure!(
            self.metric() == Metric::Euclidean,
            "{name} cannot be combined with metric=\"cosine\""
        );
        self.stored.variance_shares = equal_shares(missing, self.n_features())?;
        Self::new(self.stored)
    }

    /// The same model with other column names.
    ///
    /// # Errors
    /// If there is not one name for each column.
    pub fn with_feature_names(mut self, feature_names: Option<Vec<String>>) -> Result<Self> {
        self.stored.feature_names = feature_names;
        self.stored.validate()?;
        Ok(self)
    }
}
