//! A fitted model: what it stores, and what makes it valid.

mod format;
#[cfg(feature = "python")]
mod loss;
mod predict;
#[cfg(feature = "python")]
mod recenter;

use crate::clusters::{Ellipses, Geometry};
use crate::data::{Matrix, Rows, power_of_two_near};
use crate::error::{Error, Result};
use crate::runtime::memory;
use crate::stats::CovarianceMatrix;

pub(crate) const MAX_CLUSTERS: usize = 100_000;
/// In centres and covariances together.
pub(crate) const MAX_NUMBERS: usize = 50_000_000;

/// Everything that a model file holds. Centres and covariances are in the data's own units.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameters {
    pub is_f32: bool,
    pub centers: Matrix<f64>,
    pub scale: Option<Vec<f64>>,
    pub covariances: Option<Vec<f64>>,
    pub weights: Vec<f64>,
    /// Distances follow a Student-t distribution with these degrees of freedom...
    pub dof: f64,
    /// ...and this scale, a length in the model's metric.
    pub spread: f64,
    pub cutoffs: Vec<f64>,
    pub outlier_threshold: f64,
    pub feature_names: Option<Vec<String>>,
}

/// Labels and scores rows. A row's result never depends on the rows that come with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    parameters: Parameters,
    geometry: Geometry,
    /// A distance in the model's metric times this is one in working units.
    unit: f64,
}

fn require(holds: bool, problem: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InvalidModel(problem.to_owned())) }
}

impl Parameters {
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
        let entries = self.centers.values.len().saturating_mul(n_features);
        require(
            self.covariances.as_ref().is_none_or(|x| x.len() == entries),
            "each covariance must be square, with a row for each feature",
        )
    }

    fn ellipses(&self, covariances: &[f64], factors: &[f64]) -> Result<Ellipses> {
        let n_features = factors.len();
        let shape = |matrix: &[f64]| {
            let cells = (0..n_features * n_features).map(|at| (at / n_features, at % n_features));
            let symmetric = cells
                .clone()
                .all(|(i, j)| matrix[i * n_features + j] == matrix[j * n_features + i]);
            let working = cells.map(|(i, j)| matrix[i * n_features + j] * factors[i] * factors[j]);
            CovarianceMatrix::new(memory::collect(working)?)?.filter(|_| symmetric).ok_or_else(
                || {
                    Error::InvalidModel(
                        "each covariance must be finite, symmetric and positive definite".into(),
                    )
                },
            )
        };
        let shapes =
            memory::try_collect(covariances.chunks_exact(n_features * n_features).map(shape))?;
        Ok(Ellipses {
            shapes,
            weights: self.weights.clone(),
            dof: self.dof,
            spread: self.spread.powi(2),
        })
    }
}

impl Model {
    pub(crate) fn new(parameters: Parameters) -> Result<Self> {
        parameters.validate()?;
        let n_features = parameters.centers.n_features();
        let inverse = |length: f64| 1.0 / power_of_two_near::<f64>(length);
        let columns = 0..n_features;
        let (unit, factors) = match (&parameters.covariances, &parameters.scale) {
            (Some(all), _) => {
                (1.0, memory::collect(columns.map(|j| inverse(all[j * (n_features + 1)].sqrt())))?)
            }
            (None, scale) => {
                let unit = inverse(parameters.spread);
                let factor = |j: usize| scale.as_ref().map_or(unit, |scale| unit / scale[j]);
                (unit, memory::collect(columns.map(factor))?)
            }
        };
        let centers = parameters.centers.rows().map(|column, x| x * factors[column])?;
        let in_range =
            centers.rows().first_bad_cell().is_none() && factors.iter().all(|x| x.is_finite());
        require(in_range, "its centers and spreads span too many orders of magnitude")?;
        let ellipses =
            parameters.covariances.as_ref().map(|all| parameters.ellipses(all, &factors));
        let geometry = Geometry { ellipses: ellipses.transpose()?, factors, centers };
        Ok(Self { parameters, geometry, unit })
    }

    /// About what a copy takes.
    #[cfg(feature = "python")]
    pub(crate) fn size_in_bytes(&self) -> usize {
        let entries = self.covariances().map_or(0, <[f64]>::len);
        size_of::<f64>() * (3 * entries + 2 * (self.n_clusters() + 8) * (self.n_features() + 16))
    }

    /// The number of clusters.
    pub fn n_clusters(&self) -> usize {
        self.parameters.centers.n_rows()
    }

    /// The number of columns that rows must have.
    pub fn n_features(&self) -> usize {
        self.parameters.centers.n_features()
    }

    /// The centres, in the data's own units.
    pub fn centers(&self) -> Rows<'_, f64> {
        self.parameters.centers.rows()
    }

    /// Whether the model was fitted on `f32` rows. It takes rows of either type.
    pub fn is_f32(&self) -> bool {
        self.parameters.is_f32
    }

    /// For each cluster, the distance at which a row's outlier score is 1.
    pub fn cutoffs(&self) -> &[f64] {
        &self.parameters.cutoffs
    }

    /// The score above which a row is an outlier.
    pub fn outlier_threshold(&self) -> f64 {
        self.parameters.outlier_threshold
    }

    /// What each column is divided by, if the fit scaled them.
    pub fn scale(&self) -> Option<&[f64]> {
        self.parameters.scale.as_deref()
    }

    /// One row-major matrix for each cluster, in the data's own units, if the fit had them.
    pub fn covariances(&self) -> Option<&[f64]> {
        self.parameters.covariances.as_deref()
    }

    /// Each cluster's share of the rows. Only a model with covariances labels by them.
    pub fn weights(&self) -> &[f64] {
        &self.parameters.weights
    }

    /// The columns' names, if any were given.
    pub fn feature_names(&self) -> Option<&[String]> {
        self.parameters.feature_names.as_deref()
    }

    /// The same model with other column names.
    ///
    /// # Errors
    /// If there is not one name for each column.
    pub fn with_feature_names(mut self, feature_names: Option<Vec<String>>) -> Result<Self> {
        self.parameters.feature_names = feature_names;
        self.parameters.validate()?;
        Ok(self)
    }
}
