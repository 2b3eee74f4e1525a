//! How work runs: threads, progress and cancellation.

mod context;
mod pool;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use context::Message;
pub(crate) use context::{Context, items_per_task};

use crate::error::{Error, Result, ensure};
use crate::kernel;

const MAX_THREADS: usize = 1024;
const POLL_INTERVAL: Duration = Duration::from_millis(50);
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
/// Both callbacks run on the calling thread.
///
/// ```
/// let show = |progress: odclust::Progress| eprintln!("{progress:?}");
/// let runtime = odclust::Runtime::new().threads(2).on_progress(&show);
/// ```
#[derive(Clone, Copy, Default)]
pub struct Runtime<'a> {
    threads: Option<usize>,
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

    /// Polls `predicate` at least every 50 ms, and fails with [`Error::Cancelled`] once it holds.
    #[must_use]
    pub fn cancel_when(self, predicate: &'a dyn Fn() -> bool) -> Self {
        Self { should_cancel: Some(predicate), ..self }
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
        let level = kernel::chosen_level()?;
        let cancelled = &AtomicBool::new(false);
        let watched = self.on_progress.is_some() || self.should_cancel.is_some();
        if work < SMALL_WORK || (self.threads == Some(1) && !watched) {
            return contain_panics(
                job,
                Context { level, parallel: false, cancelled, caller: None },
            );
        }
        let threads = self.threads.unwrap_or_else(pool::default_threads);
        let (caller, messages) = channel();
        let context = Context { level, parallel: threads > 1, cancelled, caller: Some(caller) };
        let mut result = Err(Error::Cancelled);
        pool::with_threads(threads)?.in_place_scope(|scope| {
            scope.spawn(|_| result = contain_panics(job, context));
            self.watch(messages, cancelled);
        });
        if cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { result }
    }

    /// Serves the job until it drops its end of the channel.
    fn watch(&self, messages: Receiver<Message>, cancelled: &AtomicBool) {
        loop {
            match messages.recv_timeout(POLL_INTERVAL) {
                Err(RecvTimeoutError::Disconnected) => return,
                _ if cancelled.load(Ordering::Relaxed) => continue,
                Err(RecvTimeoutError::Timeout) => {}
                Ok(Message::Progress(progress)) => {
                    if let Some(callback) = self.on_progress {
                        callback(progress);
                    }
                }
                #[cfg(feature = "python")]
                Ok(Message::Call(task)) => task(),
            }
            if self.should_cancel.is_some_and(|predicate| predicate()) {
                cancelled.store(true, Ordering::Relaxed);
            }
        }
    }
}

fn contain_panics<R>(job: impl FnOnce(&Context) -> Result<R>, context: Context) -> Result<R> {
    catch_unwind(AssertUnwindSafe(|| job(&context))).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(Error::Internal(text.to_owned()))
    })
}
