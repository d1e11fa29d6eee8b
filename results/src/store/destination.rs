//! Output files that appear whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

use crate::error::unusable;
use crate::store::fingerprint::hex;
use crate::{Contents, Error};

/// How the name of a file starts until it is complete.
pub(crate) const SCRATCH: &str = ".lstmcert-";
/// The longest chain of symbolic links that Linux follows.
const MAX_LINKS: usize = 40;

/// A path that was found writable before the work began.
///
/// The contents go to a file beside it, which then takes its place: a failed run, or a full disk,
/// leaves an existing file as it was.
#[derive(Debug)]
pub struct Destination {
    contents: Contents,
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
        let target = if in_place { path.to_owned() } else { link_target(path)? };
        let mut destination = Self { contents, path: target, in_place, warning: None };
        if !in_place {
            destination.spare(inputs)?;
            destination.warning = contents.check(&destination.path)?;
            destination.scratch().map_err(|error| destination.failure(error))?;
        }
        Ok(destination)
    }

    /// The file, or what it links to.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The one name that all paths to this file share. A device or a pipe has none, since several
    /// outputs can go to it.
    #[doc(hidden)]
    pub fn canonical_path(&self) -> Option<PathBuf> {
        let folder = fs::canonicalize(self.folder()).ok().filter(|_| !self.in_place)?;
        Some(folder.join(self.path.file_name()?))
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
            if self.in_place {
                return write(&self.path).map_err(|error| unusable!("{error:#}"));
            }
            self.remove_abandoned();
            let scratch = self.scratch()?;
            // The lock shows other runs that the file is not abandoned. HDF5 takes it by itself,
            // and a file system without locks never has a file taken for abandoned.
            if self.contents != Contents::Results {
                let _ = scratch.as_file().try_lock();
            }
            self.replace(scratch.path(), write)
        };
        written().map_err(|error| self.failure(error))
    }

    /// As [`write_with`](Self::write_with), by way of a `scratch` file that the caller removes.
    pub(crate) fn write_through(
        &self,
        scratch: &Path,
        write: impl FnOnce(&Path) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // Another file may have taken the name during a long run.
        self.contents.check(&self.path)?;
        self.replace(scratch, write).map_err(|error| self.failure(error))
    }

    fn replace<E: Display>(
        &self,
        scratch: &Path,
        write: impl FnOnce(&Path) -> Result<(), E>,
    ) -> Result<(), Error> {
        write(scratch).map_err(|error| unusable!("{error:#}"))?;
        File::open(scratch)?.sync_all()?;
        Ok(fs::rename(scratch, &self.path)?)
    }

    fn folder(&self) -> &Path {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        folder.unwrap_or(Path::new("."))
    }

    /// What the scratch files of this destination start with, and those of no other.
    fn scratch_prefix(&self) -> String {
        let name = self.path.file_name().unwrap_or_default().as_encoded_bytes();
        format!("{SCRATCH}{:.16}-", hex(Sha256::new_with_prefix(name)))
    }

    fn scratch(&self) -> Result<NamedTempFile, Error> {
        let folder = self.folder();
        if !folder.is_dir() {
            return Err(unusable!("the folder {} does not exist", folder.display()));
        }
        let prefix = self.scratch_prefix();
        Ok(tempfile::Builder::new()
            .prefix(&prefix)
            .make_in(folder, |path| File::create_new(path))?)
    }

    /// Removes what runs left behind that were killed while they wrote this file.
    fn remove_abandoned(&self) {
        let prefix = self.scratch_prefix();
        for entry in fs::read_dir(self.folder()).into_iter().flatten().flatten() {
            let is_scratch = entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes());
            // An empty one may belong to a run that is about to lock it.
            let is_begun = || entry.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
            let is_free = || File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok());
            if is_scratch && is_begun() && is_free() {
                let _ = fs::remove_file(entry.path());
            }
        }
    }

    fn failure(&self, error: Error) -> Error {
        unusable!("cannot write {}: {error}", self.path.display())
    }
}

/// The end of the chain of symbolic links that starts at `path`, whether or not a file is there yet.
pub(crate) fn link_target(path: &Path) -> Result<PathBuf, Error> {
    let mut target = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(next) = fs::read_link(&target) else { return Ok(target) };
        target = target.parent().unwrap_or(Path::new("")).join(next);
    }
    Err(unusable!("cannot write {}: its symbolic links form a loop", path.display()))
}
