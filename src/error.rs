//! The crate's one error type.

use std::path::PathBuf;

use crate::message::Message;

/// Why a call failed. The message names the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data or an option is not valid.
    #[error("{0}")]
    InvalidInput(String),
    /// The request is past a documented limit, and was refused before any work.
    #[error("{0}")]
    LimitExceeded(String),
    /// An allocation failed.
    #[error("could not allocate {bytes} bytes")]
    OutOfMemory {
        /// The size of the request.
        bytes: usize,
    },
    /// The text is not a model that this release can read.
    #[error("not a valid odclust model: {0}")]
    InvalidModel(String),
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
    /// The caller asked for the work to stop.
    #[error("cancelled")]
    Cancelled,
    /// Threads could not be started, or odclust has a bug.
    #[error("internal error: {0}")]
    Internal(String),
    /// `InvalidInput`, or `LimitExceeded`, while it still has its fields. No public call returns it.
    #[doc(hidden)]
    #[error("{message}")]
    Refused { message: Message, is_limit: bool },
}

impl Error {
    /// These two take a template of [`Message::new`].
    pub(crate) fn invalid(template: &str) -> Self {
        Self::Refused { message: Message::new(template), is_limit: false }
    }

    pub(crate) fn over_limit(template: &str) -> Self {
        Self::Refused { message: Message::new(template), is_limit: true }
    }

    /// The error as Rust and C callers get it, since their programs match on the public variants.
    pub(crate) fn into_public(self) -> Self {
        match self {
            Self::Refused { message, is_limit: false } => Self::InvalidInput(message.to_string()),
            Self::Refused { message, is_limit: true } => Self::LimitExceeded(message.to_string()),
            other => other,
        }
    }
}

/// The result of every fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::InvalidInput`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::InvalidInput(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;

/// Like [`ensure!`], for a template of [`Message::new`].
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::invalid(&format!($($message)+)));
        }
    };
}
pub(crate) use require;
