//! Values as compact bytes, for other processes. Running out of memory is an error here too.

use postcard::ser_flavors::Size;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::memory;
use crate::error::{Error, Result};

pub fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    let failed = |error: postcard::Error| Error::Internal(error.to_string());
    let mut bytes =
        memory::zeros(postcard::serialize_with_flavor(value, Size::default()).map_err(failed)?)?;
    postcard::to_slice(value, &mut bytes).map_err(failed)?;
    Ok(bytes)
}

pub fn decode<V: DeserializeOwned>(
    bytes: &[u8],
    explain: impl FnOnce(postcard::Error) -> Error,
) -> Result<V> {
    // A vector that grows as it is read holds up to three times its contents for a moment.
    memory::check_room(3 * bytes.len())?;
    postcard::from_bytes(bytes).map_err(explain)
}
