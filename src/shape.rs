//! Covariance matrices: regularising and factorising them.

use nalgebra::DMatrix;

use crate::error::Result;

/// No axis of a cluster is over 100 times as long as another.
const MAX_EIGENVALUE_RATIO: f64 = 1e4;

/// A positive definite matrix with its factorisation, all row-major.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Shape {
    pub matrix: Vec<f64>,
    /// The inverse of the lower Cholesky factor.
    pub whitener: Vec<f64>,
    pub log_determinant: f64,
}

impl Shape {
    pub fn identity(size: usize) -> Self {
        let matrix = DMatrix::identity(size, size).as_slice().to_vec();
        Self { whitener: matrix.clone(), matrix, log_determinant: 0.0 }
    }

    /// `None` unless the matrix is positive definite.
    pub fn new(matrix: Vec<f64>) -> Option<Self> {
        let size = matrix.len().isqrt();
        let lower = DMatrix::from_row_slice(size, size, &matrix).cholesky()?.unpack();
        let inverse = lower.solve_lower_triangular(&DMatrix::identity(size, size))?;
        let log_determinant = 2.0 * lower.diagonal().iter().map(|x| x.ln()).sum::<f64>();
        let whitener = inverse.transpose().as_slice().to_vec();
        (log_determinant.is_finite() && whitener.iter().all(|x| x.is_finite())).then_some(Self {
            matrix,
            whitener,
            log_determinant,
        })
    }

    /// The shape, with determinant 1, of the lower triangle of a `scatter` matrix from `count` rows.
    ///
    /// It is shrunk toward a sphere as if by one row for each free entry, so it exists for any count.
    pub fn estimate(scatter: &[f64], count: f64) -> Result<Self> {
        let size = scatter.len().isqrt();
        let mean_variance = scatter.iter().step_by(size + 1).sum::<f64>() / size as f64;
        if !(mean_variance.is_normal()
            && mean_variance > 0.0
            && scatter.iter().all(|x| x.is_finite()))
        {
            return Ok(Self::identity(size));
        }
        let prior = (size * (size + 1) / 2) as f64;
        let shrinkage = prior / (prior + count);
        let mut matrix = DMatrix::from_row_slice(size, size, scatter) / mean_variance;
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix *= 1.0 - shrinkage;
        // The Frobenius norm bounds the largest eigenvalue, and the ridge the smallest.
        let ridge = shrinkage.max(matrix.norm() / (MAX_EIGENVALUE_RATIO - 1.0));
        matrix += DMatrix::identity(size, size) * ridge;
        // The scatter of identical rows is rounding error, which can be far from positive.
        let shape = Self::new(matrix.as_slice().to_vec()).unwrap_or_else(|| Self::identity(size));
        Ok(shape.scaled((-shape.log_determinant / size as f64).exp()))
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let root = factor.sqrt();
        Self {
            matrix: self.matrix.iter().map(|x| x * factor).collect(),
            whitener: self.whitener.iter().map(|x| x / root).collect(),
            log_determinant: self.log_determinant + self.matrix.len().isqrt() as f64 * factor.ln(),
        }
    }

    pub fn squared_length(&self, offset: &[f64]) -> f64 {
        let whiten = |line: &[f64]| line.iter().zip(offset).map(|(w, x)| w * x).sum::<f64>();
        self.whitener.chunks_exact(offset.len()).map(|line| whiten(line).powi(2)).sum()
    }

    /// The mean squared Mahalanobis length of rows with this scatter (its lower triangle).
    pub fn mean_squared_length(&self, scatter: &[f64]) -> f64 {
        let size = scatter.len().isqrt();
        let whitener = DMatrix::from_row_slice(size, size, &self.whitener);
        let mut scatter = DMatrix::from_row_slice(size, size, scatter);
        scatter.fill_upper_triangle_with_lower_triangle();
        (&whitener * scatter).dot(&whitener)
    }
}

/// Turns the mean outer product of offsets into their scatter about the mean offset.
pub fn center_scatter(scatter: &mut [f64], shift: &[f64]) {
    for (line, left) in scatter.chunks_exact_mut(shift.len()).zip(shift) {
        line.iter_mut().zip(shift).for_each(|(entry, right)| *entry -= left * right);
    }
}
