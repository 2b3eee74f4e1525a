//! The callback that reports progress and cancels work.

use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::null_mut;

use crate::{Progress, Runtime, Stage};

/// No step has finished since the callback last ran. `done` and `total` are 0.
pub const ODCLUST_STAGE_BUSY: u32 = 0;
/// Looking for starting centres.
pub const ODCLUST_STAGE_START: u32 = 1;
/// Iterating. The total is the iteration limit, and most fits stop well short of it.
pub const ODCLUST_STAGE_ITERATE: u32 = 2;
/// Labelling the rows.
pub const ODCLUST_STAGE_LABEL: u32 = 3;
/// Refitting resamples, for the stability of segments.
pub const ODCLUST_STAGE_RESAMPLE: u32 = 4;

/// Is told that `done` of the `total` steps of an `ODCLUST_STAGE_` have finished, and returns true
/// to cancel the call. It must return: no `longjmp` or C++ exception may leave it.
pub type OdclustProgress = Option<
    unsafe extern "C" fn(stage: u32, done: usize, total: usize, context: *mut c_void) -> bool,
>;

thread_local! {
    static CALLBACK: Cell<(OdclustProgress, *mut c_void)> = const { Cell::new((None, null_mut())) };
}

/// Sets the callback for this thread's later calls, or removes it if `callback` is null.
///
/// It runs on this thread, with `context`, after each step and otherwise about every 50 ms. A brief
/// call may never run it. Calls that it makes to the library do not run it again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_set_progress(callback: OdclustProgress, context: *mut c_void) {
    CALLBACK.set((callback, context));
}

/// Runs `job` with this thread's callback. An `n_threads` of 0 uses the available cores.
pub fn with_runtime<R>(n_threads: usize, job: impl FnOnce(&Runtime) -> R) -> R {
    let runtime = if n_threads == 0 { Runtime::new() } else { Runtime::new().threads(n_threads) };
    if CALLBACK.get().0.is_none() {
        return job(&runtime);
    }
    let is_cancelled = Cell::new(false);
    let notify = |stage, done, total| {
        is_cancelled.set(is_cancelled.get() || call_back(stage, done, total));
        is_cancelled.get()
    };
    let report = |Progress { stage, done, total }| {
        notify(stage_constant(stage), done, total);
    };
    let should_cancel = || notify(ODCLUST_STAGE_BUSY, 0, 0);
    job(&runtime.on_progress(&report).cancel_when(&should_cancel))
}

fn call_back(stage: u32, done: usize, total: usize) -> bool {
    thread_local!(static IS_RUNNING: Cell<bool> = const { Cell::new(false) });
    let (Some(callback), context) = CALLBACK.get() else { return false };
    if IS_RUNNING.replace(true) {
        return false;
    }
    // SAFETY: whoever set the callback vouches for it and its context until it is removed.
    let cancels = unsafe { callback(stage, done, total, context) };
    IS_RUNNING.set(false);
    cancels
}

fn stage_constant(stage: Stage) -> u32 {
    match stage {
        Stage::Start => ODCLUST_STAGE_START,
        Stage::Iterate => ODCLUST_STAGE_ITERATE,
        Stage::Label => ODCLUST_STAGE_LABEL,
        Stage::Resample => ODCLUST_STAGE_RESAMPLE,
    }
}
