//! Worker threads. A pool serves one call at a time, so no call ever queues behind another.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use once_cell::race::OnceBox;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::environment::usable_cores;
use crate::error::{Error, Result};

/// With one, a prediction beside a fit would get no workers. More would only take turns.
const WORKERS_PER_CORE: usize = 2;
/// Rust's default. Left unset, it would be looked up in the environment.
const STACK_BYTES: usize = 2 << 20;

struct Pool {
    threads: ThreadPool,
    /// Dropped after `threads`, which tells the workers to finish.
    _workers: Workers,
}

/// Waits for its threads when dropped, so that those of a new pool do not add to them.
struct Workers(Vec<JoinHandle<()>>);

impl Drop for Workers {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|worker| drop(worker.join()));
    }
}

impl Pool {
    fn start(size: usize) -> Result<Self> {
        let mut workers = Workers(Vec::new());
        let threads = ThreadPoolBuilder::new()
            .num_threads(size)
            .spawn_handler(|worker| {
                let named = thread::Builder::new().name(format!("odclust-{}", worker.index()));
                workers.0.push(named.stack_size(STACK_BYTES).spawn(|| worker.run())?);
                Ok(())
            })
            .build()
            .map_err(|error| Error::Internal(format!("could not start {size} threads: {error}")))?;
        Ok(Self { threads, _workers: workers })
    }

    fn size(&self) -> usize {
        self.threads.current_num_threads()
    }
}

#[derive(Default)]
struct Stock {
    /// The workers that calls hold.
    leased: usize,
    /// Least recently used first.
    idle: Vec<Pool>,
}

/// The pools of one process.
pub struct Pools {
    process: u32,
    budget: usize,
    stock: Mutex<Stock>,
    /// A fork copies neither the workers nor a thread that holds the lock. So the child leaves all
    /// this untouched, and starts afresh here.
    after_fork: OnceBox<Pools>,
}

impl Pools {
    fn new(budget: usize) -> Self {
        let (stock, after_fork) = Default::default();
        Self { process: std::process::id(), budget, stock, after_fork }
    }

    pub fn of_this_process() -> &'static Self {
        // Unlike `OnceLock`, this has no lock that a fork could leave held.
        static FIRST: OnceBox<Pools> = OnceBox::new();
        let fresh = || Box::new(Self::new(WORKERS_PER_CORE * usable_cores()));
        let mut latest = FIRST.get_or_init(fresh);
        while let Some(later) = latest.after_fork.get() {
            latest = later;
        }
        if latest.process == std::process::id() {
            latest
        } else {
            latest.after_fork.get_or_init(fresh)
        }
    }

    /// A pool of `size` workers, or `None` while other calls hold the whole budget.
    pub fn lease(&self, size: usize) -> Result<Option<Lease<'_>>> {
        let mut stock = self.stock();
        if stock.leased >= self.budget {
            return Ok(None);
        }
        stock.leased += size;
        if let Some(index) = stock.idle.iter().rposition(|pool| pool.size() == size) {
            return Ok(Some(Lease { owner: self, pool: Some(stock.idle.remove(index)) }));
        }
        let room = self.budget.saturating_sub(stock.leased);
        let mut surplus = Vec::new();
        while stock.idle.iter().map(Pool::size).sum::<usize>() > room {
            surplus.push(stock.idle.remove(0));
        }
        // Threads end and start outside the lock.
        drop(stock);
        drop(surplus);
        let pool = Pool::start(size).inspect_err(|_| self.stock().leased -= size)?;
        Ok(Some(Lease { owner: self, pool: Some(pool) }))
    }

    fn stock(&self) -> MutexGuard<'_, Stock> {
        self.stock.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The sole use of a pool, until this is dropped.
pub struct Lease<'a> {
    owner: &'a Pools,
    pool: Option<Pool>,
}

impl Lease<'_> {
    pub fn threads(&self) -> &ThreadPool {
        &self.pool.as_ref().expect("only `drop` takes the pool").threads
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        let Some(pool) = self.pool.take() else { return };
        let mut stock = self.owner.stock();
        stock.leased -= pool.size();
        stock.idle.push(pool);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worker_ids(lease: &Lease) -> Vec<thread::ThreadId> {
        lease.threads().broadcast(|_| thread::current().id())
    }

    #[test]
    fn calls_share_no_worker_and_get_none_past_the_budget() {
        let pools = Pools::new(4);
        let [first, second] = [2, 2].map(|size| pools.lease(size).unwrap().unwrap());
        let returned = worker_ids(&second);
        assert!(worker_ids(&first).iter().all(|id| !returned.contains(id)));
        assert!(pools.lease(2).unwrap().is_none());
        drop(second);
        assert_eq!(worker_ids(&pools.lease(2).unwrap().unwrap()), returned);
    }

    #[test]
    fn idle_pools_make_room_for_other_sizes() {
        let pools = Pools::new(5);
        for (size, kept) in [(2, vec![2]), (3, vec![2, 3]), (9, vec![9]), (2, vec![2])] {
            assert_eq!(worker_ids(&pools.lease(size).unwrap().unwrap()).len(), size);
            assert_eq!(pools.stock().idle.iter().map(Pool::size).collect::<Vec<_>>(), kept);
        }
    }
}
