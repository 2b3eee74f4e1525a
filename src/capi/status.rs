//! Turns errors and panics into a status and a message.

use std::cell::RefCell;
use std::ffi::c_char;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::kept::Owned;
use super::message::OdclustMessage;
use crate::message::{Message, Term};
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
    /// The callback of `odclust_set_progress` returned true.
    Cancelled = 7,
}

thread_local! {
    static LAST_ERROR: RefCell<Option<Owned<OdclustMessage>>> = const { RefCell::new(None) };
}

/// Why this thread's latest failed call failed, or "". Valid until its next failure.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_last_error() -> *const c_char {
    let text = LAST_ERROR.try_with(|last| last.borrow().as_ref().map(|message| message.view.text));
    text.ok().flatten().unwrap_or(c"".as_ptr())
}

/// The same error in pieces, or null if no call has failed. Valid for as long.
#[unsafe(no_mangle)]
pub extern "C" fn odclust_last_error_message() -> *const OdclustMessage {
    let view = LAST_ERROR.try_with(|last| last.borrow().as_ref().map(|own| &raw const own.view));
    view.ok().flatten().unwrap_or(std::ptr::null())
}

pub fn status_of(call: impl FnOnce() -> Result<()>) -> OdclustStatus {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(())) => OdclustStatus::Ok,
        Ok(Err(error)) => record(error),
        Err(_) => record(Error::Internal("a panic".into())),
    }
}

fn record(error: Error) -> OdclustStatus {
    let status = match error {
        Error::InvalidInput(_) | Error::Refused { is_limit: false, .. } => {
            OdclustStatus::InvalidInput
        }
        Error::LimitExceeded(_) | Error::Refused { .. } => OdclustStatus::LimitExceeded,
        Error::OutOfMemory { .. } => OdclustStatus::OutOfMemory,
        Error::InvalidModel(_) => OdclustStatus::InvalidModel,
        Error::Io { .. } => OdclustStatus::IoError,
        Error::Internal(_) => OdclustStatus::InternalError,
        Error::Cancelled => OdclustStatus::Cancelled,
    };
    let message = match error {
        Error::Refused { message, .. } => message,
        other => Message(vec![Term::Text(other.to_string())]),
    };
    let message = Owned::new(|kept| OdclustMessage::new("error", message, kept));
    // The slot is gone if the call comes from an exit handler; the status still tells.
    let _ = LAST_ERROR.try_with(|last| last.replace(Some(message)));
    status
}
