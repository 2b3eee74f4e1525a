//! Fitting blocks that Python holds elsewhere. Requests and replies cross as opaque bytes.

use std::sync::{Arc, OnceLock};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use serde::de::DeserializeOwned;
use twox_hash::XxHash3_64;

use super::arrays::{FloatMatrix, into_bytes, values_of, with_rows};
use super::call::run_reporting;
use super::fit::{ChoiceParts, DriftParts, Notes, choice_parts, drift_parts, notes};
use super::model::PyModel;
use super::options::PyOptions;
use super::shutdown::call_back;
use crate::data::Weighted;
use crate::fit::{Reply, Request, Source, choose_k_of_source, cluster_source};
use crate::runtime::{Context, Environment, encode};
use crate::{Error, Result, Runtime};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(cluster_blocks, module)?)?;
    module.add_function(wrap_pyfunction!(choose_k_blocks, module)?)?;
    module.add_function(wrap_pyfunction!(fingerprint, module)?)?;
    module.add_function(wrap_pyfunction!(answer_request, module)?)?;
    module.add_function(wrap_pyfunction!(merge_replies, module)?)
}

fn decode<M: DeserializeOwned>(bytes: &[u8]) -> Result<M> {
    crate::runtime::decode(bytes, |error| {
        Error::Internal(format!("{error}: do the client and the workers run the same odclust?"))
    })
}

/// A Python function from a request to the merged reply, and the exception that it raised.
struct Callback {
    function: Arc<Py<PyAny>>,
    raised: OnceLock<PyErr>,
}

impl Source for Callback {
    fn ask(&self, context: &Context, request: &Request) -> Result<Reply> {
        let (function, request) = (Arc::clone(&self.function), encode(request)?);
        // The caller's thread is the one that knows its Dask client and hears Ctrl-C.
        let reply = context.on_caller(move || {
            Python::try_attach(|py| -> PyResult<PyBackedBytes> {
                let request = into_bytes(py, &request)?;
                Ok(call_back(py, || function.bind(py).call1((request,)))?.extract()?)
            })
        })?;
        match reply.ok_or(Error::Cancelled)? {
            Ok(bytes) => decode(&bytes),
            Err(error) => {
                self.raised.get_or_init(|| error);
                Err(Error::Cancelled)
            }
        }
    }
}

/// Fits the blocks that `ask` reaches, and returns the model, `n_iter`, `converged`, warnings and drift.
/// `no_rows` has their width and type.
#[pyfunction]
fn cluster_blocks(
    py: Python<'_>,
    ask: Py<PyAny>,
    no_rows: FloatMatrix<'_>,
    n_clusters: usize,
    options: &PyOptions,
    progress: Option<Py<PyAny>>,
    n_threads: Option<usize>,
) -> PyResult<(PyModel, usize, bool, Notes, DriftParts)> {
    let source = Callback { function: Arc::new(ask), raised: OnceLock::new() };
    let n_features = with_rows!(no_rows, |rows| rows.n_features());
    let is_f32 = matches!(no_rows, FloatMatrix::Single(_));
    let fit = if is_f32 { cluster_source::<f32> } else { cluster_source::<f64> };
    let trained = run_reporting(py, n_threads, progress, |runtime| {
        runtime.run(|context| fit(context, &source, n_features, n_clusters, &options.0))
    });
    let (trained, drift) = source.raised.into_inner().map_or(trained, Err)?;
    Ok((
        PyModel(trained.model),
        trained.n_iter,
        trained.converged,
        notes(&trained.warnings),
        drift_parts(drift),
    ))
}

/// Chooses k for the blocks that `ask` reaches. `no_rows` has their width and type.
#[pyfunction]
fn choose_k_blocks(
    py: Python<'_>,
    ask: Py<PyAny>,
    no_rows: FloatMatrix<'_>,
    candidates: Vec<usize>,
    options: &PyOptions,
    progress: Option<Py<PyAny>>,
    n_threads: Option<usize>,
) -> PyResult<ChoiceParts> {
    let source = Callback { function: Arc::new(ask), raised: OnceLock::new() };
    let n_features = with_rows!(no_rows, |rows| rows.n_features());
    let is_f32 = matches!(no_rows, FloatMatrix::Single(_));
    let choose = if is_f32 { choose_k_of_source::<f32> } else { choose_k_of_source::<f64> };
    let choice = run_reporting(py, n_threads, progress, |runtime| {
        runtime.run(|context| choose(context, &source, n_features, &candidates, &options.0))
    });
    source.raised.into_inner().map_or(choice, Err).map(choice_parts)
}

/// A checksum of a block's rows and their weights. It ignores their order, which a shuffle can
/// change from pass to pass without harm.
#[pyfunction]
fn fingerprint(
    py: Python<'_>,
    x: FloatMatrix<'_>,
    weights: Option<PyReadonlyArray1<'_, f64>>,
) -> PyResult<u64> {
    let weights = weights.as_ref().map(values_of).transpose()?;
    Ok(with_rows!(x, |rows| py.detach(|| {
        let weighted = rows.iter().zip(Weighted { rows, weights }.each_weight());
        let hashes = weighted.map(|(row, weight)| {
            XxHash3_64::oneshot_with_seed(weight.to_bits(), bytemuck::cast_slice(row))
        });
        hashes.fold(0, u64::wrapping_add)
    })))
}

/// One block's reply, on one thread: the scheduler runs blocks side by side.
#[pyfunction]
fn answer_request<'py>(
    py: Python<'py>,
    request: &[u8],
    x: FloatMatrix<'_>,
    weights: Option<PyReadonlyArray1<'_, f64>>,
    block_index: usize,
) -> PyResult<Bound<'py, PyBytes>> {
    let weights = weights.as_ref().map(values_of).transpose()?;
    let request: Request = decode(request)?;
    let environment = Environment::read(false)?;
    let reply = with_rows!(x, |rows| py.detach(|| {
        let block = Weighted { rows, weights };
        let runtime = Runtime::in_environment(environment, Some(1));
        runtime.run(|context| request.answer(context, block, block_index))
    }))?;
    into_bytes(py, &encode(&reply)?)
}

/// Merges replies that are in block order.
#[pyfunction]
fn merge_replies<'py>(
    py: Python<'py>,
    first: &[u8],
    later: Vec<PyBackedBytes>,
) -> PyResult<Bound<'py, PyBytes>> {
    let merged = py.detach(|| {
        let mut merged: Reply = decode(first)?;
        later.iter().try_for_each(|reply| merged.merge(decode(reply)?))?;
        encode(&merged)
    })?;
    into_bytes(py, &merged)
}
