//! A covariance matrix with its factorisation.

use nalgebra::{DMatrix, DMatrixViewMut, DVectorView};

use crate::error::Result;
use crate::runtime::memory;

/// A positive definite matrix with its factorisation, all row-major. It is empty for a table
/// that has only categories.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct CovarianceMatrix {
    pub matrix: Vec<f64>,
    /// The inverse of the lower Cholesky factor.
    pub precision_cholesky: Vec<f64>,
    pub log_determinant: f64,
}

fn identity_matrix(n_features: usize) -> Result<Vec<f64>> {
    let mut matrix = memory::zeros(n_features * n_features)?;
    matrix.iter_mut().step_by(n_features + 1).for_each(|x| *x = 1.0);
    Ok(matrix)
}

impl CovarianceMatrix {
    pub fn identity(n_features: usize) -> Result<Self> {
        let (matrix, precision_cholesky) =
            (identity_matrix(n_features)?, identity_matrix(n_features)?);
        Ok(Self { matrix, precision_cholesky, log_determinant: 0.0 })
    }

    /// `None` unless the symmetric matrix is positive definite.
    pub fn new(matrix: Vec<f64>) -> Result<Option<Self>> {
        let n_features = matrix.len().isqrt();
        // nalgebra works in place on buffers from here, since its own allocations would abort.
        let copy = DMatrix::from_vec(n_features, n_features, memory::copy(&matrix)?);
        let Some(mut upper) = copy.cholesky().map(|factor| factor.unpack()) else {
            return Ok(None);
        };
        let log_determinant = 2.0 * (0..n_features).map(|j| upper[(j, j)].ln()).sum::<f64>();
        // The inverse of the transpose, by columns, is the inverse by rows.
        upper.transpose_mut();
        let mut precision_cholesky = identity_matrix(n_features)?;
        let solved =
            precision_cholesky.chunks_exact_mut(n_features.max(1)).zip(1..).all(|(line, len)| {
                let mut column = DMatrixViewMut::from_slice(&mut line[..len], len, 1);
                upper.view((0, 0), (len, len)).solve_upper_triangular_mut(&mut column)
            });
        let valid = solved
            && log_determinant.is_finite()
            && precision_cholesky.iter().all(|x| x.is_finite());
        Ok(valid.then_some(Self { matrix, precision_cholesky, log_determinant }))
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.matrix.copy_from_slice(&other.matrix);
        self.precision_cholesky.copy_from_slice(&other.precision_cholesky);
        self.log_determinant = other.log_determinant;
    }

    pub fn scaled(&self, factor: f64) -> Result<Self> {
        let root = factor.sqrt();
        Ok(Self {
            matrix: memory::collect(self.matrix.iter().map(|x| x * factor))?,
            precision_cholesky: memory::collect(self.precision_cholesky.iter().map(|x| x / root))?,
            log_determinant: self.log_determinant + self.matrix.len().isqrt() as f64 * factor.ln(),
        })
    }

    pub fn squared_length(&self, offset: &[f64]) -> f64 {
        let lines = self.precision_cholesky.chunks_exact(offset.len().max(1)).zip(1..);
        lines.map(|(line, len)| dot(&line[..len], &offset[..len]).powi(2)).sum()
    }

    /// The mean squared Mahalanobis length of offsets whose columns are independent, with these
    /// variances.
    pub fn mean_squared_length(&self, variances: &[f64]) -> f64 {
        let entries = self.precision_cholesky.iter().zip(variances.iter().cycle());
        entries.map(|(entry, variance)| entry * entry * variance).sum()
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    let view = |values| DVectorView::from_slice(values, left.len());
    view(left).dot(&view(right))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::runtime::Seed;

    proptest! {
        #![proptest_config(ProptestConfig { failure_persistence: None, rng_seed: prop::test_runner::RngSeed::Fixed(0), ..ProptestConfig::with_cases(64) })]

        #[test]
        fn lengths_agree_with_the_plain_inverse(n_features in 1..12_usize, count in 1..40_usize, seed: u64) {
            let rows = DMatrix::from_iterator(n_features, count, Seed(seed).uniforms().take(n_features * count));
            let matrix = &rows * rows.transpose() + DMatrix::identity(n_features, n_features);
            let shape = CovarianceMatrix::new(matrix.as_slice().to_vec()).unwrap().unwrap();
            prop_assert!((shape.log_determinant - matrix.determinant().ln()).abs() < 1e-9);
            let (inverse, offset) = (matrix.try_inverse().unwrap(), rows.column(0));
            let expected = offset.dot(&(&inverse * offset));
            prop_assert!((shape.squared_length(offset.as_slice()) / expected - 1.0).abs() < 1e-9);
            let expected = inverse.diagonal().dot(&offset);
            prop_assert!((shape.mean_squared_length(offset.as_slice()) / expected - 1.0).abs() < 1e-9);
        }
    }
}
