//! Tables: the steps for their columns, and `segment`.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::arrays::{into_matrix, into_vector, rows_of, values_of};
use super::call::{run, run_reporting};
use super::fit::{ChoiceParts, DriftParts, Notes, choice_parts, drift_parts, notes};
use super::model::PyModel;
use super::options::{PyOptions, choose, covariance};
use crate::data::weight_divisor;
use crate::encode::Columns;
use crate::runtime::{Seed, memory};
use crate::segment::{Request, Separation, usual_sample_size};
use crate::table::{self, Cells, Column, Mode, Role};

const ROLES: [(&str, Role); 5] = [
    ("number", Role::Number),
    ("log", Role::Log),
    ("category", Role::Category),
    ("id", Role::Id),
    ("ignore", Role::Ignore),
];

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyColumns>()?;
    module.add_function(wrap_pyfunction!(sample_rows, module)?)?;
    module.add_function(wrap_pyfunction!(stability, module)?)?;
    module.add_function(wrap_pyfunction!(column_places, module)?)?;
    module.add_function(wrap_pyfunction!(segment, module)?)
}

#[derive(FromPyObject)]
enum PyCells<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Texts(PyReadonlyArray1<'py, i32>, Vec<String>, bool),
    Other(String),
}

impl PyCells<'_> {
    fn cells(&self) -> PyResult<Cells<'_>> {
        Ok(match self {
            Self::Numbers(values) => Cells::Numbers(values_of(values)?.into()),
            Self::Texts(codes, texts, is_declared) => Cells::Texts {
                codes: values_of(codes)?.into(),
                texts: texts.clone(),
                is_declared: *is_declared,
            },
            Self::Other(kind) => Cells::Other(kind.clone()),
        })
    }
}

/// A column's name and cells, and any role, weight and codes for a missing value.
type PyColumn<'py> =
    (String, PyCells<'py>, Option<Bound<'py, PyAny>>, Option<f64>, Option<Vec<String>>);

fn columns_of<'a>(table: &'a [PyColumn<'_>]) -> PyResult<Vec<Column<'a>>> {
    let column = |(name, cells, role, weight, missing_codes): &'a PyColumn| {
        let role =
            role.as_ref().map(|own| choose(&format!("the role of column {name:?}"), own, ROLES));
        Ok(Column {
            name: name.clone(),
            cells: cells.cells()?,
            role: role.transpose()?,
            weight: *weight,
            missing_codes: missing_codes.clone(),
        })
    };
    table.iter().map(column).collect()
}

/// The steps that take a table's columns to features.
#[pyclass(frozen, name = "Columns", module = "odclust._core")]
pub struct PyColumns(pub Columns);

#[pymethods]
impl PyColumns {
    /// The steps of `cluster`, fitted to a sample.
    #[new]
    fn new(
        py: Python<'_>,
        table: Vec<PyColumn<'_>>,
        is_scaled: bool,
        finds_curves: bool,
        n_threads: Option<usize>,
    ) -> PyResult<Self> {
        let (table, mode) = (columns_of(&table)?, Mode::AsGiven { is_scaled, finds_curves });
        let prepared = run(py, n_threads, |runtime| {
            runtime.run(|context| table::prepare(context, &table, mode, Seed(0)))
        })?;
        Ok(Self(prepared.columns))
    }

    /// The rows that a model takes, from the cells of each column.
    fn read<'py>(&self, py: Python<'py>, table: Vec<PyCells<'_>>) -> PyResult<Bound<'py, PyAny>> {
        let cells = table.iter().map(PyCells::cells).collect::<PyResult<Vec<_>>>()?;
        let rows = py.detach(|| table::read(&self.0, &Vec::from_iter(&cells)))?;
        into_matrix(py, rows.values, cells.len())
    }

    /// The features of such rows.
    fn encode<'py>(
        &self,
        py: Python<'py>,
        x: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let rows = crate::Rows::new(rows_of(&x)?.values(), self.0.steps.len())?;
        into_matrix(py, py.detach(|| self.0.encoded(rows))?.values, self.0.n_features())
    }

    /// For each feature, its column, or None for a component.
    fn sources(&self) -> Vec<Option<usize>> {
        (0..self.0.n_features()).map(|feature| self.0.source(feature)).collect()
    }

    /// Each category's column, and the names of its levels.
    fn categories(&self) -> Vec<(usize, Vec<&str>)> {
        self.0.categories().map(|(column, own)| (column, own.level_names().collect())).collect()
    }

    /// The columns that have a curve.
    fn curved(&self) -> Vec<usize> {
        self.0.numbers().filter(|(_, own)| own.curve.is_some()).map(|own| own.0).collect()
    }
}

/// The places of a model's `width` columns, which may have the names in `wanted`, among a table's.
#[pyfunction]
fn column_places(
    wanted: Option<Vec<String>>,
    width: usize,
    names: Vec<String>,
    has_names: bool,
) -> PyResult<Vec<usize>> {
    Ok(table::places(wanted.as_deref(), width, &names, has_names)?)
}

/// The rows to which a table's steps are fitted, ascending: all of positive weight, or one from each
/// of `size` equal strata of the weight. By default, `size` suits this many clusters.
#[pyfunction]
fn sample_rows<'py>(
    py: Python<'py>,
    n_rows: usize,
    weights: Option<PyReadonlyArray1<'_, f64>>,
    size: Option<usize>,
    n_clusters: usize,
    seed: u64,
) -> PyResult<Bound<'py, PyAny>> {
    let weights = weights.as_ref().map(values_of).transpose()?;
    weight_divisor(weights, n_rows)?;
    let size = size.unwrap_or_else(|| usual_sample_size(n_clusters));
    let picks = table::sample_rows(n_rows, weights, size, Seed(seed))?;
    Ok(into_vector(py, memory::collect(picks.into_iter().map(|row| row as i64))?))
}

/// The model, each column's role, the notes, the choice of k, how far the segments stand apart, the
/// rows for their stability, the warnings, and any drift.
type SegmentParts<'py> = (
    PyModel,
    Vec<&'static str>,
    Vec<String>,
    Option<ChoiceParts>,
    Option<&'static str>,
    Bound<'py, PyAny>,
    Notes,
    DriftParts,
);

/// `request` has the candidates, the table's number of rows, whether it has names, and any covariance.
#[pyfunction]
fn segment<'py>(
    py: Python<'py>,
    table: Vec<PyColumn<'_>>,
    request: (Vec<usize>, usize, bool, Option<Bound<'_, PyAny>>),
    options: &PyOptions,
    progress: Option<Py<PyAny>>,
    n_threads: Option<usize>,
) -> PyResult<SegmentParts<'py>> {
    let ((candidates, n_rows, has_names, shape), table) = (request, columns_of(&table)?);
    let covariance = shape.as_ref().map(covariance).transpose()?;
    let request = Request { candidates, n_rows, has_names, covariance };
    let found = run_reporting(py, n_threads, progress, |runtime| {
        runtime.run(|context| crate::segment::segment(context, &table, &request, &options.0))
    })?;
    let sample = into_matrix(py, found.sample.values, found.model.n_features())?;
    let name_of = |role: &Role| ROLES.iter().find(|own| own.1 == *role).map_or("", |own| own.0);
    let separation = found.separation.map(|own| match own {
        Separation::Separate => "separate",
        Separation::Overlapping => "overlapping",
        Separation::Slices => "slices",
    });
    let (roles, choice) =
        (found.roles.iter().map(name_of).collect(), found.choice.map(choice_parts));
    Ok((
        PyModel(found.model),
        roles,
        found.notes,
        choice,
        separation,
        sample,
        notes(&found.warnings),
        drift_parts(found.drift),
    ))
}

/// `request` has the table's number of rows, and the number of resamples.
#[pyfunction]
fn stability(
    model: &PyModel,
    x: PyReadonlyArray2<'_, f64>,
    request: (usize, usize),
    options: &PyOptions,
    progress: Option<Py<PyAny>>,
    n_threads: Option<usize>,
) -> PyResult<Vec<f64>> {
    let (rows, (n_rows, n_resamples)) = (rows_of(&x)?, request);
    run_reporting(x.py(), n_threads, progress, |runtime| {
        runtime.run(|context| {
            crate::segment::stability(context, &model.0, rows, (&options.0, n_rows), n_resamples)
        })
    })
}
