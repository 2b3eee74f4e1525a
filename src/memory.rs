//! Allocations that grow with the input. They fail with an error, where `Vec` would abort.

use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;

use crate::error::{Error, Result};

fn out_of_memory<T>(len: usize) -> Error {
    Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()) }
}

/// Zeroed memory whose pages are first touched by whichever thread fills them.
pub fn zeros<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| out_of_memory::<T>(len))
}

pub fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| out_of_memory::<T>(len))?;
    Ok(values)
}

/// Collects into room for the most items that the iterator says it can yield.
pub fn collect<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let items = items.into_iter();
    let (least, most) = items.size_hint();
    let mut values = with_capacity(most.unwrap_or(least))?;
    values.extend(items);
    Ok(values)
}

/// Zeroed memory that starts on a cache line, so that no vector load straddles two.
pub struct Aligned<T> {
    values: Vec<T>,
    start: usize,
}

impl<T: Zeroable> Aligned<T> {
    pub fn zeros(len: usize) -> Result<Self> {
        const CACHE_LINE: usize = 64;
        let slack = CACHE_LINE / size_of::<T>();
        let mut values: Vec<T> = zeros(len.saturating_add(slack))?;
        let start = values.as_ptr().align_offset(CACHE_LINE).min(slack);
        values.truncate(start + len);
        Ok(Self { values, start })
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.values[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[self.start..]
    }
}
