//! Turns errors and panics into a status and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Error, Result};

/// How a call ended. A later release may add failures.
#[repr(C)]
pub enum OdclustStatus {
    /// Success.
    Ok = 0,
    /// A pointer, a size, the data or an option is not valid.
    InvalidInput = 1,
    /// The request is past a documented limit.
    LimitExceeded = 2,
    /// An allocation failed.
    OutOfMemory = 3,
    /// The file is not a model that this release can read.
    InvalidModel = 4,
    /// A file could not be read or written.
    IoError = 5,
    /// Threads could not be started, or odclust has a bug.
    InternalError = 6,
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Why this thread's latest failed call failed, or "". Valid until its next failure.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub fn c_string(text: impl ToString) -> CString {
    CString::new(text.to_string().replace('\0', "\\0")).unwrap_or_default()
}

pub fn status_of(call: impl FnOnce() -> Result<()>) -> OdclustStatus {
    let error = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(())) => return OdclustStatus::Ok,
        Ok(Err(error)) => error.into_public(),
        Err(_) => Error::Internal("a panic".into()),
    };
    // The slot is gone if the call comes from an exit handler; the status still tells.
    let _ = LAST_ERROR.try_with(|message| message.replace(c_string(&error)));
    match error {
        Error::InvalidInput(_) | Error::Refused { .. } => OdclustStatus::InvalidInput,
        Error::LimitExceeded(_) => OdclustStatus::LimitExceeded,
        Error::OutOfMemory { .. } => OdclustStatus::OutOfMemory,
        Error::InvalidModel(_) => OdclustStatus::InvalidModel,
        Error::Io { .. } => OdclustStatus::IoError,
        Error::Cancelled | Error::Internal(_) => OdclustStatus::InternalError,
    }
}
