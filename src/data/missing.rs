//! Cells that were not observed.

use super::Real;

/// What a NaN in the rows means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Missing {
    /// It is an error.
    #[default]
    Error,
    /// The cell was not observed, and the row's other cells stand for it. A row with nothing
    /// observed takes no part in a fit, and is an outlier of cluster 0.
    Ignore,
}

impl Missing {
    #[inline]
    pub(crate) fn refuses<T: Real>(self, value: T) -> bool {
        value.is_infinite() | (value.is_nan() & (self == Self::Error))
    }
}

pub fn has_missing<T: Real>(values: &[T]) -> bool {
    // Tested without a branch, which lets the test vectorise.
    values.iter().fold(false, |any, x| any | x.is_nan())
}

/// How much of a row was observed.
#[derive(Clone, Copy)]
pub struct Coverage {
    /// The number of its cells.
    pub count: usize,
    /// Their share of a typical squared distance.
    pub share: f64,
    /// The number of equally wide columns whose sum of squares would be as steady as theirs.
    pub dof: f64,
}

impl Coverage {
    /// From each column's share, and whether it was observed.
    pub fn new(shares: &[f64], observed: impl Iterator<Item = bool>) -> Self {
        let (mut count, mut share, mut squares) = (0, 0.0, 0.0);
        for (own, is_observed) in shares.iter().zip(observed) {
            // A mask, since a product would become a branch that cannot be predicted.
            let own = f64::from_bits(own.to_bits() & u64::from(is_observed).wrapping_neg());
            (count, share) = (count + usize::from(is_observed), share + own);
            squares += own * own;
        }
        Self { count, share, dof: share * share / squares }
    }

    /// For `count` of `n_terms` that are equally wide.
    pub fn of_equal_terms(count: usize, n_terms: usize) -> Self {
        Self { count, share: count as f64 / n_terms as f64, dof: count as f64 }
    }

    pub fn of_row<T: Real>(shares: &[f64], row: &[T]) -> Self {
        Self::new(shares, row.iter().map(|x| !x.is_nan()))
    }
}
