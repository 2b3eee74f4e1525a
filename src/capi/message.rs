//! Errors and warnings in pieces, for bindings to other languages.

use std::ffi::c_char;

use super::kept::Kept;
use crate::Warning;
use crate::message::Message;

/// One piece of a message.
#[repr(C)]
pub struct OdclustTerm {
    /// "text", "data" (the rows that were passed), "option", "row", "column" or "cluster".
    pub kind: *const c_char,
    /// The text, the option's name, or the number of the row, column or cluster, from 0.
    pub name: *const c_char,
    /// A value of the option, or "".
    pub value: *const c_char,
}

/// An error or a warning. From its terms, a binding can write it in its own language's way: with
/// its own names for the options, say, or with rows that count from 1.
#[repr(C)]
pub struct OdclustMessage {
    /// "error", or for a warning "candidates", "code", "convergence", "drift", "empty", "remote",
    /// "scale" or "small". A later release may add kinds.
    pub kind: *const c_char,
    /// The whole message.
    pub text: *const c_char,
    /// The same message in pieces.
    pub terms: *const OdclustTerm,
    /// The number of pieces.
    pub n_terms: usize,
}

impl OdclustMessage {
    pub fn new(kind: &str, message: Message, kept: &mut Kept) -> Self {
        let text = kept.text(&message);
        let terms = Vec::from_iter(message.into_terms().into_iter().map(|(kind, name, value)| {
            OdclustTerm { kind: kept.text(kind), name: kept.text(name), value: kept.text(value) }
        }));
        Self { kind: kept.text(kind), text, n_terms: terms.len(), terms: kept.array(terms) }
    }

    pub fn of_warnings(warnings: &[Warning], kept: &mut Kept) -> Vec<Self> {
        warnings.iter().map(|warning| Self::new(warning.kind(), warning.message(), kept)).collect()
    }
}
