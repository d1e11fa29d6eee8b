//! Bytes from disk, within the limit on size, and text from bytes.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, ensure, fault};

/// The largest file, and the most that an archive may unpack to.
pub(crate) const MAX_BYTES: u64 = 256 << 20;

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error: io::Error| fault!(Unreadable, "cannot be read: {error}");
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    ensure!(!metadata.is_dir(), Unreadable, "is a folder; name a file");
    check_size(metadata.len())?;
    // A pipe states no length, so the limit is applied to what arrives as well.
    let mut bytes = Vec::new();
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    check_size(bytes.len() as u64)?;
    ensure!(!bytes.is_empty(), Invalid, "the file is empty");
    Ok(bytes)
}

pub(crate) fn check_size(bytes: u64) -> Result<()> {
    ensure!(bytes <= MAX_BYTES, TooLarge, "is larger than the limit of {} MiB", MAX_BYTES >> 20);
    Ok(())
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and failing those Windows-1252.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding: &Encoding = match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    encoding.decode(bytes).0
}
