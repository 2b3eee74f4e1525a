//! What a model stores, what makes that valid, and the clusters in working units that it stands for.

use super::Prices;
use crate::clusters::{Clusters, Covariances, Tail};
use crate::data::{Matrix, Metric, power_of_two_near, wide_norm};
use crate::encode::{Columns, Constant, Encoder};
use crate::error::{Error, Result};
use crate::runtime::memory;
use crate::stats::CovarianceMatrix;

pub(crate) const MAX_CLUSTERS: usize = 100_000;
/// In centres and covariances together.
pub(crate) const MAX_NUMBERS: usize = 50_000_000;
/// Far below what a fit gives, and high enough that dividing by it is safe.
const LEAST_VARIANCE_SHARE: f64 = 1e-12;

/// Everything that a model file holds. Centres and covariances are in the units of the features,
/// which are the data's own columns unless the encoder has steps for those.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameters {
    /// The steps that the user asked for, with a unit of 1.
    pub encoder: Encoder,
    pub is_f32: bool,
    pub centers: Matrix<f64>,
    pub covariances: Option<Vec<f64>>,
    pub weights: Vec<f64>,
    /// The degrees of freedom of the Student-t distribution that the rows' offsets follow.
    pub dof: f64,
    /// That distribution's scale, as a length: after scaling, Mahalanobis, or between unit vectors.
    pub spread: f64,
    pub cutoffs: Vec<f64>,
    pub outlier_threshold: f64,
    pub feature_names: Option<Vec<String>>,
    /// These two are as in [`Clusters`].
    pub variance_shares: Option<Vec<f64>>,
    pub is_sparse: bool,
    /// Only a fit whose size limits have moved rows has these.
    pub prices: Option<Prices>,
}

pub(super) fn require(holds: bool, problem: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InvalidModel(problem.to_owned())) }
}

impl Parameters {
    /// Whether distances are one minus a cosine. With covariances they are Mahalanobis distances,
    /// between unit vectors if the metric is the cosine.
    pub(super) fn is_angular(&self) -> bool {
        self.encoder.metric() == Metric::Cosine && self.covariances.is_none()
    }

    /// The number of features that a covariance spans.
    pub(super) fn n_numbers(&self) -> usize {
        self.encoder.columns().map_or(self.centers.n_features(), Columns::n_continuous)
    }

    pub(super) fn validate(&self) -> Result<()> {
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
        let scale = self.encoder.scale();
        require(
            scale.is_none_or(|x| positive(x, n_features)),
            "scale needs a positive, finite value for each feature",
        )?;
        let is_valid = |own: &Constant| {
            own.column < n_features && own.value.is_finite() && own.stand_in.is_finite()
        };
        let constants = self.encoder.constants();
        require(
            constants.iter().all(is_valid) && (constants.is_empty() || !self.is_sparse),
            "each of constants needs a column of a dense model, and finite numbers",
        )?;
        let columns = self.encoder.columns();
        if let Some(columns) = columns {
            columns.problem().map_or(Ok(()), |problem| require(false, problem))?;
            require(
                columns.n_features() == n_features,
                "each center needs a value for each feature of the columns",
            )?;
            require(
                self.encoder.is_fused()
                    && scale.is_none()
                    && constants.is_empty()
                    && !self.is_sparse,
                "columns goes with neither the cosine metric, scale, constants nor sparse rows",
            )?;
            let makes_missing = columns.takes_infinities
                || columns.components.is_some()
                || columns.numbers().any(|(_, own)| !own.missing_codes.is_empty());
            require(
                !makes_missing || self.variance_shares.is_some(),
                "missing_codes, components and takes_infinities need variance_shares",
            )?;
        }
        let names = self.feature_names.as_ref();
        require(
            names.is_none_or(|x| x.len() == columns.map_or(n_features, |own| own.steps.len())),
            "feature_names needs one name for each feature",
        )?;
        if self.is_angular() {
            let is_unit = |center: &[f64]| (wide_norm(center.iter().copied()) - 1.0).abs() < 1e-3;
            require(
                self.encoder.encode_centers(self.centers.rows())?.rows().iter().all(is_unit),
                "with the cosine metric, each center must have unit length, after any scaling",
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
                self.encoder.metric() == Metric::Euclidean,
                "variance_shares does not go with the cosine metric",
            )?;
        }
        require(
            !self.is_sparse || self.covariances.is_none(),
            "a sparse model has no covariances",
        )?;
        require(
            self.prices
                .as_ref()
                .is_none_or(|own| own.is_valid(n_clusters) && self.covariances.is_none()),
            "prices needs round clusters, two finite numbers for each, and a positive far_score",
        )?;
        let entries = n_clusters.saturating_mul(self.n_numbers().saturating_pow(2));
        require(
            self.covariances.as_ref().is_none_or(|x| x.len() == entries),
            "each covariance must be square, with a row for each feature",
        )
    }

    /// A copy with these clusters.
    pub(super) fn gather(&self, clusters: &[usize]) -> Result<Self> {
        let gather = |values: &[f64], width: usize| {
            memory::collect(clusters.iter().flat_map(|h| &values[h * width..][..width]).copied())
        };
        let (n_features, covariances) = (self.n_numbers(), self.covariances.as_deref());
        Ok(Self {
            centers: self.centers.rows().gather(clusters)?,
            encoder: self.encoder.without_unit()?,
            covariances: covariances.map(|all| gather(all, n_features * n_features)).transpose()?,
            weights: gather(&self.weights, 1)?,
            cutoffs: gather(&self.cutoffs, 1)?,
            feature_names: self.feature_names.clone(),
            variance_shares: self.variance_shares.as_deref().map(memory::copy).transpose()?,
            prices: self.prices.as_ref().map(|own| own.gather(clusters)).transpose()?,
            ..*self
        })
    }

    /// The encoder with the powers of two that bring the model's own spread near 1.
    pub(super) fn working_encoder(&self) -> Result<Encoder> {
        let (own, n_features) = (self.encoder.without_unit()?, self.centers.n_features());
        match &self.covariances {
            _ if !own.is_fused() => Ok(own),
            None => Ok(own.with_unit(power_of_two_near::<f64>(self.spread).recip())),
            // A Mahalanobis distance is the same in any units, so each column may have its own.
            Some(covariances) => {
                let side = self.n_numbers();
                let variances = covariances.iter().step_by(side + 1).take(side);
                let of_numbers = variances.map(|x| power_of_two_near::<f64>(x.sqrt()));
                let deviations = of_numbers.chain(std::iter::repeat_n(1.0, n_features - side));
                Encoder::new(own.metric(), Some(memory::collect(deviations)?), n_features)?
                    .with_columns(own.columns())
                    .with_constants(own.constants())
            }
        }
    }

    pub(super) fn clusters(&self, encoder: &Encoder) -> Result<Clusters> {
        let (factors, centers) = (encoder.factors(), encoder.encode_centers(self.centers.rows())?);
        let in_range =
            centers.rows().first_bad_cell().is_none() && factors.iter().all(|x| x.is_finite());
        require(in_range, "its centers and spreads span too many orders of magnitude")?;
        let covariances = match &self.covariances {
            None => Covariances::Spherical,
            Some(all) => {
                let (factors, entries) = (&factors[..self.n_numbers()], self.n_numbers().pow(2));
                let each = (0..centers.n_rows()).map(|h| &all[h * entries..][..entries]);
                Covariances::Full(memory::try_collect(
                    each.map(|x| working_covariance(x, factors)),
                )?)
            }
        };
        let tail = Tail { dof: self.dof, variance: (self.spread * encoder.unit()).powi(2) };
        let (weights, is_sparse) = (memory::copy(&self.weights)?, self.is_sparse);
        let variance_shares = self.variance_shares.as_deref().map(memory::copy).transpose()?;
        let categories = encoder.categories()?;
        Ok(Clusters { centers, covariances, weights, tail, variance_shares, is_sparse, categories })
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
