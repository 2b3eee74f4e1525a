//! NumPy arrays in and out, without copies.

use numpy::ndarray::Dimension;
use numpy::{
    Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray, PyReadonlyArray1,
    PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};

use crate::data::{Block, WeightedBlock, weight_divisor};
use crate::{Real, Rows, SparseRows};

/// The binding would otherwise set itself up in the first call, under locks that a fork in another
/// thread could leave held.
pub fn load_numpy(py: Python<'_>) {
    drop(vec![0.0_f64].into_pyarray(py).readonly());
}

/// A matrix of either float type.
pub enum FloatMatrix<'py> {
    Double(PyReadonlyArray2<'py, f64>),
    Single(PyReadonlyArray2<'py, f32>),
}

// The derived form would build an exception for each float32 matrix, which takes five times as long
// as labelling one row.
impl<'py> FromPyObject<'_, 'py> for FloatMatrix<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(match object.cast::<PyArray2<f64>>() {
            Ok(array) => Self::Double(array.try_readonly()?),
            Err(_) => Self::Single(object.cast::<PyArray2<f32>>()?.try_readonly()?),
        })
    }
}

/// Evaluates `$body` with `$rows` bound to the [`Rows`] of a [`FloatMatrix`], in its own type.
macro_rules! with_rows {
    ($matrix:expr, |$rows:ident| $body:expr) => {
        match &$matrix {
            $crate::python::arrays::FloatMatrix::Double(array) => {
                let $rows = $crate::python::arrays::rows_of(array)?;
                $body
            }
            $crate::python::arrays::FloatMatrix::Single(array) => {
                let $rows = $crate::python::arrays::rows_of(array)?;
                $body
            }
        }
    };
}
pub(super) use with_rows;

/// Rows of either float type, in either form.
pub enum FloatBlock<'py> {
    Double(AnyForm<'py, f64>),
    Single(AnyForm<'py, f32>),
}

pub enum AnyForm<'py, T: Element> {
    Dense(PyReadonlyArray2<'py, T>),
    /// The values, their columns, each row's offset, and the number of columns.
    Sparse(PyReadonlyArray1<'py, T>, Indices<'py>, Indices<'py>, usize),
}

#[derive(FromPyObject)]
pub enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>),
}

impl<'py> FromPyObject<'_, 'py> for FloatBlock<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if !object.is_instance_of::<PyTuple>() {
            return Ok(match object.extract()? {
                FloatMatrix::Double(array) => Self::Double(AnyForm::Dense(array)),
                FloatMatrix::Single(array) => Self::Single(AnyForm::Dense(array)),
            });
        }
        let (values, columns, offsets, width): (Bound<'py, PyAny>, _, _, _) = object.extract()?;
        Ok(match values.extract() {
            Ok(values) => Self::Double(AnyForm::Sparse(values, columns, offsets, width)),
            Err(_) => Self::Single(AnyForm::Sparse(values.extract()?, columns, offsets, width)),
        })
    }
}

impl<T: Real + Element> AnyForm<'_, T> {
    pub fn block(&self) -> PyResult<Block<'_, T>> {
        use Indices::{Narrow, Wide};
        let (values, indices, width) = match self {
            Self::Dense(array) => return Ok(rows_of(array)?.into()),
            Self::Sparse(values, columns, offsets, width) => {
                (values_of(values)?, (columns, offsets), *width)
            }
        };
        let rows = match indices {
            (Narrow(a), Narrow(b)) => SparseRows::new(values, values_of(a)?, values_of(b)?, width),
            (Narrow(a), Wide(b)) => SparseRows::new(values, values_of(a)?, values_of(b)?, width),
            (Wide(a), Narrow(b)) => SparseRows::new(values, values_of(a)?, values_of(b)?, width),
            (Wide(a), Wide(b)) => SparseRows::new(values, values_of(a)?, values_of(b)?, width),
        };
        Ok(rows?.into())
    }
}

/// Like [`with_rows`], for the [`Block`] of a [`FloatBlock`].
macro_rules! with_block {
    ($input:expr, |$rows:ident| $body:expr) => {
        match &$input {
            $crate::python::arrays::FloatBlock::Double(form) => {
                let $rows = form.block()?;
                $body
            }
            $crate::python::arrays::FloatBlock::Single(form) => {
                let $rows = form.block()?;
                $body
            }
        }
    };
}
pub(super) use with_block;

pub fn values_of<'a, T: Element, D: Dimension>(
    array: &'a PyReadonlyArray<'_, T, D>,
) -> PyResult<&'a [T]> {
    // `as_slice` alone would also take Fortran order.
    if !array.is_c_contiguous() {
        return Err(PyValueError::new_err("the array must be in C order"));
    }
    Ok(array.as_slice()?)
}

pub fn rows_of<'a, T: Real + Element>(array: &'a PyReadonlyArray2<'_, T>) -> PyResult<Rows<'a, T>> {
    Ok(Rows::new(values_of(array)?, array.shape()[1])?)
}

/// The rows with their weights, once those are found valid.
pub fn weighted<'a, T: Real>(
    rows: Block<'a, T>,
    weights: &'a Option<PyReadonlyArray1<'_, f64>>,
) -> PyResult<WeightedBlock<'a, T>> {
    let weights = weights.as_ref().map(values_of).transpose()?;
    weight_divisor(weights, rows.n_rows())?;
    Ok(WeightedBlock { rows, weights })
}

pub fn into_vector<T: Element>(py: Python<'_>, values: Vec<T>) -> Bound<'_, PyAny> {
    values.into_pyarray(py).into_any()
}

pub fn into_matrix<T: Element>(
    py: Python<'_>,
    values: Vec<T>,
    n_columns: usize,
) -> PyResult<Bound<'_, PyAny>> {
    let n_rows = values.len() / n_columns;
    Ok(values.into_pyarray(py).reshape([n_rows, n_columns])?.into_any())
}

/// Labels are far below 2^31, so their bits mean the same as `int32`.
pub fn into_labels(py: Python<'_>, labels: Vec<u32>) -> Bound<'_, PyArray1<i32>> {
    bytemuck::cast_vec::<u32, i32>(labels).into_pyarray(py)
}

pub fn into_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, bytes.len(), |out| {
        out.copy_from_slice(bytes);
        Ok(())
    })
}
