//! What running work sees: its SIMD level, its parallelism and its line to the caller.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;

use rayon::prelude::*;
use send_wrapper::SendWrapper;

use super::caller::{Caller, Message};
use super::{Level, Progress, Stage, memory};
use crate::error::{Error, Result};

/// All parallelism goes through here, in shapes that do not depend on the thread count.
pub struct Context<'a> {
    pub level: Level,
    cancelled: &'a AtomicBool,
    /// Work that has no callbacks and wants no workers has none.
    line: Option<Line<'a>>,
}

/// The two ways to the caller.
struct Line<'a> {
    from_itself: SendWrapper<&'a Caller<'a>>,
    from_workers: &'a Sender<Message>,
}

impl<'a> Context<'a> {
    pub(super) fn new(level: Level, cancelled: &'a AtomicBool, caller: Option<&'a Caller>) -> Self {
        let line = caller.map(|caller| Line {
            from_itself: SendWrapper::new(caller),
            from_workers: &caller.sender,
        });
        Self { level, cancelled, line }
    }

    /// The caller, if this is its thread.
    fn caller(&self) -> Option<&Caller<'a>> {
        self.line.as_ref().filter(|line| line.from_itself.valid()).map(|line| *line.from_itself)
    }

    fn is_parallel(&self) -> bool {
        self.line.is_some() && self.caller().is_none_or(Caller::has_workers)
    }

    /// Runs `work` on the call's workers if it has any, and otherwise here.
    pub(super) fn on_workers<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        let (mut work, mut result) = (Some(work), None);
        let mut run = || result = work.take().map(|work| work());
        match self.caller() {
            Some(caller) => caller.hand_over(&mut run),
            None => run(),
        }
        result.expect("the work has run")
    }

    pub fn check_cancelled(&self) -> Result<()> {
        self.caller().map_or(Ok(()), Caller::attend)?;
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub fn report(&self, stage: Stage, done: usize, total: usize) {
        self.send(Message::Progress(Progress { stage, done, total }));
    }

    /// Runs `task` on the thread that started the work, where Python's signals arrive.
    pub fn on_caller<R: Send + 'static>(
        &self,
        task: impl FnOnce() -> R + Send + 'static,
    ) -> Result<R> {
        let (reply, replied) = std::sync::mpsc::channel();
        self.send(Message::Call(Box::new(move || drop(reply.send(task())))));
        replied.recv().map_err(|_| Error::Cancelled)
    }

    fn send(&self, message: Message) {
        if let Some(caller) = self.caller() {
            caller.serve(message);
        } else if let Some(line) = &self.line {
            // The caller outlives the work, so this cannot fail.
            drop(line.from_workers.send(message));
        }
    }

    /// Applies `task` to each item. Results keep their order, and the earliest error wins.
    pub fn map<I: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        task: impl Fn(I) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let checked = |item| self.check_cancelled().and_then(|()| task(item));
        let items = memory::collect(items)?;
        if !self.is_parallel() {
            return memory::try_collect(items.into_iter().map(checked));
        }
        let mut results = memory::with_capacity(items.len())?;
        let tasks = items.into_par_iter().with_max_len(1).map(checked);
        self.on_workers(|| tasks.collect_into_vec(&mut results));
        memory::try_collect(results.into_iter())
    }

    /// Summarises pieces of `range` no longer than `grain`, and merges them along a fixed tree.
    pub fn reduce<R: Send>(
        &self,
        range: Range<usize>,
        grain: usize,
        summarize: &(impl Fn(Range<usize>) -> Result<R> + Sync),
        merge: &(impl Fn(&mut R, R) -> Result<()> + Sync),
    ) -> Result<R> {
        self.check_cancelled()?;
        if range.len() <= grain.max(1) {
            return summarize(range);
        }
        let middle = range.start + range.len() / 2;
        let (left, right) = self.join(
            || self.reduce(range.start..middle, grain, summarize, merge),
            || self.reduce(middle..range.end, grain, summarize, merge),
        );
        let mut merged = left?;
        merge(&mut merged, right?)?;
        Ok(merged)
    }

    pub fn join<A: Send, B: Send>(
        &self,
        left: impl FnOnce() -> A + Send,
        right: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        if self.is_parallel() {
            self.on_workers(|| rayon::join(left, right))
        } else {
            (left(), right())
        }
    }
}

/// How many items of the given cost in arithmetic operations make one task: enough to hide the
/// scheduling, and few enough to notice cancellation within a millisecond or so.
pub fn items_per_task(cost: usize) -> usize {
    ((1 << 21) / cost.max(1)).max(1)
}
