//! Output files that appear whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::error::unusable;
use crate::{Contents, Error};

/// A path that was found writable before the work began.
///
/// The contents go to a file beside it, which then takes its place: a failed run, or a full disk,
/// leaves an existing file as it was.
#[derive(Debug)]
pub struct Destination {
    path: PathBuf,
    /// A device or a pipe, such as `/dev/stdout`, must be written to and not replaced.
    in_place: bool,
    warning: Option<String>,
}

impl Destination {
    /// Refuses to replace a file of another kind, or any of `inputs`, which the work reads.
    pub fn new(contents: Contents, path: &Path, inputs: &[&Path]) -> Result<Self, Error> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir)
            || path.to_string_lossy().ends_with('/')
        {
            return Err(unusable!("cannot write {}: it is a folder; name a file", path.display()));
        }
        let in_place = existing.is_some_and(|existing| !existing.is_file());
        let is_link = path.is_symlink() && !in_place;
        let target = if is_link { fs::canonicalize(path).ok() } else { None };
        let mut destination =
            Self { path: target.unwrap_or_else(|| path.to_owned()), in_place, warning: None };
        if !in_place {
            destination.spare(inputs)?;
            destination.warning = contents.check(path)?;
            destination.scratch().map_err(|error| destination.failure(error))?;
        }
        Ok(destination)
    }

    /// The file, or what it links to.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Set if the file's name promises other contents.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    fn spare(&self, inputs: &[&Path]) -> Result<(), Error> {
        let Ok(own) = fs::canonicalize(&self.path) else { return Ok(()) };
        match inputs.iter().find(|input| fs::canonicalize(input).is_ok_and(|input| input == own)) {
            Some(input) => Err(unusable!(
                "{} is an input of this command; write to another file",
                input.display()
            )),
            None => Ok(()),
        }
    }

    /// Writes the file.
    pub fn write(&self, contents: impl AsRef<[u8]>) -> Result<(), Error> {
        self.write_with(|path| fs::write(path, contents))
    }

    /// Has `write` fill a file at the path that it is given.
    pub fn write_with<E: Display>(
        &self,
        write: impl FnOnce(&Path) -> Result<(), E>,
    ) -> Result<(), Error> {
        let written = || {
            let write = |path: &Path| write(path).map_err(|error| unusable!("{error:#}"));
            if self.in_place {
                return write(&self.path);
            }
            let scratch = self.scratch()?;
            write(&scratch)?;
            File::open(&scratch)?.sync_all()?;
            Ok(scratch.persist(&self.path).map_err(|failure| failure.error)?)
        };
        written().map_err(|error| self.failure(error))
    }

    fn scratch(&self) -> Result<tempfile::TempPath, Error> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new("."));
        if !folder.is_dir() {
            return Err(unusable!("the folder {} does not exist", folder.display()));
        }
        let scratch = tempfile::Builder::new()
            .prefix(".lstmcert-")
            .make_in(folder, |path| File::create_new(path))?;
        Ok(scratch.into_temp_path())
    }

    fn failure(&self, error: Error) -> Error {
        unusable!("cannot write {}: {error}", self.path.display())
    }
}
