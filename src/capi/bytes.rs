//! A saved model or stream, in memory.

use std::ffi::c_void;

use super::kept::Owned;

/// Bytes that the library has allocated. Free them with `odclust_bytes_free`.
#[repr(C)]
pub struct OdclustBytes {
    /// `size` bytes, with no terminating zero.
    pub data: *const c_void,
    /// The number of bytes.
    pub size: usize,
}

pub fn owned_bytes(bytes: Vec<u8>) -> Owned<OdclustBytes> {
    Owned::new(|kept| OdclustBytes { size: bytes.len(), data: kept.array(bytes).cast() })
}

/// Frees the bytes of a saved model or stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn odclust_bytes_free(bytes: *mut OdclustBytes) {
    // SAFETY: the header asks for null or a handle that has not been freed.
    unsafe { Owned::destroy(bytes) }
}
