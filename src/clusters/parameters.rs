//! The one description of a set of clusters, and its packed copies for the kernels.

use crate::data::{Matrix, Missing, Real, wide_norm};
use crate::encode::{Encoder, Indicators};
use crate::error::Result;
use crate::kernel::{Components, Cost, Moments, PreparedCenters};
use crate::runtime::memory;
use crate::stats::CovarianceMatrix;

/// Clusters in working units. A row goes to the nearest centre or, with covariances, to the greatest
/// weighted Student-t density.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Clusters {
    pub centers: Matrix<f64>,
    pub covariances: Covariances,
    pub weights: Vec<f64>,
    pub tail: Tail,
    /// Each column's share of a typical squared distance, if rows may have missing values.
    pub variance_shares: Option<Vec<f64>>,
    /// Whether rows are measured by their nonzero cells, whichever form they come in.
    pub is_sparse: bool,
    /// The last features, if the rows have categories. Round clusters treat them like any other.
    pub categories: Vec<Indicators>,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Covariances {
    Spherical,
    Full(Vec<CovarianceMatrix>),
}

/// The Student-t distribution of a row's offset from its centre, in its cluster's metric.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Tail {
    pub dof: f64,
    pub variance: f64,
}

impl Clusters {
    /// Round clusters, with equal weights and a Gaussian's tail until they are calibrated.
    pub fn round<T: Real>(centers: &Matrix<T>) -> Result<Self> {
        Ok(Self {
            centers: centers.rows().cast()?,
            covariances: Covariances::Spherical,
            weights: memory::filled(1.0 / centers.n_rows() as f64, centers.n_rows())?,
            tail: Tail { dof: f64::INFINITY, variance: 1.0 },
            variance_shares: None,
            is_sparse: false,
            categories: Vec::new(),
        })
    }

    /// The same clusters for rows that may, or may not, have missing values. All columns count as equally wide.
    pub fn with_missing(self, missing: Missing) -> Result<Self> {
        Ok(Self { variance_shares: equal_shares(missing, self.centers.n_features())?, ..self })
    }

    /// Round clusters about other centres, which treat missing values as these do.
    pub fn with_centers(&self, centers: &Matrix<f64>) -> Result<Self> {
        let variance_shares = self.variance_shares.as_deref().map(memory::copy).transpose()?;
        Ok(Self { variance_shares, ..Self::round(centers)? })
    }

    pub fn missing(&self) -> Missing {
        if self.variance_shares.is_some() { Missing::Ignore } else { Missing::Error }
    }

    /// The covariance matrices, of which round clusters have none.
    pub fn matrices(&self) -> &[CovarianceMatrix] {
        match &self.covariances {
            Covariances::Spherical => &[],
            Covariances::Full(matrices) => matrices,
        }
    }

    pub fn is_round(&self) -> bool {
        self.matrices().is_empty()
    }

    /// Moves `cluster` to `point`, with the covariance and weight of `donor`, whose centre also fills
    /// in any missing values.
    pub fn relocate<T: Real>(&mut self, cluster: usize, point: &[T], donor: usize) {
        for (feature, x) in point.iter().enumerate() {
            let known = if x.is_nan() { self.centers.row(donor)[feature] } else { x.as_f64() };
            self.centers.row_mut(cluster)[feature] = known;
        }
        if let Covariances::Full(matrices) = &mut self.covariances
            && let Ok([own, donor]) = matrices.get_disjoint_mut([cluster, donor])
        {
            own.copy_from(donor);
        }
        self.weights[cluster] = self.weights[donor];
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }

    /// A cluster's density falls as its relative cost times `dof * variance + squared distance` rises.
    pub fn relative_costs(&self) -> Vec<f64> {
        if self.is_round() {
            return vec![1.0; self.centers.n_rows()];
        }
        let exponent = self.tail.dof + self.centers.n_features() as f64;
        let pairs = self.matrices().iter().zip(&self.weights);
        let logs =
            pairs.map(|(matrix, weight)| (matrix.log_determinant - 2.0 * weight.ln()) / exponent);
        let least = logs.clone().fold(f64::INFINITY, f64::min);
        logs.map(|log| (log - least).exp()).collect()
    }

    /// The slow, plain distance, which is right even where its square overflows. A NaN adds nothing.
    pub fn distance(&self, point: impl Iterator<Item = f64> + Clone, cluster: usize) -> f64 {
        let bounded = |x: f64| if x.is_nan() { 0.0 } else { x.clamp(-1e300, 1e300) };
        let offsets =
            point.clone().zip(self.centers.row(cluster)).map(|(x, center)| bounded(x - center));
        let Some(matrix) = self.matrices().get(cluster) else { return wide_norm(offsets) };
        let whiten =
            |line: &[f64]| line.iter().zip(offsets.clone()).map(|(w, x)| bounded(w * x)).sum();
        let lines = matrix.precision_cholesky.chunks_exact(self.n_numbers().max(1));
        let levels = point.skip(self.n_numbers()).zip(self.deviances(cluster));
        let deviance: f64 = levels.map(|(x, deviance)| bounded(x) * deviance).sum();
        wide_norm(lines.map(whiten).chain([(self.tail.variance * deviance).sqrt()]))
    }

    pub(super) fn prepared<T: Real>(&self, encoder: &Encoder) -> Result<PreparedCenters<T>> {
        let narrow = |values: &[f64]| memory::collect(values.iter().map(|&x| T::from_f64(x)));
        let cost = match self.covariances {
            Covariances::Spherical => Cost::Euclidean,
            Covariances::Full(_) => Cost::Mahalanobis {
                precision_factors: self.precision_factors()?,
                relative_costs: narrow(&self.relative_costs())?,
                offset: T::from_f64(self.tail.dof * self.tail.variance),
            },
        };
        let (factors, centers) = (encoder.kernel_factors()?, self.centers.rows().cast()?);
        Ok(PreparedCenters { factors, centers, cost })
    }

    /// Zeros for the sums of a pass.
    pub fn empty_moments(&self) -> Result<Moments> {
        let (n_clusters, n_features) = (self.centers.n_rows(), self.centers.n_features());
        let n_summed = if self.is_round() { n_features } else { self.n_numbers() };
        let mut moments = Moments::zeros(n_clusters, n_summed, !self.is_round())?;
        moments.levels = memory::zeros(n_clusters * (n_features - n_summed))?;
        Ok(moments)
    }

    /// For the E step of complete rows of numbers. The clusters must have covariances, and a tail of variance 1.
    pub fn components<T: Real>(&self) -> Result<Components<T>> {
        let log_coefficients = self.matrices().iter().zip(&self.weights).map(|(matrix, weight)| {
            T::from_f64((weight.ln() - matrix.log_determinant / 2.0) * std::f64::consts::LOG2_E)
        });
        Ok(Components {
            centers: self.centers.rows().cast()?,
            precision_factors: self.precision_factors()?,
            log_coefficients: memory::collect(log_coefficients)?,
            dof: T::from_f64(self.tail.dof),
        })
    }

    fn precision_factors<T: Real>(&self) -> Result<Matrix<T>> {
        let entries = self.centers.n_features().pow(2);
        let mut values = memory::with_capacity(self.centers.n_rows() * entries)?;
        let all = self.matrices().iter().flat_map(|matrix| &matrix.precision_cholesky);
        values.extend(all.map(|&x| T::from_f64(x)));
        Ok(Matrix::new(values, entries))
    }
}

pub fn equal_shares(missing: Missing, n_features: usize) -> Result<Option<Vec<f64>>> {
    let shares = || memory::filled(1.0 / n_features as f64, n_features);
    (missing == Missing::Ignore).then(shares).transpose()
}
