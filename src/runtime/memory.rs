//! Allocations that grow with the input. They fail with an error, where `Vec` would abort.

use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;

use crate::error::{Error, Result};

pub fn exhausted<T>(len: usize) -> Error {
    Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()) }
}

/// Zeroed memory whose pages are first touched by whichever thread fills them.
pub fn zeros<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| exhausted::<T>(len))
}

pub fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| exhausted::<T>(len))?;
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

pub fn copy<T: Copy>(values: &[T]) -> Result<Vec<T>> {
    collect(values.iter().copied())
}

pub fn filled<T: Copy>(value: T, len: usize) -> Result<Vec<T>> {
    collect(std::iter::repeat_n(value, len))
}

/// Like [`collect`], for items that can fail.
pub fn try_collect<T>(items: impl ExactSizeIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut values = with_capacity(items.len())?;
    for item in items {
        values.push(item?);
    }
    Ok(values)
}

pub fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<()> {
    values.try_reserve(more).map_err(|_| exhausted::<T>(values.len().saturating_add(more)))
}

pub fn append<T: Copy>(values: &mut Vec<T>, more: &[T]) -> Result<()> {
    reserve(values, more.len())?;
    values.extend_from_slice(more);
    Ok(())
}

/// Checks that this much could be allocated, ahead of library code that would abort without it.
pub fn check_room(bytes: usize) -> Result<()> {
    // An allocation that nothing looks at may be optimised away.
    with_capacity::<u8>(bytes).map(|room| drop(std::hint::black_box(room)))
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
