//! Memory that the library hands out, and keeps alive until its handle is freed.

use std::any::Any;
use std::ffi::{CString, c_char};

use super::pointers::{create, destroy};
use crate::Result;

/// Owns the values behind the pointers that it returns. Moving it leaves them where they are.
#[derive(Default)]
pub struct Kept(Vec<Box<dyn Any>>);

impl Kept {
    pub fn array<T: 'static>(&mut self, values: Vec<T>) -> *const T {
        let first = values.as_ptr();
        self.0.push(Box::new(values));
        first
    }

    pub fn text(&mut self, text: impl ToString) -> *const c_char {
        self.array(c_string(text).into_bytes_with_nul()).cast()
    }
}

pub fn c_string(text: impl ToString) -> CString {
    CString::new(text.to_string().replace('\0', "\\0")).unwrap_or_default()
}

/// A struct that C reads, and the memory that its fields point to. C gets a pointer to the first.
#[repr(C)]
pub struct Owned<V> {
    pub view: V,
    _kept: Kept,
}

impl<V> Owned<V> {
    pub fn new(build: impl FnOnce(&mut Kept) -> V) -> Self {
        let mut kept = Kept::default();
        Self { view: build(&mut kept), _kept: kept }
    }

    /// Like [`create`]. Only [`Owned::destroy`] may free the result.
    pub unsafe fn create(
        out: *mut *mut V,
        name: &str,
        build: impl FnOnce() -> Result<Self>,
    ) -> Result<()> {
        // SAFETY: `view` is the first field, so a pointer to the whole is also one to the view.
        unsafe { create(out.cast::<*mut Self>(), name, build) }
    }

    pub unsafe fn destroy(view: *mut V) {
        // SAFETY: the caller vouches that this is null, or is from `create` and is freed once.
        unsafe { destroy(view.cast::<Self>()) }
    }
}
