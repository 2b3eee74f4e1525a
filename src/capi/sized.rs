//! Option structs that start with their own size, so that they can grow.

use super::pointers::check;
use crate::Result;
use crate::error::ensure;

/// A `repr(C)` struct whose first field is its size in the caller's header. New fields go at the
/// end and leave no padding there, so that the size tells which ones exist.
pub trait Growing: Default {
    /// The size in the first release that had the struct.
    const OLDEST_SIZE: usize;
    /// The function that fills it.
    const INIT: &str;

    /// Writes the defaults to the `size` bytes at `pointer`.
    unsafe fn init(pointer: *mut Self, size: usize) -> Result<()> {
        check(pointer, "options")?;
        Self::check_size(size)?;
        let defaults = Self::default();
        // SAFETY: the caller vouches for `size` bytes, which were checked to be no more than ours.
        unsafe {
            pointer.cast::<u8>().copy_from((&raw const defaults).cast(), size);
            pointer.cast::<usize>().write(size);
        }
        Ok(())
    }

    /// Fields that the caller's header lacks keep their defaults, as all do for a null pointer.
    unsafe fn read(pointer: *const Self) -> Result<Self> {
        let mut options = Self::default();
        if !pointer.is_null() {
            check(pointer, "options")?;
            // SAFETY: the pointer was checked, and every version of the struct starts with its size.
            let size = unsafe { pointer.cast::<usize>().read() };
            Self::check_size(size)?;
            // SAFETY: `size` is the caller's struct's, and was checked to be no more than ours.
            unsafe { (&raw mut options).cast::<u8>().copy_from(pointer.cast(), size) };
        }
        Ok(options)
    }

    fn check_size(size: usize) -> Result<()> {
        ensure!(
            size >= Self::OLDEST_SIZE,
            "options.size is only {size}: call {}(&options, sizeof options)",
            Self::INIT
        );
        ensure!(
            size <= size_of::<Self>(),
            "options.size is {size}: the options are not initialized, or odclust.h is newer than the library"
        );
        Ok(())
    }
}
