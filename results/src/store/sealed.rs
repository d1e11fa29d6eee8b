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

/// Whether `bytes` are as they were sealed.
pub(crate) fn is_intact(bytes: &[u8]) -> bool {
    bytes.split_last_chunk::<32>().is_some_and(|(body, sum)| Sha256::digest(body)[..] == sum[..])
}

pub(crate) fn unseal<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    if !is_intact(bytes) {
        return Err(unusable!("the saved progress is damaged"));
    }
    postcard::from_bytes(&bytes[..bytes.len() - 32])
        .map_err(|_| unusable!("it was saved by another version of lstmcert"))
}
