//! The native half of `odclust.Model`.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::{PyString, PyType};

use super::arrays::{
    FloatBlock, into_labels, into_matrix, into_vector, rows_of, values_of, weighted, with_block,
};
use super::call::{run, run_sized};
use super::options::missing;
use super::table::PyColumns;
use crate::data::Block;
use crate::runtime::memory;
use crate::{Metric, Missing, Model, Real, Result, Runtime};

type Numbers<'py> = Bound<'py, PyArray1<f64>>;

/// Copied here, since the NumPy binding panics when it cannot allocate.
fn numbers<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Numbers<'py>> {
    Ok(memory::copy(values)?.into_pyarray(py))
}

#[derive(PartialEq)]
#[pyclass(frozen, eq, name = "Model", module = "odclust._core")]
pub struct PyModel(pub Model);

impl PyModel {
    fn apply<'a, T: Real, R: Send>(
        &self,
        py: Python<'_>,
        method: fn(&Model, Block<'a, T>, &Runtime) -> Result<R>,
        rows: Block<'a, T>,
        n_threads: Option<usize>,
    ) -> PyResult<R> {
        let work = self.0.work(rows);
        run_sized(py, n_threads, work, |runtime| method(&self.0, rows, runtime))
    }
}

#[pymethods]
impl PyModel {
    /// Reads the text of a model file.
    #[new]
    fn new(py: Python<'_>, text: &str) -> PyResult<Self> {
        Ok(Self(py.detach(|| Model::from_json(text))?))
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, (Bound<'py, PyString>,))> {
        let text = PyString::from_bytes(py, py.detach(|| self.0.to_json())?.as_bytes())?;
        Ok((py.get_type::<Self>(), (text,)))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Ok(Self(py.detach(|| Model::load(&path))?))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        Ok(py.detach(|| self.0.save(&path))?)
    }

    fn with_feature_names(&self, names: Option<Vec<String>>) -> PyResult<Self> {
        memory::check_room(self.0.size_in_bytes())?;
        Ok(Self(self.0.clone().with_feature_names(names)?))
    }

    fn with_missing(&self, choice: &Bound<'_, PyAny>) -> PyResult<Self> {
        memory::check_room(2 * self.0.size_in_bytes())?;
        Ok(Self(self.0.clone().with_missing(missing(choice)?)?))
    }

    fn with_centers(&self, py: Python<'_>, centers: PyReadonlyArray2<'_, f64>) -> PyResult<Self> {
        let centers = rows_of(&centers)?;
        Ok(Self(py.detach(|| self.0.with_centers(centers))?))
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
    fn metric(&self) -> &'static str {
        match self.0.metric() {
            Metric::Euclidean => "euclidean",
            Metric::Cosine => "cosine",
        }
    }

    #[getter]
    fn missing(&self) -> &'static str {
        match self.0.missing() {
            Missing::Error => "error",
            Missing::Ignore => "ignore",
        }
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
    fn centers<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        numbers(py, self.0.centers().values())
    }

    #[getter]
    fn encoded_centers<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        numbers(py, self.0.encoded_centers().values())
    }

    #[getter]
    fn columns(&self) -> Option<PyColumns> {
        self.0.columns().cloned().map(PyColumns)
    }

    #[getter]
    fn cutoffs<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        numbers(py, self.0.cutoffs())
    }

    #[getter]
    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Numbers<'py>> {
        numbers(py, self.0.weights())
    }

    #[getter]
    fn scale<'py>(&self, py: Python<'py>) -> PyResult<Option<Numbers<'py>>> {
        self.0.scale().map(|scale| numbers(py, scale)).transpose()
    }

    #[getter]
    fn covariances<'py>(&self, py: Python<'py>) -> PyResult<Option<Numbers<'py>>> {
        self.0.covariances().map(|covariances| numbers(py, covariances)).transpose()
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        x: FloatBlock<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyArray1<i32>>> {
        let labels = with_block!(x, |rows| self.apply(py, Model::predict_block, rows, n_threads))?;
        Ok(into_labels(py, labels))
    }

    /// Each row's label and flag, in one pass.
    fn label<'py>(
        &self,
        py: Python<'py>,
        x: FloatBlock<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<(Bound<'py, PyArray1<i32>>, Bound<'py, PyAny>)> {
        let (labels, flags) =
            with_block!(x, |rows| self.apply(py, Model::label_block, rows, n_threads))?;
        Ok((into_labels(py, labels), into_vector(py, flags)))
    }

    /// Each row's label and score, in one pass.
    fn label_and_score<'py>(
        &self,
        py: Python<'py>,
        x: FloatBlock<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<(Bound<'py, PyArray1<i32>>, Bound<'py, PyAny>)> {
        let (labels, scores) =
            with_block!(x, |rows| self.apply(py, Model::label_and_score_block, rows, n_threads))?;
        Ok((into_labels(py, labels), into_vector(py, scores)))
    }

    fn outlier_scores<'py>(
        &self,
        py: Python<'py>,
        x: FloatBlock<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let scores = with_block!(x, |rows| self.apply(py, Model::score_block, rows, n_threads))?;
        Ok(into_vector(py, scores))
    }

    fn is_outlier<'py>(
        &self,
        py: Python<'py>,
        x: FloatBlock<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let flags = with_block!(x, |rows| self.apply(py, Model::flag_block, rows, n_threads))?;
        Ok(into_vector(py, flags))
    }

    fn transform<'py>(
        &self,
        py: Python<'py>,
        x: FloatBlock<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        with_block!(x, |rows| {
            let table = self.apply(py, Model::transform_block, rows, n_threads)?;
            into_matrix(py, table, self.0.n_clusters())
        })
    }

    fn predict_proba<'py>(
        &self,
        py: Python<'py>,
        x: FloatBlock<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        with_block!(x, |rows| {
            let table = self.apply(py, Model::predict_proba_block, rows, n_threads)?;
            into_matrix(py, table, self.0.n_clusters())
        })
    }

    fn explain<'py>(
        &self,
        py: Python<'py>,
        x: FloatBlock<'py>,
        n_threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        with_block!(x, |rows| {
            let table = self.apply(py, Model::explain_block, rows, n_threads)?;
            into_matrix(py, table, self.0.n_features())
        })
    }

    fn inertia(
        &self,
        x: FloatBlock<'_>,
        labels: PyReadonlyArray1<'_, i32>,
        weights: Option<PyReadonlyArray1<'_, f64>>,
        n_threads: Option<usize>,
    ) -> PyResult<f64> {
        let (py, labels) = (labels.py(), bytemuck::cast_slice(values_of(&labels)?));
        with_block!(x, |rows| {
            let set = weighted(rows, &weights)?;
            run(py, n_threads, |runtime| self.0.inertia(set, labels, runtime))
        })
    }

    fn winsorized_loss(
        &self,
        x: FloatBlock<'_>,
        labels: PyReadonlyArray1<'_, i32>,
        weights: Option<PyReadonlyArray1<'_, f64>>,
        scaled: bool,
        n_threads: Option<usize>,
    ) -> PyResult<f64> {
        let (py, labels) = (labels.py(), bytemuck::cast_slice(values_of(&labels)?));
        with_block!(x, |rows| {
            let set = weighted(rows, &weights)?;
            run(py, n_threads, |runtime| self.0.winsorized_loss(set, labels, scaled, runtime))
        })
    }
}
