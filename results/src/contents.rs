//! The kinds of output file, so that none takes the place of a file of another kind.

use std::path::Path;

use lstmcert_formats::{has_model_extension, read_model};

use crate::error::unusable;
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
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_known = has_model_extension(path) || NOT_MODELS.contains(&&*extension);
        is_known && !self.extensions().contains(&&*extension)
    }

    /// Refuses to replace a file of another kind, as `--out *.csv` would. Returns a warning for a
    /// new file whose name misleads.
    pub(crate) fn check(self, path: &Path) -> Result<Option<String>, Error> {
        let (shown, usual, is_misnamed) =
            (path.display(), self.extensions()[0], self.is_misnamed(path));
        if is_misnamed && path.exists() {
            return Err(unusable!(
                "{shown} is another kind of file, and would be lost; name a .{usual} file"
            ));
        }
        // Keras models are .h5 files too.
        if self == Self::Results && !is_result_file(path) && read_model(path).is_ok() {
            return Err(unusable!("{shown} is a model, and would be lost; write to another file"));
        }
        Ok(is_misnamed.then(|| format!("{shown} will be a .{usual} file, whatever its name")))
    }
}
