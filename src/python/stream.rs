//! The native half of `odclust.Stream`, which is immutable: an update returns a new one.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::arrays::{FloatBlock, into_bytes, values_of};
use super::call::run;
use super::fit::{DriftParts, Notes, drift_parts, notes};
use super::model::PyModel;
use super::options::PyOptions;
use crate::data::WeightedBlock;
use crate::runtime::memory;
use crate::stream::{FloatStream, with_stream};
use crate::{Real, Result, Stream};

#[pyclass(frozen, name = "Stream", module = "odclust._core")]
pub struct PyStream(FloatStream);

#[pymethods]
impl PyStream {
    /// `fitted` is a model to go on from, and the number of rows that it was fitted on.
    #[new]
    fn new(
        n_clusters: usize,
        n_features: usize,
        is_f32: bool,
        options: &PyOptions,
        half_life: Option<f64>,
        fitted: Option<(PyRef<'_, PyModel>, usize)>,
    ) -> PyResult<Self> {
        fn resumed<T: Real>(
            stream: Stream<T>,
            fitted: Option<(PyRef<'_, PyModel>, usize)>,
        ) -> Result<Stream<T>> {
            let Some((model, n_rows)) = fitted else { return Ok(stream) };
            memory::check_room(model.0.size_in_bytes())?;
            stream.continuing(model.0.clone(), n_rows)
        }
        let options = &options.0;
        Ok(Self(if is_f32 {
            let stream = Stream::empty(n_clusters, n_features, options, half_life)?;
            FloatStream::Single(resumed(stream, fitted)?)
        } else {
            let stream = Stream::empty(n_clusters, n_features, options, half_life)?;
            FloatStream::Double(resumed(stream, fitted)?)
        }))
    }

    /// `x` has the stream's own type.
    fn updated(
        &self,
        py: Python<'_>,
        x: FloatBlock<'_>,
        weights: Option<PyReadonlyArray1<'_, f64>>,
        n_threads: Option<usize>,
    ) -> PyResult<Self> {
        let weights = weights.as_ref().map(values_of).transpose()?;
        Ok(Self(match (&self.0, &x) {
            (FloatStream::Double(stream), FloatBlock::Double(form)) => {
                let batch = WeightedBlock { rows: form.block()?, weights };
                FloatStream::Double(run(py, n_threads, |runtime| stream.updated(batch, runtime))?)
            }
            (FloatStream::Single(stream), FloatBlock::Single(form)) => {
                let batch = WeightedBlock { rows: form.block()?, weights };
                FloatStream::Single(run(py, n_threads, |runtime| stream.updated(batch, runtime))?)
            }
            _ => return Err(PyTypeError::new_err("the rows must have the stream's float type")),
        }))
    }

    #[getter]
    fn n_rows(&self) -> u64 {
        with_stream!(&self.0, |stream| stream.n_rows())
    }

    /// The latest model and its warnings, or None if that is `known` already.
    fn model(&self, known: Option<PyRef<'_, PyModel>>) -> PyResult<Option<(PyModel, Notes)>> {
        let (model, warnings) =
            with_stream!(&self.0, |stream| (stream.model()?, stream.warnings()));
        if known.is_some_and(|known| known.0 == *model) {
            return Ok(None);
        }
        memory::check_room(model.size_in_bytes())?;
        Ok(Some((PyModel(model.clone()), notes(warnings))))
    }

    fn drift(&self, py: Python<'_>, n_threads: Option<usize>) -> PyResult<DriftParts> {
        run(py, n_threads, |runtime| with_stream!(&self.0, |stream| stream.drift(runtime)))
            .map(drift_parts)
    }

    fn save<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        into_bytes(py, &py.detach(|| with_stream!(&self.0, |stream| stream.save()))?)
    }

    /// A stream with these settings, and the state that one like it saved.
    fn restored(&self, py: Python<'_>, state: &[u8]) -> PyResult<Self> {
        Ok(Self(py.detach(|| self.0.restored(state))?))
    }
}
