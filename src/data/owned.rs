//! The owned form of a [`Block`], which takes more rows in either form.

use super::{Block, Matrix, Real, SparseMatrix};
use crate::error::Result;
use crate::runtime::memory;

#[derive(serde::Serialize, serde::Deserialize)]
pub enum OwnedBlock<T> {
    Dense(Matrix<T>),
    Sparse(SparseMatrix<T>),
}

impl<T: Real> OwnedBlock<T> {
    /// No rows yet, in the form and the width of `model`.
    pub fn like(model: Block<T>) -> Self {
        match model {
            Block::Dense(rows) => Self::Dense(Matrix::new(Vec::new(), rows.n_features())),
            Block::Sparse(rows) => Self::Sparse(SparseMatrix::new(rows.n_features())),
        }
    }

    pub fn block(&self) -> Block<'_, T> {
        match self {
            Self::Dense(matrix) => matrix.rows().into(),
            Self::Sparse(matrix) => matrix.rows().into(),
        }
    }

    /// Adds these `rows` of `block`. A failure may leave some of them added.
    pub fn extend(&mut self, block: Block<T>, rows: impl Iterator<Item = usize>) -> Result<()> {
        let (mut cells, mut buffer) = (Vec::new(), Vec::new());
        for row in rows {
            match self {
                Self::Dense(matrix) => {
                    let values = block.dense(row..row + 1, &mut buffer)?.values();
                    memory::append(&mut matrix.values, values)?;
                }
                Self::Sparse(matrix) => {
                    block.read_cells(row, &mut cells)?;
                    matrix.push(cells.iter().copied())?;
                }
            }
        }
        Ok(())
    }

    /// Checks one that was read from outside.
    pub fn checked(&self) -> Result<Block<'_, T>> {
        match self {
            Self::Dense(matrix) => {
                super::Rows::new(&matrix.values, matrix.n_features()).map(Into::into)
            }
            Self::Sparse(matrix) => matrix.rows().checked().map(Into::into),
        }
    }
}
