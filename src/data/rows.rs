//! Row-major views and owned matrices.

use super::{Missing, Real, is_zero};
use crate::error::{Error, Result, ensure};
use crate::runtime::memory;

/// A borrowed, row-major table of `f32` or `f64` values.
///
/// ```
/// let rows = odclust::Rows::new(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], 2)?;
/// assert_eq!((rows.n_rows(), rows.row(1)), (3, &[2.0, 3.0][..]));
/// # Ok::<(), odclust::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a, T> {
    values: &'a [T],
    n_features: usize,
}

impl<'a, T: Real> Rows<'a, T> {
    /// Views `values` as consecutive rows of `n_features` values each.
    ///
    /// # Errors
    /// If `n_features` is 0 or does not divide the number of values.
    pub fn new(values: &'a [T], n_features: usize) -> Result<Self> {
        ensure!(n_features > 0, "the rows have no columns");
        ensure!(
            values.len().is_multiple_of(n_features),
            "{} values do not make whole rows of {n_features} columns",
            values.len()
        );
        Ok(Self { values, n_features })
    }

    /// The number of rows.
    pub fn n_rows(self) -> usize {
        self.values.len() / self.n_features
    }

    /// The number of columns.
    pub fn n_features(self) -> usize {
        self.n_features
    }

    /// All values, row after row.
    pub fn values(self) -> &'a [T] {
        self.values
    }

    /// One row.
    ///
    /// # Panics
    /// If `index` is not below [`Rows::n_rows`].
    #[inline(always)]
    pub fn row(self, index: usize) -> &'a [T] {
        &self.values[index * self.n_features..][..self.n_features]
    }

    /// The rows in order.
    pub fn iter(self) -> impl ExactSizeIterator<Item = &'a [T]> + Clone {
        self.values.chunks_exact(self.n_features)
    }

    pub(crate) fn slice(self, range: std::ops::Range<usize>) -> Self {
        let values = &self.values[range.start * self.n_features..range.end * self.n_features];
        Self { values, ..self }
    }

    /// Other rows of this width.
    pub(crate) fn with_values(self, values: &[T]) -> Rows<'_, T> {
        Rows { values, n_features: self.n_features }
    }

    pub(crate) fn gather(self, indices: &[usize]) -> Result<Matrix<T>> {
        Matrix::stack(indices.iter().map(|&index| self.row(index)), self.n_features)
    }

    /// A copy in which each value has been passed, with its column, through `convert`.
    pub(crate) fn map<U>(self, convert: impl Fn(usize, T) -> U) -> Result<Matrix<U>> {
        let mut values = memory::with_capacity(self.values.len())?;
        for row in self.iter() {
            values.extend(row.iter().enumerate().map(|(column, &x)| convert(column, x)));
        }
        Ok(Matrix::new(values, self.n_features))
    }

    pub(crate) fn cast<U: Real>(self) -> Result<Matrix<U>> {
        self.map(|_, x| U::from_f64(x.as_f64()))
    }

    pub(crate) fn first_bad_cell(self) -> Option<BadCell> {
        self.first_refused(Missing::Error)
    }

    pub(crate) fn first_refused(self, missing: Missing) -> Option<BadCell> {
        const RUN: usize = 256;
        // Whole runs are tested without a branch, which lets the test vectorise.
        let is_bad = |run: &[T]| run.iter().fold(false, |any, &x| any | missing.refuses(x));
        let start = RUN * self.values.chunks(RUN).position(is_bad)?;
        let index = start + self.values[start..].iter().position(|&x| missing.refuses(x))?;
        let value = self.values[index].as_f64();
        Some(BadCell { row: index / self.n_features, column: index % self.n_features, value })
    }

    pub(crate) fn check_finite(self, name: &str) -> Result<()> {
        self.first_bad_cell().map_or(Ok(()), |cell| Err(cell.error(name)))
    }

    /// Checks that there are rows and that all are finite.
    pub(crate) fn check(self, name: &str) -> Result<()> {
        ensure!(!self.values.is_empty(), "{name} has no rows");
        self.check_finite(name)
    }

    /// Checks that no row is all zeros, as centres must not be with the cosine distance.
    pub(crate) fn check_directions(self, name: &str) -> Result<()> {
        let zero = self.iter().position(is_zero);
        ensure!(
            zero.is_none(),
            "{name} has only zeros in row {}, but a cosine distance needs a direction",
            zero.unwrap_or(0)
        );
        Ok(())
    }

    /// Checks these rows as centres for data with `width` columns.
    pub(crate) fn check_centers(self, name: &str, width: usize) -> Result<()> {
        let found = self.n_features;
        ensure!(found == width, "{name} has {found} columns, but X has {width}");
        self.check(name)
    }
}

/// A NaN or an infinity, and where it is.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct BadCell {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

impl BadCell {
    pub fn error(self, name: &str) -> Error {
        let Self { row, column, value } = self;
        Error::InvalidInput(format!(
            "{name} has {value} at row {row}, column {column}; every value must be finite"
        ))
    }

    /// The error of the calls that can be told to allow missing values.
    pub fn in_data(self) -> Error {
        self.with_terms(if self.value.is_nan() {
            ", unless [missing=\"ignore\"] is set"
        } else {
            ""
        })
    }

    /// The error with its row and column as fields. `advice` ends its template.
    pub fn with_terms(self, advice: &str) -> Error {
        let Self { row, column, value } = self;
        let place = format!("[row {row}], [column {column}]");
        Error::invalid(&format!("[X] has {value} at {place}; every value must be finite{advice}"))
    }
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Matrix<T> {
    pub values: Vec<T>,
    n_features: usize,
}

impl<T> Matrix<T> {
    pub fn new(values: Vec<T>, n_features: usize) -> Self {
        debug_assert!(values.len().is_multiple_of(n_features));
        Self { values, n_features }
    }

    pub fn stack<'a>(
        rows: impl ExactSizeIterator<Item = &'a [T]>,
        n_features: usize,
    ) -> Result<Self>
    where
        T: Copy + 'a,
    {
        let mut values = memory::with_capacity(rows.len() * n_features)?;
        rows.for_each(|row| values.extend_from_slice(row));
        Ok(Self::new(values, n_features))
    }

    pub fn rows(&self) -> Rows<'_, T> {
        Rows { values: &self.values, n_features: self.n_features }
    }

    pub fn n_rows(&self) -> usize {
        self.values.len() / self.n_features
    }

    pub fn n_features(&self) -> usize {
        self.n_features
    }

    pub fn row(&self, index: usize) -> &[T] {
        &self.values[index * self.n_features..][..self.n_features]
    }

    pub fn row_mut(&mut self, index: usize) -> &mut [T] {
        &mut self.values[index * self.n_features..][..self.n_features]
    }
}

impl Matrix<f64> {
    /// Kernels measure offsets from centres in `T`, so a step has to start from those.
    pub fn round_to<T: Real>(&mut self) {
        self.values.iter_mut().for_each(|x| *x = T::saturating(*x).as_f64());
    }
}
