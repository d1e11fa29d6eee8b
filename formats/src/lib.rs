//! Model files and data tables, in and out.

mod error;
mod file;
mod json;
mod table;
mod witness;

use std::path::Path;

use lstmcert_engine::Model;

pub use error::{Error, ErrorKind};
pub use json::model_to_json;
pub use table::{Cell, Selection, Table, TimeStep, to_csv};
pub use witness::witness_csv;

/// Reads the model in the file at `path`.
pub fn read_model(path: &Path) -> Result<Model, Error> {
    let read = || {
        json::parse(&file::decode(&file::read(path)?))
            .map_err(|problem| error::fault!(Invalid, "{problem}"))
    };
    read().map_err(|fault| fault.in_file(path))
}

/// Whether a file in a folder of models is one of them, judged by its extension alone.
pub fn has_model_extension(path: &Path) -> bool {
    const EXTENSIONS: [&str; 9] =
        ["json", "pt", "pth", "ckpt", "safetensors", "onnx", "keras", "h5", "hdf5"];
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}
