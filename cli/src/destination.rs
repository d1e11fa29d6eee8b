//! Output files, with a warning for a name that misleads.

use std::path::Path;

use anyhow::Result;
use lstmcert_results::Contents;

use crate::output;

pub(crate) struct Destination(lstmcert_results::Destination);

impl Destination {
    /// Refuses to replace any of `inputs`, the files that the command reads.
    pub(crate) fn new(contents: Contents, path: &Path, inputs: &[&Path]) -> Result<Self> {
        let destination = lstmcert_results::Destination::new(contents, path, inputs)?;
        destination.warning().into_iter().for_each(output::warn);
        Ok(Self(destination))
    }

    pub(crate) fn optional(
        contents: Contents,
        path: Option<&Path>,
        inputs: &[&Path],
    ) -> Result<Option<Self>> {
        path.map(|path| Self::new(contents, path, inputs)).transpose()
    }

    pub(crate) fn write(&self, contents: impl AsRef<[u8]>) -> Result<()> {
        Ok(self.0.write(contents)?)
    }

    /// Has `write` fill a file at the path that it is given.
    pub(crate) fn write_with(&self, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        Ok(self.0.write_with(write)?)
    }
}
