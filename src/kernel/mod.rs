//! The only SIMD in the crate.
//!
//! Each kernel is written once over 64-byte vectors and compiled for every level. A distance is
//! always summed in one lane, from squared differences in column order. So a row's result does not
//! depend on its neighbours, and all levels with fused multiply-add agree bit for bit.

/// Runs `$body` compiled for the level, with `$simd` bound to the level's token.
macro_rules! dispatch {
    ($level:expr, $simd:ident => $body:expr) => {{
        use fearless_simd::Simd as _;
        match $level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Avx512($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Avx2($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            _ => {
                let $simd = fearless_simd::Fallback::new();
                $body
            }
        }
    }};
}

#[cfg(target_arch = "x86_64")]
mod avx512;
mod distance;
mod estimate;
mod missing;
mod mixture;
mod moments;
mod nearest;
#[cfg(target_arch = "aarch64")]
mod neon;
mod observed;
mod panel;
mod prices;
mod product;
mod ranking;
#[cfg(test)]
mod ranking_tests;
mod sparse;
#[cfg(test)]
mod tests;
mod vector;

pub(crate) use distance::{GROUP, squared_distance, wide_distance};
pub(crate) use estimate::{RoundedCenters, estimates_pay};
pub(crate) use mixture::Components;
pub(crate) use moments::{Member, Moments};
pub(crate) use nearest::{Cost, PreparedCenters};
pub(crate) use observed::{Component, Measured, ObservedMixture};
pub(crate) use panel::Panel;
pub(crate) use prices::{cheapest, lower_floors, widen_to_costs};
pub(crate) use ranking::{Ranker, Ranks};
pub(crate) use sparse::SparseCenters;
