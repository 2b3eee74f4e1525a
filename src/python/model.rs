//! The native half of `odclust.Model`.

use std::path::PathBuf;

use numpy::{PyArray1, ToPyArray};
use pyo3::prelude::*;

use super::arrays::{FloatMatrix, into_labels, into_matrix, into_vector, with_rows};
use super::call::run;
use crate::Model;

type Numbers<'py> = Bound<'py, PyArray1<f64>>;

#[derive(PartialEq)]
#[pyclass(frozen, eq, name = "Model", module = "odclust._core")]
pub struct PyModel(pub Model);

#[pymethods]
impl PyModel {
    /// Reads the text of a model file.
    #[new]
    fn new(py: Python<'_>, text: &str) -> PyResult<Self> {
        Ok(Self(py.detach(|| Model::from_json(text))?))
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(String,)> {
        Ok((py.detach(|| self.0.to_json())?,))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Ok(Self(py.detach(|| Model::load(&path))?))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        Ok(py.detach(|| self.0.save(&path))?)
    }

    fn with_feature_names(&self, names: Option<Vec<String>>) -> PyResult<Self> {
        Ok(Self(self.0.clone().with_feature_names(names)?))
    }

    #[getter]
    fn n_clusters(&self) -> usize {
        self.0.n_clusters()
    }

    #[getter]
    fn n_features(&self) -> usize {
        self.0.n_features()
    }

    #[getter]
    fn is_f32(&self) -> bool {
        self.0.is_f32()
    }

    #[getter]
    fn outlier_threshold(&self) -> f64 {
        self.0.outlier_threshold()
    }

    #[getter]
    fn feature_names(&self) -> Option<Vec<String>> {
        self.0.feature_names().map(<[String]>::to_vec)
    }

    #[getter]
    fn centers<'py>(&self, py: Python<'py>) -> Numbers<'py> {
        self.0.centers().values().to_pyarray(py)
    }

    #[getter]
    fn cutoffs<'py>(&self, py: Python<'py>) -> Numbers<'py> {
        self.0.cutoffs().to_pyarray(py)
    }

    #[getter]
    fn weights<'py>(&self, py: Python<'py>) -> Numbers<'py> {
        self.0.weights().to_pyarray(py)
    }

    #[getter]
    fn scale<'py>(&self, py: Python<'py>) -> Option<Numbers<'py>> {
        self.0.scale().map(|scale| scale.to_pyarray(py))
    }

    #[getter]
    fn covariances<'py>(&self, py: Python<'py>) -> Option<Numbers<'py>> {
        self.0.covariances().map(|covariances| covariances.to_pyarray(py))
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        x: FloatMatrix<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyArray1<i32>>> {
        let labels = with_rows!(x, |rows| run(py, n_threads, |rt| self.0.predict(rows, rt)))?;
        Ok(into_labels(py, labels))
    }

    fn outlier_scores<'py>(
        &self,
        py: Python<'py>,
        x: FloatMatrix<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let scores =
            with_rows!(x, |rows| run(py, n_threads, |rt| self.0.outlier_scores(rows, rt)))?;
        Ok(into_vector(py, scores))
    }

    fn is_outlier<'py>(
        &self,
        py: Python<'py>,
        x: FloatMatrix<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let flags = with_rows!(x, |rows| run(py, n_threads, |rt| self.0.is_outlier(rows, rt)))?;
        Ok(into_vector(py, flags))
    }

    fn transform<'py>(
        &self,
        py: Python<'py>,
        x: FloatMatrix<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        with_rows!(x, |rows| {
            let table = run(py, n_threads, |runtime| self.0.transform(rows, runtime))?;
            into_matrix(py, table, self.0.n_clusters())
        })
    }

    fn predict_proba<'py>(
        &self,
        py: Python<'py>,
        x: FloatMatrix<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        with_rows!(x, |rows| {
            let table = run(py, n_threads, |runtime| self.0.predict_proba(rows, runtime))?;
            into_matrix(py, table, self.0.n_clusters())
        })
    }
}
