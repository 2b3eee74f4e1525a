//! The C interface. Its doc comments are the text of `odclust.h`, so they speak C.

#![allow(unsafe_code)]

mod bytes;
mod choice;
mod fit;
mod kept;
mod message;
mod model;
mod options;
mod paper;
mod pointers;
mod predict;
mod progress;
mod rows;
mod segment;
mod sized;
mod status;
mod stream;
mod table;

use std::ffi::c_char;

/// The library's version, as major.minor.patch.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
