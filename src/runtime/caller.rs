//! The thread that made a call. It runs the callbacks, and either does the work or watches workers.

use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use super::pool::{Lease, Pools};
use super::{Progress, Runtime};
use crate::error::Result;

const POLL_INTERVAL: Duration = Duration::from_millis(50);

pub(super) enum Message {
    Progress(Progress),
    Call(Box<dyn FnOnce() + Send>),
    /// The workers have finished what they were handed.
    Done,
}

pub(super) struct Caller<'a> {
    runtime: Runtime<'a>,
    threads: usize,
    cancelled: &'a AtomicBool,
    pub sender: Sender<Message>,
    messages: Receiver<Message>,
    lease: OnceCell<Lease<'static>>,
    next_poll: Cell<Instant>,
    /// A callback's panic, held until the work has stopped.
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

impl<'a> Caller<'a> {
    pub fn new(runtime: Runtime<'a>, threads: usize, cancelled: &'a AtomicBool) -> Result<Self> {
        let ((sender, messages), (lease, panic)) = (channel(), Default::default());
        let next_poll = Cell::new(Instant::now() + POLL_INTERVAL);
        let caller =
            Self { runtime, threads, cancelled, sender, messages, lease, next_poll, panic };
        caller.ask_for_workers()?;
        Ok(caller)
    }

    pub fn has_workers(&self) -> bool {
        self.lease.get().is_some()
    }

    /// Called often while this thread does the work. A long call that began when all workers were
    /// taken gets some here, once they are free.
    pub fn attend(&self) -> Result<()> {
        if Instant::now() < self.next_poll.get() {
            return Ok(());
        }
        self.poll();
        self.ask_for_workers()
    }

    /// Runs `work` on the workers, if there are any, and serves their messages until it ends.
    pub fn hand_over(&self, work: &mut (dyn FnMut() + Send)) {
        let Some(lease) = self.lease.get() else { return work() };
        let sender = &self.sender;
        lease.threads().in_place_scope(|scope| {
            scope.spawn(|_| {
                let outcome = catch_unwind(AssertUnwindSafe(work));
                drop(sender.send(Message::Done));
                outcome.unwrap_or_else(|panic| resume_unwind(panic));
            });
            loop {
                match self.messages.recv_timeout(POLL_INTERVAL) {
                    Ok(Message::Done) => return,
                    Ok(message) => self.serve(message),
                    Err(_) => self.poll(),
                }
            }
        });
    }

    pub fn serve(&self, message: Message) {
        self.unless_cancelled(|| match message {
            Message::Progress(progress) => {
                if let Some(callback) = self.runtime.on_progress {
                    callback(progress);
                }
            }
            Message::Call(task) => task(),
            Message::Done => {}
        });
        self.poll();
    }

    /// Gives the workers back, and lets a callback's panic go on.
    pub fn finish(self) {
        if let Some(panic) = self.panic.take() {
            resume_unwind(panic);
        }
    }

    fn ask_for_workers(&self) -> Result<()> {
        if self.threads > 1
            && !self.has_workers()
            && let Some(lease) = Pools::of_this_process().lease(self.threads)?
        {
            self.lease.get_or_init(|| lease);
        }
        Ok(())
    }

    fn poll(&self) {
        self.unless_cancelled(|| {
            if self.runtime.should_cancel.is_some_and(|predicate| predicate()) {
                self.cancelled.store(true, Ordering::Relaxed);
            }
        });
        self.next_poll.set(Instant::now() + POLL_INTERVAL);
    }

    fn unless_cancelled(&self, callback: impl FnOnce()) {
        if !self.cancelled.load(Ordering::Relaxed)
            && let Err(panic) = catch_unwind(AssertUnwindSafe(callback))
        {
            self.panic.set(Some(panic));
            self.cancelled.store(true, Ordering::Relaxed);
        }
    }
}
