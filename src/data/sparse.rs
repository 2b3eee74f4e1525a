//! Rows in compressed sparse row (CSR) form, borrowed and owned.

use std::ops::Range;

use super::Real;
use crate::error::{Result, ensure};
use crate::runtime::memory;

/// A column, and the value there.
pub type Cell<T> = (usize, T);

/// `u32`, `i32`, `u64`, `i64` or `usize`. This trait is sealed.
pub trait SparseIndex: Index {}

pub trait Index: bytemuck::Pod {}

macro_rules! sparse_index {
    ($($integer:ty),+) => {$(
        impl Index for $integer {}
        impl SparseIndex for $integer {}
    )+};
}
sparse_index!(u32, i32, u64, i64, usize);

/// Read as unsigned, so that a negative index is out of range.
#[derive(Clone, Copy, Debug)]
enum Indices<'a> {
    Narrow(&'a [u32]),
    Wide(&'a [u64]),
}

impl<'a> Indices<'a> {
    fn new<I: SparseIndex>(all: &'a [I]) -> Self {
        match size_of::<I>() {
            4 => Self::Narrow(bytemuck::cast_slice(all)),
            _ => Self::Wide(bytemuck::cast_slice(all)),
        }
    }

    fn len(self) -> usize {
        match self {
            Self::Narrow(all) => all.len(),
            Self::Wide(all) => all.len(),
        }
    }

    #[inline(always)]
    fn get(self, place: usize) -> usize {
        match self {
            Self::Narrow(all) => all[place] as usize,
            Self::Wide(all) => usize::try_from(all[place]).unwrap_or(usize::MAX),
        }
    }
}

/// Borrowed rows of `f32` or `f64` values in CSR form. A cell that is not stored is 0.
///
/// ```
/// // [[0, 5, 0], [0, 0, 0], [7, 0, 8]]
/// let rows = odclust::SparseRows::new(&[5.0, 7.0, 8.0], &[1, 0, 2], &[0, 1, 1, 3], 3)?;
/// assert_eq!((rows.n_rows(), rows.n_features()), (3, 3));
/// # Ok::<(), odclust::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SparseRows<'a, T> {
    values: &'a [T],
    columns: Indices<'a>,
    offsets: Indices<'a>,
    n_features: usize,
}

impl<'a, T: Real> SparseRows<'a, T> {
    /// Row `i` has the `values` from `offsets[i]` up to `offsets[i + 1]`, each in its one of
    /// `columns`. A row's columns may be in any order, and the values of a repeated one add up.
    ///
    /// # Errors
    /// If `n_features` is 0, or an offset or a column is out of range.
    pub fn new<I: SparseIndex, O: SparseIndex>(
        values: &'a [T],
        columns: &'a [I],
        offsets: &'a [O],
        n_features: usize,
    ) -> Result<Self> {
        let (columns, offsets) = (Indices::new(columns), Indices::new(offsets));
        Self { values, columns, offsets, n_features }.checked()
    }

    pub(super) fn checked(self) -> Result<Self> {
        let (n_values, n_features) = (self.values.len(), self.n_features);
        ensure!(n_features > 0, "the rows have no columns");
        ensure!(
            self.columns.len() == n_values,
            "the sparse rows have {n_values} values, but {} column indices",
            self.columns.len()
        );
        ensure!(self.offsets.len() > 0, "the sparse rows need one offset more than there are rows");
        for row in 0..self.n_rows() {
            let mut places = self.places(row);
            ensure!(
                places.start <= places.end && places.end <= n_values,
                "the offsets of sparse row {row} descend, or point outside its {n_values} values"
            );
            ensure!(
                places.all(|place| self.columns.get(place) < n_features),
                "sparse row {row} has a column index that is negative, or not below {n_features}"
            );
        }
        Ok(self)
    }

    /// The number of rows.
    pub fn n_rows(self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of columns.
    pub fn n_features(self) -> usize {
        self.n_features
    }

    pub(crate) fn n_stored(self) -> usize {
        self.values.len()
    }

    fn places(self, row: usize) -> Range<usize> {
        self.offsets.get(row)..self.offsets.get(row + 1)
    }

    /// One row's cells, as they are stored.
    pub(crate) fn stored(self, row: usize) -> impl ExactSizeIterator<Item = Cell<T>> + Clone {
        self.places(row).map(move |place| (self.columns.get(place), self.values[place]))
    }
}

/// The owned form of [`SparseRows`].
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct SparseMatrix<T> {
    values: Vec<T>,
    columns: Vec<u32>,
    offsets: Vec<u64>,
    n_features: usize,
}

impl<T: Real> SparseMatrix<T> {
    /// No rows yet. Neither a model's columns nor a sample's rows reach 2^32.
    pub fn new(n_features: usize) -> Self {
        Self { values: Vec::new(), columns: Vec::new(), offsets: vec![0], n_features }
    }

    pub fn push(&mut self, cells: impl ExactSizeIterator<Item = Cell<T>>) -> Result<()> {
        memory::reserve(&mut self.values, cells.len())?;
        memory::reserve(&mut self.columns, cells.len())?;
        memory::reserve(&mut self.offsets, 1)?;
        for (column, value) in cells {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.offsets.push(self.values.len() as u64);
        Ok(())
    }

    pub fn rows(&self) -> SparseRows<'_, T> {
        let (columns, offsets) = (Indices::Narrow(&self.columns), Indices::Wide(&self.offsets));
        SparseRows { values: &self.values, columns, offsets, n_features: self.n_features }
    }

    /// A matrix whose rows are these columns.
    pub fn transposed(&self) -> Result<Self> {
        let rows = self.rows();
        let mut offsets = memory::zeros::<u64>(self.n_features + 1)?;
        self.columns.iter().for_each(|&column| offsets[column as usize + 1] += 1);
        (0..self.n_features).for_each(|column| offsets[column + 1] += offsets[column]);
        let mut next = memory::copy(&offsets)?;
        let (mut values, mut columns) =
            (memory::zeros(rows.n_stored())?, memory::zeros(rows.n_stored())?);
        for row in 0..rows.n_rows() {
            for (column, value) in rows.stored(row) {
                let place = next[column] as usize;
                (values[place], columns[place]) = (value, row as u32);
                next[column] += 1;
            }
        }
        Ok(Self { values, columns, offsets, n_features: rows.n_rows() })
    }
}
