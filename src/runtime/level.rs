//! Choosing the instruction set at run time.

use fearless_simd::Level;

use crate::error::{Error, Result};

/// The levels that this machine can run, slowest first.
pub fn available_levels() -> impl Iterator<Item = (&'static str, Level)> {
    let detected = Level::new();
    [
        ("portable", Some(Level::fallback())),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        ("avx2", detected.as_avx2().map(Level::Avx2)),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        ("avx512", detected.as_avx512().map(Level::Avx512)),
        #[cfg(target_arch = "aarch64")]
        ("neon", detected.as_neon().map(Level::Neon)),
    ]
    .into_iter()
    .filter_map(|(name, level)| Some((name, level?)))
}

/// The fastest level, or the one that `wanted`, the value of `ODCLUST_SIMD`, names.
pub fn chosen_level(wanted: &str) -> Result<Level> {
    let found = available_levels().filter(|&(name, _)| wanted.is_empty() || wanted == name).last();
    found.map(|(_, level)| level).ok_or_else(|| {
        let names: Vec<_> = available_levels().map(|(name, _)| name).collect();
        let names = names.join(", ");
        Error::InvalidInput(format!("ODCLUST_SIMD is {wanted:?}, but this machine has: {names}"))
    })
}
