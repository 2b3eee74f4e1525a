//! Thread pools that are reused between calls and rebuilt after a fork.

use std::sync::{Arc, Mutex};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

/// Pools of other sizes are dropped, so that varying the thread count does not pile up threads.
const POOLS_KEPT: usize = 3;

struct Cache {
    process: u32,
    /// Least recently used first.
    pools: Vec<Arc<ThreadPool>>,
}

static CACHE: Mutex<Cache> = Mutex::new(Cache { process: 0, pools: Vec::new() });

/// The cores this process may use, capped by the variables that joblib and others set.
pub fn default_threads() -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"]
        .into_iter()
        .filter_map(|name| std::env::var(name).ok())
        // OpenMP allows a list with one entry for each level of nesting.
        .filter_map(|value| value.split(',').next()?.trim().parse::<usize>().ok())
        .filter(|&limit| limit > 0)
        .fold(cores, usize::min)
}

pub fn with_threads(threads: usize) -> Result<Arc<ThreadPool>> {
    // Never wait for the lock: after a fork, the thread that holds it may no longer exist.
    let Ok(mut cache) = CACHE.try_lock() else {
        return build(threads);
    };
    if cache.process != std::process::id() {
        // The parent's workers do not exist here, and dropping their pools would signal them.
        std::mem::forget(std::mem::take(&mut cache.pools));
        cache.process = std::process::id();
    }
    let pool = match cache.pools.iter().position(|pool| pool.current_num_threads() == threads) {
        Some(index) => cache.pools.remove(index),
        None => build(threads)?,
    };
    if cache.pools.len() == POOLS_KEPT {
        cache.pools.remove(0);
    }
    cache.pools.push(Arc::clone(&pool));
    Ok(pool)
}

fn build(threads: usize) -> Result<Arc<ThreadPool>> {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|index| format!("odclust-{index}"))
        .build()
        .map(Arc::new)
        .map_err(|error| Error::Internal(format!("could not start {threads} threads: {error}")))
}
