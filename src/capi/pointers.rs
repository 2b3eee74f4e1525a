//! Checked views of the caller's memory.
//!
//! Null, misaligned and oversized arguments are errors. What cannot be checked, and what every
//! unsafe function here requires, is that any other pointer leads to as many values as is said.

use std::ffi::{CStr, c_char};
use std::path::Path;

use crate::error::ensure;
use crate::runtime::memory;
use crate::{Error, Result};

pub fn unknown(name: &str, value: impl std::fmt::Display) -> Error {
    Error::InvalidInput(format!("{name} is {value}, which is not one of its constants"))
}

pub fn check<T>(pointer: *const T, name: &str) -> Result<()> {
    ensure!(!pointer.is_null(), "{name} is a null pointer");
    ensure!(pointer.is_aligned(), "{name} is not aligned to {} bytes", align_of::<T>());
    Ok(())
}

pub unsafe fn reference<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    check(pointer, name)?;
    // SAFETY: it is aligned and not null, and the caller vouches for its target.
    Ok(unsafe { &*pointer })
}

pub unsafe fn slice<'a, T>(pointer: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    // C has no other way to point to an empty array.
    if pointer.is_null() && len == 0 {
        return Ok(&[]);
    }
    check(pointer, name)?;
    ensure!(len <= isize::MAX as usize / size_of::<T>(), "the size of {name} overflows");
    // SAFETY: alignment and size are checked, and the caller vouches for the length.
    Ok(unsafe { std::slice::from_raw_parts(pointer, len) })
}

pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    check(pointer, name)?;
    // SAFETY: it is not null, and the caller vouches that the text ends.
    let text = unsafe { CStr::from_ptr(pointer) };
    text.to_str().map_err(|_| {
        Error::InvalidInput(format!("{name} is not UTF-8: {:.60}", text.to_string_lossy()))
    })
}

pub unsafe fn texts(pointer: *const *const c_char, len: usize, name: &str) -> Result<Vec<String>> {
    // SAFETY: the caller vouches for `len` C strings.
    unsafe {
        let all = slice(pointer, len, name)?.iter();
        memory::try_collect(all.map(|&one| text(one, name).map(String::from)))
    }
}

pub unsafe fn path<'a>(pointer: *const c_char) -> Result<&'a Path> {
    check(pointer, "path")?;
    // SAFETY: it is not null, and the caller vouches that the text ends.
    let text = unsafe { CStr::from_ptr(pointer) };
    #[cfg(unix)]
    let text = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(text.to_bytes());
    #[cfg(not(unix))]
    let text = text.to_str().map_err(|_| Error::InvalidInput("path is not UTF-8".into()))?;
    Ok(Path::new(text))
}

/// Checks `out`, and only then computes its values. It may be uninitialised, so it is no slice.
pub unsafe fn fill<T>(
    out: *mut T,
    name: &str,
    compute: impl FnOnce() -> Result<Vec<T>>,
) -> Result<()> {
    check(out, name)?;
    let values = compute()?;
    // SAFETY: the caller vouches for the room, and `values` is our own, so apart from it.
    unsafe { out.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
    Ok(())
}

/// Stores a new handle in `out`, or null on failure, so that the caller can always free it.
pub unsafe fn create<T>(
    out: *mut *mut T,
    name: &str,
    build: impl FnOnce() -> Result<T>,
) -> Result<()> {
    check(out, name)?;
    // SAFETY: `out` was checked.
    unsafe { out.write(std::ptr::null_mut()) };
    let handle = Box::into_raw(Box::new(build()?));
    // SAFETY: `out` was checked.
    unsafe { out.write(handle) };
    Ok(())
}

pub unsafe fn destroy<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: handles come only from `create`, and the caller frees each once.
        drop(unsafe { Box::from_raw(handle) });
    }
}
