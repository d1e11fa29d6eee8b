//! Values in postcard's encoding with a checksum, so that damage is noticed before it is decoded.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::Error;
use crate::error::unusable;

pub(crate) fn seal(value: &impl Serialize) -> Result<Vec<u8>, Error> {
    let mut bytes = postcard::to_stdvec(value).map_err(|error| unusable!("{error}"))?;
    bytes.extend(Sha256::digest(&bytes));
    Ok(bytes)
}

pub(crate) fn unseal<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    let intact =
        bytes.split_last_chunk::<32>().filter(|(body, sum)| Sha256::digest(body)[..] == sum[..]);
    intact
        .and_then(|(body, _)| postcard::from_bytes(body).ok())
        .ok_or_else(|| unusable!("the saved progress is damaged"))
}
