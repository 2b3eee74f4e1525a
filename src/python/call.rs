//! Calling the core from Python: the GIL, signals, progress and exceptions.

use std::cell::OnceCell;
use std::io;
use std::path::PathBuf;

use pyo3::exceptions::{
    PyKeyboardInterrupt, PyMemoryError, PyOSError, PyRuntimeError, PyValueError,
};
use pyo3::prelude::*;

use super::shutdown::call_back;
use crate::runtime::Environment;
use crate::{Error, Progress, Result, Runtime, Stage};

/// Fewer operations than this take less time than getting the GIL back from a busy Python thread,
/// which is five milliseconds.
const BRIEF_WORK: f64 = 1e5;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(default_threads, module)?)?;
    module.add_function(wrap_pyfunction!(write_file, module)?)
}

/// Writes a file as `Model.save` does.
#[pyfunction]
fn write_file(py: Python<'_>, path: PathBuf, bytes: &[u8]) -> PyResult<()> {
    let written = py.detach(|| crate::runtime::write_file(&path, bytes));
    Ok(written.map_err(|source| Error::Io { path, source })?)
}

#[pyfunction]
fn default_threads() -> PyResult<usize> {
    Ok(Environment::read(true)?.default_threads())
}

pyo3::import_exception!(odclust._runtime.errors, InputError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        match error {
            Error::Refused { message: fields, .. } => {
                InputError::new_err((message, fields.into_terms()))
            }
            Error::InvalidInput(_) | Error::LimitExceeded(_) | Error::InvalidModel(_) => {
                PyValueError::new_err(message)
            }
            Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
            Error::Io { path, source } => match source.raw_os_error() {
                Some(code) if cfg!(unix) => {
                    let reason = source.to_string().replace(&format!(" (os error {code})"), "");
                    PyOSError::new_err((code, reason, path.into_os_string()))
                }
                _ => io::Error::new(source.kind(), message).into(),
            },
            Error::Cancelled => PyKeyboardInterrupt::new_err(()),
            Error::Internal(_) => PyRuntimeError::new_err(message),
        }
    }
}

/// Runs `job` without the GIL, and stops it if a signal handler raises.
pub fn run<R: Send>(
    py: Python<'_>,
    n_threads: Option<usize>,
    job: impl FnOnce(&Runtime) -> Result<R> + Send,
) -> PyResult<R> {
    run_reporting(py, n_threads, None, job)
}

/// Like [`run`], for a job of about `work` operations. A brief one keeps the GIL.
pub fn run_sized<R: Send>(
    py: Python<'_>,
    n_threads: Option<usize>,
    work: f64,
    job: impl FnOnce(&Runtime) -> Result<R> + Send,
) -> PyResult<R> {
    if work < BRIEF_WORK {
        return Ok(job(&Runtime::in_environment(Environment::read(false)?, n_threads))?);
    }
    run(py, n_threads, job)
}

/// Like [`run`], and calls `progress(stage, done, total)`, which may also stop the job by raising.
pub fn run_reporting<R: Send>(
    py: Python<'_>,
    n_threads: Option<usize>,
    progress: Option<Py<PyAny>>,
    job: impl FnOnce(&Runtime) -> Result<R> + Send,
) -> PyResult<R> {
    let progress = progress.as_ref();
    // Other threads write to the environment under the GIL.
    let environment = Environment::read(n_threads.is_none())?;
    py.detach(|| {
        let raised = OnceCell::new();
        let attempt = |action: &dyn Fn(Python<'_>) -> PyResult<()>| {
            // Attaching fails only in a daemon thread while the interpreter shuts down.
            if raised.get().is_none()
                && let Some(Err(error)) = Python::try_attach(action)
            {
                raised.get_or_init(|| error);
            }
        };
        let should_cancel = || {
            attempt(&|py| py.check_signals());
            raised.get().is_some()
        };
        let report = |Progress { stage, done, total }| {
            if let Some(callback) = progress {
                let event = (stage_name(stage), done, total);
                attempt(&|py| call_back(py, || callback.call1(py, event).map(drop)));
            }
        };
        let runtime = Runtime::in_environment(environment, n_threads).cancel_when(&should_cancel);
        let result = job(&runtime.on_progress(&report));
        raised.into_inner().map_or_else(|| Ok(result?), Err)
    })
}

fn stage_name(stage: Stage) -> &'static str {
    match stage {
        Stage::Start => "start",
        Stage::Iterate => "iterate",
        Stage::Label => "label",
        Stage::Resample => "resample",
    }
}
