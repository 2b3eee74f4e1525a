//! The functions that fit a model.

use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::arrays::{
    FloatBlock, FloatMatrix, into_labels, rows_of, values_of, with_block, with_rows,
};
use super::call::{run, run_reporting};
use super::model::PyModel;
use super::options::PyOptions;
use crate::fit::{choose_k_of_block, cluster_block};
use crate::message::Terms;
use crate::{Drift, Fit, KChoice, Real, Rows, Start, Stopping, Warning};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(cluster, module)?)?;
    module.add_function(wrap_pyfunction!(choose_k, module)?)?;
    module.add_function(wrap_pyfunction!(repeated_codes, module)?)?;
    module.add_function(wrap_pyfunction!(iterate, module)?)
}

/// The kind, the text and the terms of each warning.
pub type Notes = Vec<(&'static str, String, Terms)>;

pub fn notes(warnings: &[Warning]) -> Notes {
    let note = |own: &Warning| (own.kind(), own.to_string(), own.message().into_terms());
    warnings.iter().map(note).collect()
}

/// The fields of a [`Drift`], in their order.
pub type DriftParts = Option<(Vec<f64>, Vec<bool>, Vec<f64>, Vec<f64>, f64, f64, f64, bool)>;

pub fn drift_parts(drift: Option<Drift>) -> DriftParts {
    drift.map(|x| {
        (
            x.moves,
            x.has_moved,
            x.old_shares,
            x.shares,
            x.kept_share,
            x.new_group_share,
            x.search_gain,
            x.is_outdated,
        )
    })
}

type FitParts<'py> =
    (PyModel, Bound<'py, PyArray1<i32>>, Bound<'py, PyArray1<bool>>, usize, bool, Notes);

fn into_parts(py: Python<'_>, fit: Fit) -> FitParts<'_> {
    let (labels, outliers) = (into_labels(py, fit.labels), fit.outliers.into_pyarray(py));
    (PyModel(fit.model), labels, outliers, fit.n_iter, fit.converged, notes(&fit.warnings))
}

#[pyfunction]
fn cluster<'py>(
    py: Python<'py>,
    x: FloatBlock<'py>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    n_clusters: usize,
    options: &PyOptions,
    progress: Option<Py<PyAny>>,
    n_threads: Option<usize>,
) -> PyResult<(FitParts<'py>, DriftParts)> {
    let weights = weights.as_ref().map(values_of).transpose()?;
    let mut fit = with_block!(x, |rows| run_reporting(py, n_threads, progress, |runtime| {
        cluster_block(rows, weights, n_clusters, &options.0, runtime)
    }))?;
    let drift = drift_parts(fit.drift.take());
    Ok((into_parts(py, fit), drift))
}

/// The best candidate, all of them, their scores and the warnings.
pub type ChoiceParts = (usize, Vec<usize>, Vec<f64>, Notes);

pub fn choice_parts(choice: KChoice) -> ChoiceParts {
    (choice.best, choice.candidates, choice.scores, notes(&choice.warnings))
}

#[pyfunction]
fn choose_k(
    py: Python<'_>,
    x: FloatBlock<'_>,
    weights: Option<PyReadonlyArray1<'_, f64>>,
    candidates: Vec<usize>,
    options: &PyOptions,
    progress: Option<Py<PyAny>>,
    n_threads: Option<usize>,
) -> PyResult<ChoiceParts> {
    let weights = weights.as_ref().map(values_of).transpose()?;
    let choice = with_block!(x, |rows| run_reporting(py, n_threads, progress, |runtime| {
        choose_k_of_block(rows, weights, &candidates, &options.0, runtime)
    }))?;
    Ok(choice_parts(choice))
}

/// Each column and value that is repeated far from the column's other values.
#[pyfunction]
fn repeated_codes(py: Python<'_>, x: FloatMatrix<'_>) -> PyResult<Vec<(usize, f64)>> {
    Ok(with_rows!(x, |rows| py.detach(|| crate::stats::repeated_codes(rows)))?)
}

/// A number is COD's `delta`; a name is `"mean"` or `"median"`.
#[derive(FromPyObject)]
enum Rule {
    Trimmed(f64),
    Named(String),
}

/// Runs COD, Lloyd's algorithm or k-medians. `start` is `uint32` labels, or centres of `x`'s type.
#[pyfunction]
fn iterate<'py>(
    x: FloatMatrix<'py>,
    start: &Bound<'py, PyAny>,
    rule: Rule,
    max_iter: usize,
    tol: f64,
    n_threads: Option<usize>,
) -> PyResult<FitParts<'py>> {
    let stopping = Stopping { max_iter, tol };
    let fit = with_rows!(x, |rows| iterate_rows(rows, start, &rule, stopping, n_threads))?;
    Ok(into_parts(start.py(), fit))
}

fn iterate_rows<T: Real + Element>(
    rows: Rows<T>,
    start: &Bound<'_, PyAny>,
    rule: &Rule,
    stopping: Stopping,
    n_threads: Option<usize>,
) -> PyResult<Fit> {
    let py = start.py();
    let (labels, centers): (PyReadonlyArray1<u32>, PyReadonlyArray2<T>);
    let start = if let Ok(array) = start.extract() {
        labels = array;
        Start::Labels(values_of(&labels)?)
    } else {
        centers = start.extract()?;
        Start::Centers(rows_of(&centers)?)
    };
    run(py, n_threads, |runtime| match rule {
        Rule::Trimmed(delta) => crate::cod(rows, start, *delta, stopping, runtime),
        Rule::Named(name) if name == "median" => crate::kmedians(rows, start, stopping, runtime),
        Rule::Named(_) => crate::lloyd(rows, start, stopping, runtime),
    })
}
