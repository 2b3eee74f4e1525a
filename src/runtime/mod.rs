//! How work runs: threads, progress, cancellation, the instruction set, memory and seeds.

mod bytes;
mod caller;
mod context;
mod environment;
mod level;
pub(crate) mod memory;
mod output;
mod pool;
mod random;
#[cfg(test)]
mod tests;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use bytes::{decode, encode};
use caller::Caller;
pub(crate) use context::{Context, items_per_task};
pub(crate) use environment::Environment;
pub(crate) use fearless_simd::Level;
pub(crate) use level::available_levels;
pub(crate) use memory::Aligned;
pub(crate) use output::write_file;
pub(crate) use random::{Seed, indices_at};

use crate::error::{Error, Result, ensure};

const MAX_THREADS: usize = 1024;
/// Fewer arithmetic operations than this take less time than waking a pool.
const SMALL_WORK: f64 = 1e6;

/// A part of a fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Looking for starting centres.
    Start,
    /// Iterating. The total is the iteration limit, and most fits stop well short of it.
    Iterate,
    /// Labelling the rows.
    Label,
    /// Refitting resamples, for the stability of segments.
    Resample,
}

/// How far a stage has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The stage under way.
    pub stage: Stage,
    /// The steps finished.
    pub done: usize,
    /// The most steps that the stage can take.
    pub total: usize,
}

/// How to run a call. No setting here changes a result.
///
/// Both callbacks run on the calling thread, and may call this crate. A call never waits for
/// another's threads: while others hold two workers for each core, it works on the calling thread.
///
/// ```
/// let show = |progress: odclust::Progress| eprintln!("{progress:?}");
/// let runtime = odclust::Runtime::new().threads(2).on_progress(&show);
/// ```
#[derive(Clone, Copy, Default)]
pub struct Runtime<'a> {
    threads: Option<usize>,
    environment: Option<Environment>,
    on_progress: Option<&'a dyn Fn(Progress)>,
    should_cancel: Option<&'a dyn Fn() -> bool>,
}

impl std::fmt::Debug for Runtime<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Runtime").field("threads", &self.threads).finish_non_exhaustive()
    }
}

impl<'a> Runtime<'a> {
    /// Uses the available cores, capped by `RAYON_NUM_THREADS` and `OMP_NUM_THREADS`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this many threads, from 1 to 1024.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Calls `callback` as a fit advances.
    #[must_use]
    pub fn on_progress(self, callback: &'a dyn Fn(Progress)) -> Self {
        Self { on_progress: Some(callback), ..self }
    }

    /// Polls `predicate` about every 50 ms, and fails with [`Error::Cancelled`] once it holds.
    #[must_use]
    pub fn cancel_when(self, predicate: &'a dyn Fn() -> bool) -> Self {
        Self { should_cancel: Some(predicate), ..self }
    }

    /// For calls that must not read the environment's variables themselves.
    pub(crate) fn in_environment(environment: Environment, threads: Option<usize>) -> Self {
        Self { threads, environment: Some(environment), ..Self::default() }
    }

    pub(crate) fn run<R: Send>(&self, job: impl FnOnce(&Context) -> Result<R> + Send) -> Result<R> {
        self.run_sized(f64::INFINITY, job)
    }

    /// Like `run`, for a job that reports no progress and takes about `work` operations.
    pub(crate) fn run_sized<R: Send>(
        &self,
        work: f64,
        job: impl FnOnce(&Context) -> Result<R> + Send,
    ) -> Result<R> {
        if let Some(threads) = self.threads {
            ensure!(
                (1..=MAX_THREADS).contains(&threads),
                "n_threads must be from 1 to {MAX_THREADS}, got {threads}"
            );
        }
        let is_small = work < SMALL_WORK;
        let read = || Environment::read(self.threads.is_none() && !is_small);
        let environment = self.environment.map_or_else(read, Ok)?;
        let cancelled = &AtomicBool::new(false);
        let watched = self.on_progress.is_some() || self.should_cancel.is_some();
        let caller = if is_small || (self.threads == Some(1) && !watched) {
            None
        } else {
            let threads = self.threads.unwrap_or_else(|| environment.default_threads());
            Some(Caller::new(*self, threads, cancelled)?)
        };
        let result = {
            let context = Context::new(environment.level, cancelled, caller.as_ref());
            context.on_workers(|| contain_panics(job, &context))
        };
        if let Some(caller) = caller {
            caller.finish();
        }
        if cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { result }
    }
}

fn contain_panics<R>(job: impl FnOnce(&Context) -> Result<R>, context: &Context) -> Result<R> {
    catch_unwind(AssertUnwindSafe(|| job(context))).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(Error::Internal(text.to_owned()))
    })
}
