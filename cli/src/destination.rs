//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::contents::Contents;

/// A path that was found writable before the work began.
///
/// The contents go to a file beside it, which then takes its place: a failed run, or a full disk,
/// leaves an existing file as it was.
pub(crate) struct Destination {
    path: PathBuf,
    /// A device or a pipe, such as `/dev/stdout`, must be written to and not replaced.
    in_place: bool,
}

impl Destination {
    /// Refuses to replace any of `inputs`, the files that the command reads.
    pub(crate) fn new(contents: Contents, path: &Path, inputs: &[&Path]) -> Result<Self> {
        let existing = fs::metadata(path).ok();
        let is_folder = existing.as_ref().is_some_and(fs::Metadata::is_dir)
            || path.to_string_lossy().ends_with('/');
        ensure!(!is_folder, "cannot write {}: it is a folder; name a file", path.display());
        let in_place = existing.is_some_and(|existing| !existing.is_file());
        let is_link = path.is_symlink() && !in_place;
        let target = if is_link { fs::canonicalize(path).ok() } else { None };
        let destination = Self { path: target.unwrap_or_else(|| path.to_owned()), in_place };
        if !in_place {
            destination.spare(inputs)?;
            contents.check(path)?;
            destination.scratch().with_context(|| destination.failure())?;
        }
        Ok(destination)
    }

    pub(crate) fn optional(
        contents: Contents,
        path: Option<&Path>,
        inputs: &[&Path],
    ) -> Result<Option<Self>> {
        path.map(|path| Self::new(contents, path, inputs)).transpose()
    }

    fn spare(&self, inputs: &[&Path]) -> Result<()> {
        let Ok(own) = fs::canonicalize(&self.path) else { return Ok(()) };
        for input in inputs {
            ensure!(
                !fs::canonicalize(input).is_ok_and(|input| input == own),
                "{} is an input of this command; write to another file",
                input.display()
            );
        }
        Ok(())
    }

    pub(crate) fn write(&self, contents: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(|path| Ok(fs::write(path, contents)?))
    }

    /// Has `write` fill a file at the path that it is given.
    pub(crate) fn write_with(&self, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let written = || {
            if self.in_place {
                return write(&self.path);
            }
            let scratch = self.scratch()?;
            write(&scratch)?;
            File::open(&scratch)?.sync_all()?;
            Ok(scratch.persist(&self.path)?)
        };
        written().with_context(|| self.failure())
    }

    fn scratch(&self) -> Result<tempfile::TempPath> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), "the folder {} does not exist", folder.display());
        let scratch = tempfile::Builder::new()
            .prefix(".lstmcert-")
            .make_in(folder, |path| File::create_new(path))?;
        Ok(scratch.into_temp_path())
    }

    fn failure(&self) -> String {
        format!("cannot write {}", self.path.display())
    }
}
