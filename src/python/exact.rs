//! The functions that return plain values: distances, order statistics, starts and scores.

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray2};
use pyo3::prelude::*;

use super::arrays::{
    FloatBlock, FloatMatrix, into_matrix, into_vector, rows_of, values_of, weighted, with_block,
    with_rows,
};
use super::call::run;
use super::options::{IodSettings, iod_options, trim_method};
use crate::paper::IodPlan;
use crate::{IodOptions, Real, Rows};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(pairwise_distances, module)?)?;
    module.add_function(wrap_pyfunction!(ordered_distances, module)?)?;
    module.add_function(wrap_pyfunction!(high_density_point, module)?)?;
    module.add_function(wrap_pyfunction!(trimmed_mean, module)?)?;
    module.add_function(wrap_pyfunction!(iod, module)?)?;
    module.add_function(wrap_pyfunction!(kmeans_plusplus, module)?)?;
    module.add_function(wrap_pyfunction!(random_centers, module)?)?;
    module.add_function(wrap_pyfunction!(distinct_rows, module)?)?;
    module.add_function(wrap_pyfunction!(mislabeling, module)?)?;
    module.add_function(wrap_pyfunction!(iod_parameters, module)?)?;
    module.add_function(wrap_pyfunction!(rank, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)
}

/// NumPy allocates `out`, because it asks the system for huge pages.
#[pyfunction]
fn pairwise_distances(
    x: FloatMatrix<'_>,
    y: &Bound<'_, PyAny>,
    out: &Bound<'_, PyAny>,
    n_threads: Option<usize>,
) -> PyResult<()> {
    fn fill<T: Real + Element>(
        x: Rows<T>,
        y: &Bound<'_, PyAny>,
        out: &Bound<'_, PyAny>,
        n_threads: Option<usize>,
    ) -> PyResult<()> {
        let py = y.py();
        let (y, mut out): (PyReadonlyArray2<T>, PyReadwriteArray2<T>) =
            (y.extract()?, out.extract()?);
        let (y, out) = (rows_of(&y)?, out.as_slice_mut()?);
        run(py, n_threads, |runtime| crate::pairwise_distances(x, y, out, runtime))
    }
    with_rows!(x, |rows| fill(rows, y, out, n_threads))
}

#[pyfunction]
fn ordered_distances<'py>(
    py: Python<'py>,
    x: FloatMatrix<'py>,
    rank: usize,
    n_threads: Option<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    with_rows!(x, |rows| {
        let radii = run(py, n_threads, |runtime| crate::ordered_distances(rows, rank, runtime))?;
        Ok(into_vector(py, radii))
    })
}

#[pyfunction]
fn high_density_point<'py>(
    py: Python<'py>,
    x: FloatMatrix<'py>,
    q: f64,
    n_threads: Option<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    with_rows!(x, |rows| {
        let point = run(py, n_threads, |runtime| crate::high_density_point(rows, q, runtime))?;
        Ok((point.index, point.radius).into_pyobject(py)?.into_any())
    })
}

#[pyfunction]
fn trimmed_mean<'py>(
    py: Python<'py>,
    x: FloatMatrix<'py>,
    delta: f64,
    method: &Bound<'py, PyAny>,
    n_threads: Option<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    let method = trim_method(method)?;
    with_rows!(x, |rows| {
        let mean = run(py, n_threads, |runtime| crate::trimmed_mean(rows, delta, method, runtime))?;
        Ok(into_vector(py, mean))
    })
}

#[pyfunction]
fn iod(
    py: Python<'_>,
    x: FloatMatrix<'_>,
    n_clusters: usize,
    settings: IodSettings,
    n_threads: Option<usize>,
) -> PyResult<(Vec<usize>, f64)> {
    let options = iod_options(settings);
    with_rows!(x, |rows| {
        let found = run(py, n_threads, |runtime| crate::iod(rows, n_clusters, &options, runtime))?;
        Ok((found.indices, found.total_distance))
    })
}

macro_rules! seeding {
    ($name:ident) => {
        #[pyfunction]
        fn $name<'py>(
            py: Python<'py>,
            x: FloatMatrix<'py>,
            n_clusters: usize,
            seed: u64,
            n_threads: Option<usize>,
        ) -> PyResult<Bound<'py, PyAny>> {
            with_rows!(x, |rows| {
                let centers = run(py, n_threads, |rt| crate::$name(rows, n_clusters, seed, rt))?;
                into_matrix(py, centers, rows.n_features())
            })
        }
    };
}
seeding!(kmeans_plusplus);
seeding!(random_centers);

/// Where the first `limit` distinct rows of positive weight are.
#[pyfunction]
fn distinct_rows(
    py: Python<'_>,
    x: FloatBlock<'_>,
    weights: Option<PyReadonlyArray1<'_, f64>>,
    metric: &Bound<'_, PyAny>,
    limit: usize,
) -> PyResult<Vec<usize>> {
    let metric = super::options::metric(metric)?;
    with_block!(x, |rows| {
        let set = weighted(rows, &weights)?;
        Ok(py.detach(|| crate::data::distinct_rows(set, metric, limit))?)
    })
}

#[pyfunction]
fn mislabeling(
    py: Python<'_>,
    true_labels: PyReadonlyArray1<'_, i64>,
    labels: PyReadonlyArray1<'_, i64>,
) -> PyResult<f64> {
    let (true_labels, labels) = (values_of(&true_labels)?, values_of(&labels)?);
    Ok(py.detach(|| crate::mislabeling(true_labels, labels))?)
}

/// The `m1`, `m` and `beta` that the theorems give for `alpha`.
#[pyfunction]
fn iod_parameters(n: usize, k: usize, alpha: Option<f64>) -> PyResult<(usize, usize, f64)> {
    let plan = IodPlan::new(&IodOptions { alpha, ..IodOptions::default() }, n, k)?;
    Ok((plan.m1, plan.m, plan.beta))
}

#[pyfunction]
fn rank(q: f64, m: std::num::NonZeroUsize) -> usize {
    crate::stats::rank(q, m.get())
}

#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    crate::runtime::available_levels().map(|(name, _)| name).collect()
}
