//! The kinds of output file, so that none takes the place of a file of another kind.

use std::path::Path;

use anyhow::{Result, ensure};
use lstmcert_formats::{has_model_extension, read_model};
use lstmcert_results::is_result_file;

use crate::output;

/// What a command writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contents {
    Model,
    Onnx,
    Table,
    Results,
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

    /// Refuses to replace a file of another kind, as `--out *.csv` would.
    pub(crate) fn check(self, path: &Path) -> Result<()> {
        let (shown, usual) = (path.display(), self.extensions()[0]);
        if self.is_misnamed(path) {
            ensure!(
                !path.exists(),
                "{shown} is another kind of file, and would be lost; name a .{usual} file"
            );
            output::warn(format_args!("{shown} will be a .{usual} file, whatever its name"));
        }
        // Keras models are .h5 files too.
        let is_model = || !is_result_file(path) && read_model(path).is_ok();
        ensure!(
            !(self == Self::Results && is_model()),
            "{shown} is a model, and would be lost; write to another file"
        );
        Ok(())
    }
}
