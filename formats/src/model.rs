//! Reading a model file of any format in one call.

use std::path::Path;

use lstmcert_engine::Model;

use crate::error::Error;
use crate::import::{Labels, Network};
use crate::json;
use crate::options::ReadOptions;

impl ReadOptions {
    /// Reads the model in the file at `path`.
    pub fn read(&self, path: &Path) -> Result<Model, Error> {
        Ok(Network::open(path, self)?.import(&Labels::default())?.model)
    }

    /// Reads a model from the contents of a file. `path` is for messages, and for finding the
    /// weights that an ONNX file keeps beside it.
    pub fn parse(&self, bytes: &[u8], path: &Path) -> Result<Model, Error> {
        Ok(Network::parse(bytes, path, self)?.import(&Labels::default())?.model)
    }
}

/// Reads the model in the file at `path`, with the default [`ReadOptions`].
pub fn read_model(path: &Path) -> Result<Model, Error> {
    ReadOptions::default().read(path)
}

/// Reads a model from the text that [`model_to_json`](crate::model_to_json) gives.
pub fn model_from_json(text: &str) -> Result<Model, Error> {
    let model = json::read(text).and_then(|parts| Ok(Model::new(parts)?));
    model.map_err(|fault| fault.in_file(Path::new("the model's JSON")))
}

/// Whether a file in a folder of models is one of them, judged by its extension alone.
pub fn has_model_extension(path: &Path) -> bool {
    const EXTENSIONS: &str = "json pt pth ckpt safetensors onnx keras h5 hdf5 nam aidax";
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.split(' ').any(|known| extension.eq_ignore_ascii_case(known))
}
