//! Model files and data tables, in and out.

mod json;

use std::path::Path;

use lstmcert_engine::Model;

pub use json::model_to_json;

/// Why a file could not be read.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// Reads the model in the file at `path`.
pub fn read_model(path: &Path) -> Result<Model, Error> {
    let at_path = |problem: String| Error(format!("{}: {problem}", path.display()));
    let text = std::fs::read_to_string(path).map_err(|error| at_path(error.to_string()))?;
    json::parse(&text).map_err(at_path)
}
