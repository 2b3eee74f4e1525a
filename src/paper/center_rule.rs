//! Centre rules: COD's trimmed mean, Lloyd's mean, and the median.

use super::Trim;
use crate::data::{Matrix, Real, Weighted};
use crate::error::Result;
use crate::runtime::{Context, memory};
use crate::stats::{column_medians, mean};

#[derive(Clone, Copy)]
pub enum CenterRule {
    Mean,
    Median,
    Trimmed(Trim),
}

impl CenterRule {
    /// The centre of each group of rows. A group with no rows keeps its current centre.
    pub fn apply<T: Real>(
        self,
        context: &Context,
        set: Weighted<T>,
        groups: &[Vec<usize>],
        current: &Matrix<T>,
    ) -> Result<Matrix<T>> {
        let centers = context.map(
            groups.iter().zip(current.rows().iter()),
            |(group, center)| match self {
                _ if group.is_empty() => memory::copy(center),
                Self::Mean => mean(set.rows, group.iter().map(|&row| (row, set.weight(row)))),
                Self::Median => column_medians(set.gather(group)?.view()),
                Self::Trimmed(trim) => trim.mean(context, set.gather(group)?.view()),
            },
        )?;
        Matrix::stack(centers.iter().map(Vec::as_slice), current.n_features())
    }
}
