//! Output files: no two of a command are the same file, and a name that misleads gets a warning.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use lstmcert_results::Contents;

use crate::advice::with_flags;
use crate::output;

thread_local! {
    /// The outputs of the running command, which holds their [`Reservation`]s until it ends.
    static RESERVED: RefCell<BTreeSet<PathBuf>> = RefCell::default();
}

/// Keeps the command's other outputs from a file, until it is dropped.
pub(crate) struct Reservation(Option<PathBuf>);

impl Reservation {
    pub(crate) fn new(destination: &lstmcert_results::Destination) -> Result<Self> {
        let path = destination.canonical_path();
        let is_free =
            path.clone().is_none_or(|path| RESERVED.with_borrow_mut(|it| it.insert(path)));
        ensure!(is_free, "two outputs name the same file, {}", destination.path().display());
        destination.warning().into_iter().for_each(output::warn);
        Ok(Self(path))
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if let Some(path) = &self.0 {
            RESERVED.with_borrow_mut(|reserved| reserved.remove(path));
        }
    }
}

pub(crate) struct Destination {
    file: lstmcert_results::Destination,
    contents: Contents,
    _reservation: Reservation,
}

impl Destination {
    /// Refuses to replace any of `inputs`, the files that the command reads.
    pub(crate) fn new(contents: Contents, path: &Path, inputs: &[&Path]) -> Result<Self> {
        let file = lstmcert_results::Destination::new(contents, path, inputs)?;
        Ok(Self { _reservation: Reservation::new(&file)?, file, contents })
    }

    pub(crate) fn optional(
        contents: Contents,
        path: Option<&Path>,
        inputs: &[&Path],
    ) -> Result<Option<Self>> {
        path.map(|path| Self::new(contents, path, inputs)).transpose()
    }

    pub(crate) fn write(&self, contents: impl AsRef<[u8]>) -> Result<()> {
        // Pages and tables repeat the libraries' advice.
        Ok(match str::from_utf8(contents.as_ref()) {
            Ok(text) if matches!(self.contents, Contents::Page | Contents::Table) => {
                self.file.write(with_flags(text).as_bytes())
            }
            _ => self.file.write(contents),
        }?)
    }

    /// Has `write` fill a file at the path that it is given.
    pub(crate) fn write_with(&self, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        Ok(self.file.write_with(write)?)
    }
}
