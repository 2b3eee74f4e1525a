//! Keeping Python code from running under Rust frames while the interpreter exits.
//!
//! Before 3.14, Python ends a daemon thread that wants the GIL during exit by unwinding its stack,
//! and Rust frames turn that into an abort. PyO3 guards the places where Rust takes the GIL, but
//! not those inside a callback. So at exit `_runtime/shutdown.py` closes this gate, and clears out the
//! threads that are inside.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // Importing runs Python code, so it must not be left to the first callback.
    this_thread(module.py())?;
    module.add_function(wrap_pyfunction!(close_callbacks, module)?)
}

/// With the process, so that a forked child does not wait for its parent's threads.
#[derive(Clone, Copy, PartialEq)]
struct Thread {
    process: u32,
    ident: u64,
}

struct Gate {
    /// The thread that is running the exit handlers, which can still call back.
    closed_by: Option<Thread>,
    inside: Vec<Thread>,
}

/// Locked only under the GIL, and so never at a fork.
fn gate(_: Python<'_>) -> MutexGuard<'static, Gate> {
    static GATE: Mutex<Gate> = Mutex::new(Gate { closed_by: None, inside: Vec::new() });
    GATE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn this_thread(py: Python<'_>) -> PyResult<Thread> {
    static GET_IDENT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let ident = GET_IDENT.import(py, "_thread", "get_ident")?.call0()?.extract()?;
    Ok(Thread { process: std::process::id(), ident })
}

/// Runs `callback`, which calls Python code, or raises `SystemExit` if another thread is exiting.
pub fn call_back<R>(py: Python<'_>, callback: impl FnOnce() -> PyResult<R>) -> PyResult<R> {
    let thread = this_thread(py)?;
    if gate(py).closed_by.is_some_and(|other| other.process == thread.process && other != thread) {
        return Err(PySystemExit::new_err(()));
    }
    gate(py).inside.push(thread);
    let result = callback();
    let inside = &mut gate(py).inside;
    if let Some(place) = inside.iter().position(|&other| other == thread) {
        inside.swap_remove(place);
    }
    result
}

/// Lets no other thread start a callback, and returns those that are still in one.
#[pyfunction]
fn close_callbacks(py: Python<'_>) -> PyResult<Vec<u64>> {
    let (thread, mut gate) = (this_thread(py)?, gate(py));
    gate.closed_by = Some(thread);
    let others = gate.inside.iter().filter(|x| x.process == thread.process && **x != thread);
    Ok(others.map(|other| other.ident).collect())
}
