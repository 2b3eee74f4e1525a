//! NumPy arrays in and out, without copies.

use numpy::ndarray::Dimension;
use numpy::{
    Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray, PyReadonlyArray1,
    PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::data::{Weighted, weight_divisor};
use crate::{Real, Rows};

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
    rows: Rows<'a, T>,
    weights: &'a Option<PyReadonlyArray1<'_, f64>>,
) -> PyResult<Weighted<'a, T>> {
    let weights = weights.as_ref().map(values_of).transpose()?;
    weight_divisor(weights, rows.n_rows())?;
    Ok(Weighted { rows, weights })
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
