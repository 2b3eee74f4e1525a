//! A stream whose float type is known only at run time, as it is to the adapters.

use super::Stream;
use crate::error::Result;

pub enum FloatStream {
    Double(Stream<f64>),
    Single(Stream<f32>),
}

/// Evaluates `$body` with `$stream` bound to the stream, in its own type.
macro_rules! with_stream {
    ($either:expr, |$stream:ident| $body:expr) => {
        match $either {
            $crate::stream::FloatStream::Double($stream) => $body,
            $crate::stream::FloatStream::Single($stream) => $body,
        }
    };
}
pub(crate) use with_stream;

impl FloatStream {
    /// A stream with these settings, and the state that one like it saved.
    pub fn restored(&self, state: &[u8]) -> Result<Self> {
        match self {
            Self::Double(stream) => stream.restored(state).map(Self::Double),
            Self::Single(stream) => stream.restored(state).map(Self::Single),
        }
    }
}
