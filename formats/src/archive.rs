//! ZIP archives, in which both PyTorch and Keras save models.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use crate::error::{Result, ensure, fault};
use crate::file::MAX_BYTES;

pub(crate) struct Archive<'a>(ZipArchive<Cursor<&'a [u8]>>);

impl<'a> Archive<'a> {
    /// Refuses an archive that would unpack to more than the limit.
    pub(crate) fn open(bytes: &'a [u8]) -> Result<Self> {
        let damaged = |error| {
            fault!(Invalid, "the archive is truncated or damaged ({error}); copy or save it again")
        };
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut size: u64 = 0;
        for index in 0..archive.len() {
            size = size.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
        }
        ensure!(
            size <= MAX_BYTES,
            TooLarge,
            "unpacks to more than the limit of {} MiB",
            MAX_BYTES >> 20
        );
        Ok(Self(archive))
    }

    /// Whether some entry's path ends like this.
    pub(crate) fn has(&self, ending: &str) -> bool {
        self.0.file_names().flatten().any(|name| name.ends_with(ending))
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.0.file_names().flatten().map(String::from).collect()
    }

    pub(crate) fn read(&mut self, name: &str) -> Result<Vec<u8>> {
        let mut read = || -> std::io::Result<Vec<u8>> {
            let entry = self.0.by_name(name)?;
            // One byte more than is declared, so that the end is reached and the checksum tested.
            let (most, mut bytes) = (entry.size() + 1, Vec::new());
            entry.take(most).read_to_end(&mut bytes)?;
            Ok(bytes)
        };
        read().map_err(|error| fault!(Invalid, "cannot unpack {name}: {error}"))
    }
}
