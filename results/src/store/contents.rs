//! The kinds of output file, so that none takes the place of a file of another kind.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use lstmcert_formats::has_model_extension;
use lstmcert_formats::import::is_model_file;

use crate::error::unusable;
use crate::store::file::{FORMAT, has_readable_root};
use crate::{Error, is_result_file};

/// What is written to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// A model, as JSON.
    Model,
    /// A model, as ONNX.
    Onnx,
    /// CSV.
    Table,
    /// HDF5 results.
    Results,
    /// HTML.
    Page,
}

impl Contents {
    /// The first is the usual one.
    fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Model => &["json"],
            Self::Onnx => &["onnx"],
            Self::Table => &["csv", "tsv"],
            Self::Results => &["h5", "hdf5"],
            Self::Page => &["html", "htm"],
        }
    }

    /// Whether the name of `path` promises something else.
    fn is_misnamed(self, path: &Path) -> bool {
        const NOT_MODELS: [&str; 6] = ["csv", "tsv", "html", "data", "mat", "xlsx"];
        let extension = extension(path);
        let is_known = has_model_extension(path) || NOT_MODELS.contains(&&*extension);
        is_known && !self.extensions().contains(&&*extension)
    }

    /// Refuses to replace a file of another kind, as `--out *.csv` would. Returns a warning for a
    /// new file whose name misleads.
    pub(crate) fn check(self, path: &Path) -> Result<Option<String>, Error> {
        let (shown, usual) = (path.display(), self.extensions()[0]);
        let holds_something = fs::metadata(path).is_ok_and(|file| file.len() > 0);
        if holds_something && !self.may_replace(path) {
            return Err(match self {
                Self::Results => unusable!(
                    "{shown} does not hold lstmcert's results, and would be lost; write to another \
                     file"
                ),
                _ => unusable!(
                    "{shown} is another kind of file, and would be lost; name a .{usual} file"
                ),
            });
        }
        let is_misnamed = self.is_misnamed(path);
        Ok(is_misnamed.then(|| format!("{shown} will be a .{usual} file, whatever its name")))
    }

    /// Whether the existing file at `path` is of this kind, as far as can be told.
    fn may_replace(self, path: &Path) -> bool {
        match self {
            // Measurements and Keras models are .h5 files too, so the name says nothing.
            Self::Results => is_result_file(path) || is_damaged_result_file(path),
            _ if self.is_misnamed(path) || is_result_file(path) => false,
            _ if self.extensions().contains(&&*extension(path)) => true,
            Self::Onnx => is_model_file(path),
            Self::Model => !is_binary(path),
            Self::Table | Self::Page => !is_binary(path) && !is_model_file(path),
        }
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The first bytes of a file, or none if it cannot be read.
fn start(path: &Path) -> Vec<u8> {
    let mut start = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut start));
    start
}

fn is_binary(path: &Path) -> bool {
    start(path).contains(&0)
}

/// Whether a file that no longer opens, perhaps for being cut short, began as a result or a part.
fn is_damaged_result_file(path: &Path) -> bool {
    let start = start(path);
    start.starts_with(b"\x89HDF")
        && start.windows(FORMAT.len()).any(|bytes| bytes == FORMAT.as_bytes())
        && !has_readable_root(path)
}
