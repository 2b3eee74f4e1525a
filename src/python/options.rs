//! Python keywords as the core's options.

use std::sync::Arc;

use numpy::PyReadonlyArray2;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::values_of;
use super::model::PyModel;
use super::table::PyColumns;
use crate::runtime::memory;
use crate::{
    Covariance, Effort, Init, IodOptions, Metric, Missing, Options, SampleSize, SizeLimit,
    TrimMethod,
};

/// `alpha`, `m1`, `m`, `beta` and `max_work`.
pub type IodSettings = (Option<f64>, Option<usize>, Option<usize>, Option<f64>, f64);

pub fn iod_options((alpha, m1, m, beta, max_work): IodSettings) -> IodOptions {
    IodOptions { alpha, m1, m, beta, max_work }
}

pub fn trim_method(value: &Bound<'_, PyAny>) -> PyResult<TrimMethod> {
    choose("method", value, [("exact", TrimMethod::Exact), ("screened", TrimMethod::Screened)])
}

pub fn choose<T, const N: usize>(
    argument: &str,
    value: &Bound<'_, PyAny>,
    choices: [(&str, T); N],
) -> PyResult<T> {
    let names = choices.each_ref().map(|choice| format!("'{}'", choice.0)).join(", ");
    let given = value.extract::<String>().unwrap_or_default();
    let found = choices.into_iter().find(|choice| choice.0 == given);
    found.map(|choice| choice.1).ok_or_else(|| {
        PyValueError::new_err(format!("{argument} must be one of {names}, got {value:?}"))
    })
}

fn init(value: &Bound<'_, PyAny>, iod: IodOptions) -> PyResult<Init> {
    if let Ok(centers) = value.extract::<PyReadonlyArray2<f64>>() {
        return Ok(Init::Centers(memory::copy(values_of(&centers)?)?));
    }
    if let Ok(model) = value.cast::<PyModel>() {
        memory::check_room(model.get().0.size_in_bytes())?;
        return Ok(Init::Model(Arc::new(model.get().0.clone())));
    }
    let choices = [
        ("auto", Init::Auto),
        ("iod", Init::Iod(iod)),
        ("k-means++", Init::KMeansPlusPlus),
        ("random", Init::Random),
    ];
    choose("init", value, choices)
}

pub fn metric(value: &Bound<'_, PyAny>) -> PyResult<Metric> {
    choose("metric", value, [("euclidean", Metric::Euclidean), ("cosine", Metric::Cosine)])
}

pub fn missing(value: &Bound<'_, PyAny>) -> PyResult<Missing> {
    choose("missing", value, [("error", Missing::Error), ("ignore", Missing::Ignore)])
}

pub fn covariance(value: &Bound<'_, PyAny>) -> PyResult<Covariance> {
    choose("covariance", value, [("spherical", Covariance::Spherical), ("full", Covariance::Full)])
}

fn effort(value: &Bound<'_, PyAny>) -> PyResult<Effort> {
    choose("effort", value, [("low", Effort::Low), ("auto", Effort::Auto), ("high", Effort::High)])
}

fn size_limit(value: &Bound<'_, PyAny>) -> PyResult<Option<SizeLimit>> {
    let each = || Ok(value.extract::<Option<Vec<f64>>>()?.map(SizeLimit::Each));
    value.extract().map_or_else(|_| each(), |size| Ok(Some(SizeLimit::All(size))))
}

fn sample_size(value: &Bound<'_, PyAny>) -> PyResult<SampleSize> {
    let named = [("auto", SampleSize::Auto), ("all", SampleSize::All)];
    value.extract().map(SampleSize::Rows).or_else(|_| choose("sample_size", value, named))
}

/// The options of a fit. A keyword left out keeps the core's default.
#[pyclass(frozen, name = "Options", module = "odclust._core")]
pub struct PyOptions(pub Options);

#[pymethods]
impl PyOptions {
    #[new]
    #[pyo3(signature = (iod=None, **settings))]
    fn new(iod: Option<IodSettings>, settings: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let mut options = Options::default();
        for (key, value) in settings.into_iter().flatten() {
            match key.extract::<String>()?.as_str() {
                "init" => options.init = init(&value, iod.map(iod_options).unwrap_or_default())?,
                "metric" => options.metric = metric(&value)?,
                "missing" => options.missing = missing(&value)?,
                "delta" => options.delta = value.extract()?,
                "covariance" => options.covariance = covariance(&value)?,
                "scale" => options.scale = value.extract()?,
                "outlier_threshold" => options.outlier_threshold = value.extract()?,
                "contamination" => options.contamination = value.extract()?,
                "min_cluster_size" => options.min_cluster_size = value.extract()?,
                "size_min" => options.size_min = size_limit(&value)?,
                "size_max" => options.size_max = size_limit(&value)?,
                "effort" => options.effort = effort(&value)?,
                "method" => options.method = trim_method(&value)?,
                "sample_size" => options.sample_size = sample_size(&value)?,
                "max_iter" => options.max_iter = value.extract()?,
                "tol" => options.tol = value.extract()?,
                "seed" => options.seed = value.extract()?,
                "columns" => options.columns = Some(value.cast::<PyColumns>()?.get().0.clone()),
                "feature_names" => options.feature_names = value.extract()?,
                other => return Err(PyTypeError::new_err(format!("unknown option '{other}'"))),
            }
        }
        Ok(Self(options))
    }
}
