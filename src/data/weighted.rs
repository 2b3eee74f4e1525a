//! Rows with a weight each.

use super::{Block, Matrix, Real, Rows};
use crate::error::Result;
use crate::runtime::memory;

/// `None` stands for weights of 1.
#[derive(Clone, Copy)]
pub struct WithWeights<'a, R> {
    pub rows: R,
    pub weights: Option<&'a [f64]>,
}

pub type Weighted<'a, T> = WithWeights<'a, Rows<'a, T>>;
pub type WeightedBlock<'a, T> = WithWeights<'a, Block<'a, T>>;

impl<'a, T> From<Rows<'a, T>> for Weighted<'a, T> {
    fn from(rows: Rows<'a, T>) -> Self {
        Self { rows, weights: None }
    }
}

impl<'a, T> From<Rows<'a, T>> for WeightedBlock<'a, T> {
    fn from(rows: Rows<'a, T>) -> Self {
        Self { rows: rows.into(), weights: None }
    }
}

impl<'a, T> From<Weighted<'a, T>> for WeightedBlock<'a, T> {
    fn from(set: Weighted<'a, T>) -> Self {
        Self { rows: set.rows.into(), weights: set.weights }
    }
}

/// Rows in either form.
pub trait AsBlock<'a>: Copy {
    type Value: Real;
    fn block(self) -> Block<'a, Self::Value>;
}

impl<'a, T: Real> AsBlock<'a> for Rows<'a, T> {
    type Value = T;
    fn block(self) -> Block<'a, T> {
        self.into()
    }
}

impl<'a, T: Real> AsBlock<'a> for Block<'a, T> {
    type Value = T;
    fn block(self) -> Self {
        self
    }
}

impl<'a, R: AsBlock<'a>> WithWeights<'a, R> {
    #[inline(always)]
    pub fn weight(self, index: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[index])
    }

    pub fn each_weight(self) -> impl Iterator<Item = f64> + Clone {
        (0..self.rows.block().n_rows()).map(move |index| self.weight(index))
    }

    pub fn total_weight(self) -> f64 {
        self.weights.map_or(self.rows.block().n_rows() as f64, |weights| weights.iter().sum())
    }

    pub fn gather_weights(self, indices: &[usize]) -> Result<Option<Vec<f64>>> {
        self.weights.map(|all| memory::collect(indices.iter().map(|&row| all[row]))).transpose()
    }

    pub fn gather(self, indices: &[usize]) -> Result<WeightedMatrix<R::Value>> {
        let matrix = self.rows.block().gather(indices)?;
        Ok(WeightedMatrix { matrix, weights: self.gather_weights(indices)? })
    }
}

/// The owned form of [`Weighted`].
#[derive(serde::Serialize, serde::Deserialize)]
pub struct WeightedMatrix<T> {
    pub matrix: Matrix<T>,
    pub weights: Option<Vec<f64>>,
}

impl<T> WeightedMatrix<T> {
    pub fn view(&self) -> Weighted<'_, T> {
        Weighted { rows: self.matrix.rows(), weights: self.weights.as_deref() }
    }
}
