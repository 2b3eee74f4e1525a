//! What running work sees: its SIMD level, its parallelism and its line to the caller.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;

use rayon::prelude::*;

use super::{Progress, Stage};
use crate::error::{Error, Result};
use crate::kernel::Level;
use crate::memory;

pub(super) enum Message {
    Progress(Progress),
    #[cfg(feature = "python")]
    Call(Box<dyn FnOnce() + Send>),
}

/// All parallelism goes through here, in shapes that do not depend on the thread count.
pub struct Context<'a> {
    pub level: Level,
    pub(super) parallel: bool,
    pub(super) cancelled: &'a AtomicBool,
    pub(super) caller: Option<Sender<Message>>,
}

impl Context<'_> {
    pub fn check_cancelled(&self) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub fn report(&self, stage: Stage, done: usize, total: usize) {
        self.send(Message::Progress(Progress { stage, done, total }));
    }

    /// Runs `task` on the thread that started the work, where Python's signals arrive.
    #[cfg(feature = "python")]
    pub fn on_caller<R: Send + 'static>(
        &self,
        task: impl FnOnce() -> R + Send + 'static,
    ) -> Result<R> {
        let (reply, replied) = std::sync::mpsc::channel();
        self.send(Message::Call(Box::new(move || drop(reply.send(task())))));
        replied.recv().map_err(|_| Error::Cancelled)
    }

    fn send(&self, message: Message) {
        if let Some(caller) = &self.caller {
            // The caller only stops listening when it is unwinding, and then nobody needs this.
            let _ = caller.send(message);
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
        if !self.parallel {
            return memory::try_collect(items.into_iter().map(checked));
        }
        let mut results = memory::with_capacity(items.len())?;
        items.into_par_iter().with_max_len(1).map(checked).collect_into_vec(&mut results);
        memory::try_collect(results.into_iter())
    }

    /// Summarises pieces of `range` no longer than `grain`, and merges them along a fixed tree.
    pub fn reduce<R: Send>(
        &self,
        range: Range<usize>,
        grain: usize,
        summarize: &(impl Fn(Range<usize>) -> Result<R> + Sync),
        merge: &(impl Fn(&mut R, R) + Sync),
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
        merge(&mut merged, right?);
        Ok(merged)
    }

    pub fn join<A: Send, B: Send>(
        &self,
        left: impl FnOnce() -> A + Send,
        right: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        if self.parallel { rayon::join(left, right) } else { (left(), right()) }
    }
}

/// How many items of the given cost in arithmetic operations make one task: enough to hide the
/// scheduling, and few enough to notice cancellation within a millisecond or so.
pub fn items_per_task(cost: usize) -> usize {
    ((1 << 21) / cost.max(1)).max(1)
}
