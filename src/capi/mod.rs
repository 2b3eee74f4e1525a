//! The C interface. Its doc comments are the text of `odclust.h`, so they speak C.

#![allow(unsafe_code)]

mod fit;
mod model;
mod options;
mod paper;
mod pointers;
mod status;

use std::ffi::c_char;

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn odclust_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
