//! What the environment's variables and the machine decide.

use super::Level;
use super::level::chosen_level;
use crate::error::Result;

/// The variables, as they were when a call began.
///
/// Reading one while another thread calls C's `setenv` can crash. So only this reads them, and the
/// Python adapter has it do so while it holds the GIL.
#[derive(Clone, Copy)]
pub struct Environment {
    pub(super) level: Level,
    thread_limit: usize,
}

impl Environment {
    /// Skips the variables that limit threads unless `default_threads` will be asked.
    pub fn read(needs_default_threads: bool) -> Result<Self> {
        let simd = std::env::var("ODCLUST_SIMD").unwrap_or_default();
        let limits = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"]
            .into_iter()
            .filter(|_| needs_default_threads)
            .filter_map(|name| std::env::var(name).ok())
            // OpenMP allows a list with one entry for each level of nesting.
            .filter_map(|value| value.split(',').next()?.trim().parse::<usize>().ok())
            .filter(|&limit| limit > 0);
        let thread_limit = limits.min().unwrap_or(usize::MAX);
        Ok(Self { level: chosen_level(&simd)?, thread_limit })
    }

    /// The cores this process may use, capped by the variables that joblib and others set.
    pub fn default_threads(self) -> usize {
        usable_cores().min(self.thread_limit)
    }
}

pub fn usable_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
