//! Covariance matrices: regularising and factorising them.

use nalgebra::{DMatrix, DMatrixViewMut, DVectorView};

use crate::error::Result;
use crate::memory;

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

/// How far an estimate is drawn toward a sphere.
#[derive(Clone, Copy)]
pub enum Shrinkage {
    /// As if by one row for each free entry. A search needs this much, or it finds chance splits.
    Firm,
    /// As far as the rows' own noise calls for: the oracle approximating rule of Chen, Wiesel,
    /// Eldar and Hero (2010).
    Adaptive,
}

impl Shrinkage {
    /// The sphere's share, for a scatter with a mean variance of 1 and this sum of squared entries.
    fn share(self, size: f64, count: f64, squares: f64) -> f64 {
        match self {
            Self::Firm => 1.0 / (1.0 + count / (size * (size + 1.0) / 2.0)),
            Self::Adaptive => {
                let noise =
                    ((1.0 - 2.0 / size) * squares + size * size) / (count + 1.0 - 2.0 / size);
                if noise > 0.0 && noise < squares - size { noise / (squares - size) } else { 1.0 }
            }
        }
    }
}

fn identity_matrix(size: usize) -> Result<Vec<f64>> {
    let mut matrix = memory::zeros(size * size)?;
    matrix.iter_mut().step_by(size + 1).for_each(|x| *x = 1.0);
    Ok(matrix)
}

impl Shape {
    pub fn identity(size: usize) -> Result<Self> {
        let (matrix, whitener) = (identity_matrix(size)?, identity_matrix(size)?);
        Ok(Self { matrix, whitener, log_determinant: 0.0 })
    }

    /// `None` unless the symmetric matrix is positive definite.
    pub fn new(matrix: Vec<f64>) -> Result<Option<Self>> {
        let size = matrix.len().isqrt();
        // nalgebra works in place on buffers from here, since its own allocations would abort.
        let copy = DMatrix::from_vec(size, size, memory::copy(&matrix)?);
        let Some(mut upper) = copy.cholesky().map(|factor| factor.unpack()) else {
            return Ok(None);
        };
        let log_determinant = 2.0 * (0..size).map(|j| upper[(j, j)].ln()).sum::<f64>();
        // The inverse of the transpose, by columns, is the inverse by rows.
        upper.transpose_mut();
        let mut whitener = identity_matrix(size)?;
        let solved = whitener.chunks_exact_mut(size).zip(1..).all(|(line, len)| {
            let mut column = DMatrixViewMut::from_slice(&mut line[..len], len, 1);
            upper.view((0, 0), (len, len)).solve_upper_triangular_mut(&mut column)
        });
        let valid = solved && log_determinant.is_finite() && whitener.iter().all(|x| x.is_finite());
        Ok(valid.then_some(Self { matrix, whitener, log_determinant }))
    }

    /// The shape, with determinant 1, of the lower triangle of a `scatter` matrix from `count` rows.
    /// Shrinking makes it exist for any count.
    pub fn estimate(scatter: &[f64], count: f64, shrinkage: Shrinkage) -> Result<Self> {
        let size = scatter.len().isqrt();
        let mean_variance = scatter.iter().step_by(size + 1).sum::<f64>() / size as f64;
        if !(mean_variance.is_normal()
            && mean_variance > 0.0
            && scatter.iter().all(|x| x.is_finite()))
        {
            return Self::identity(size);
        }
        let mut entries = memory::collect(scatter.iter().map(|x| x / mean_variance))?;
        let mut matrix = DMatrixViewMut::from_slice(&mut entries, size, size);
        // Read by columns, the lower triangle is the upper.
        matrix.fill_lower_triangle_with_upper_triangle();
        let share = shrinkage.share(size as f64, count, matrix.norm_squared());
        matrix *= 1.0 - share;
        // The Frobenius norm bounds the largest eigenvalue, and the ridge the smallest.
        let ridge = share.max(matrix.norm() / (MAX_EIGENVALUE_RATIO - 1.0));
        entries.iter_mut().step_by(size + 1).for_each(|x| *x += ridge);
        match Self::new(entries)? {
            Some(shape) => shape.scaled((-shape.log_determinant / size as f64).exp()),
            // The scatter of identical rows is rounding error, which can be far from positive.
            None => Self::identity(size),
        }
    }

    pub fn scaled(&self, factor: f64) -> Result<Self> {
        let root = factor.sqrt();
        Ok(Self {
            matrix: memory::collect(self.matrix.iter().map(|x| x * factor))?,
            whitener: memory::collect(self.whitener.iter().map(|x| x / root))?,
            log_determinant: self.log_determinant + self.matrix.len().isqrt() as f64 * factor.ln(),
        })
    }

    pub fn squared_length(&self, offset: &[f64]) -> f64 {
        let lines = self.whitener.chunks_exact(offset.len()).zip(1..);
        lines.map(|(line, len)| dot(&line[..len], &offset[..len]).powi(2)).sum()
    }

    /// The mean squared Mahalanobis length of rows with this scatter (its lower triangle).
    pub fn mean_squared_length(&self, scatter: &[f64]) -> f64 {
        let size = scatter.len().isqrt();
        let variance_along = |line: &[f64]| {
            let terms =
                scatter.chunks_exact(size).zip(line).enumerate().map(|(j, (entries, w))| {
                    w * (2.0 * dot(&entries[..j], &line[..j]) + entries[j] * w)
                });
            terms.sum::<f64>()
        };
        let lines = self.whitener.chunks_exact(size).zip(1..);
        lines.map(|(line, len)| variance_along(&line[..len])).sum()
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    let view = |values| DVectorView::from_slice(values, left.len());
    view(left).dot(&view(right))
}

/// Turns the mean outer product of offsets into their scatter about the mean offset.
pub fn center_scatter(scatter: &mut [f64], shift: &[f64]) {
    for (line, left) in scatter.chunks_exact_mut(shift.len()).zip(shift) {
        line.iter_mut().zip(shift).for_each(|(entry, right)| *entry -= left * right);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::random::Seed;

    proptest! {
        #![proptest_config(ProptestConfig { failure_persistence: None, rng_seed: prop::test_runner::RngSeed::Fixed(0), ..ProptestConfig::with_cases(64) })]

        #[test]
        fn lengths_agree_with_the_plain_inverse(size in 1..12_usize, count in 1..40_usize, seed: u64) {
            let rows = DMatrix::from_iterator(size, count, Seed(seed).uniforms().take(size * count));
            let scatter = &rows * rows.transpose() / count as f64;
            let lower = scatter.upper_triangle();
            let shape = Shape::estimate(lower.as_slice(), count as f64, Shrinkage::Adaptive).unwrap();
            let matrix = DMatrix::from_row_slice(size, size, &shape.matrix);
            prop_assert!((matrix.determinant() - 1.0).abs() < 1e-9);
            let expected = (matrix.try_inverse().unwrap() * scatter).trace();
            let each = rows.as_slice().chunks(size).map(|row| shape.squared_length(row));
            for found in [shape.mean_squared_length(lower.as_slice()), each.sum::<f64>() / count as f64] {
                prop_assert!((found / expected - 1.0).abs() < 1e-9);
            }
        }
    }
}
