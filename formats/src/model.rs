//! Reading a model file of any format, which is recognised by its content.

use std::path::Path;

use lstmcert_engine::Model;
use lstmcert_engine::model::{Activation, Parts};

use crate::archive::Archive;
use crate::error::{Error, Result, bail, ensure, listed};
use crate::{file, json, keras, onnx, pytorch};

/// What a model file cannot say about itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The activation after each dense layer. Needed where there are several.
    pub head_activations: Option<Vec<Activation>>,
    /// Read only the arrays whose names start with this, as one of two copies in a checkpoint.
    pub weights: Option<String>,
    /// Run the model on windows of this many steps, or as a stream for 0, whatever its file says.
    pub window: Option<usize>,
}

impl ReadOptions {
    /// Reads the model in the file at `path`.
    pub fn read(&self, path: &Path) -> Result<Model, Error> {
        self.parse(&file::read(path).map_err(|fault| fault.in_file(path))?, path)
    }

    /// Reads a model from the contents of a file. `path` is for messages, and for finding the
    /// weights that an ONNX file keeps beside it.
    pub fn parse(&self, bytes: &[u8], path: &Path) -> Result<Model, Error> {
        let model = self.parts(bytes, path).and_then(|parts| self.finish(parts));
        model.map_err(|fault| fault.in_file(path))
    }

    fn finish(&self, parts: Parts) -> Result<Model> {
        let model = Model::new(parts)?;
        Ok(match self.window {
            Some(steps) => model.with_window(steps)?,
            None => model,
        })
    }

    fn parts(&self, bytes: &[u8], path: &Path) -> Result<Parts> {
        let parts = match Format::of(bytes)? {
            Format::PyTorch => return pytorch::read_checkpoint(bytes, self),
            Format::Safetensors => return pytorch::read_safetensors(bytes, self),
            Format::Json => json::read(&file::decode(bytes))?,
            Format::KerasArchive => keras::read_archive(bytes)?,
            Format::KerasHdf5 => keras::read_hdf5(bytes)?,
            Format::Onnx => onnx::read(bytes, path.parent().unwrap_or(path))?,
        };
        // These files show their activations, and a user who states others is mistaken.
        let shown: Vec<Activation> = parts.head.iter().map(|dense| dense.activation).collect();
        let bends = |activation: &&Activation| **activation != Activation::Linear;
        let stated = self.head_activations.as_ref().unwrap_or(&shown);
        ensure!(
            stated.iter().filter(bends).eq(shown.iter().filter(bends)),
            Invalid,
            "shows its own head activations, [{}]; leave out --head-activations",
            listed(shown.iter().map(|activation| activation.name()))
        );
        Ok(parts)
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
    const EXTENSIONS: [&str; 9] =
        ["json", "pt", "pth", "ckpt", "safetensors", "onnx", "keras", "h5", "hdf5"];
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

enum Format {
    Json,
    PyTorch,
    Safetensors,
    KerasArchive,
    KerasHdf5,
    Onnx,
}

impl Format {
    fn of(bytes: &[u8]) -> Result<Self> {
        let start = file::decode(&bytes[..bytes.len().min(4096)]);
        Ok(match bytes {
            // The length of a JSON header. It comes first because its low bytes can be anything.
            [_, _, _, _, 0, 0, 0, 0, b'{', ..] => Self::Safetensors,
            [b'P', b'K', 3, 4, ..] => Self::of_archive(&Archive::open(bytes)?)?,
            [0x89, b'H', b'D', b'F', ..] => Self::KerasHdf5,
            // A pickle's protocol number.
            [0x80, 2..=5, ..] => Self::PyTorch,
            // Protocol Buffers' first field, the IR version.
            [0x08, ..] => Self::Onnx,
            _ if start.trim_start().starts_with('{') => Self::Json,
            _ if start.starts_with("version https://git-lfs") => {
                bail!(Invalid, "is a Git LFS pointer, not the model; fetch it with `git lfs pull`")
            }
            _ if start
                .lines()
                .skip(1)
                .any(|line| line.starts_with(|c: char| c.is_ascii_digit())) =>
            {
                bail!(
                    Unsupported,
                    "is not a model file, and looks like a table; the model comes first"
                )
            }
            _ => bail!(
                Unsupported,
                "is not a model file: lstmcert reads its own JSON, PyTorch, safetensors, ONNX \
                 and Keras"
            ),
        })
    }

    fn of_archive(archive: &Archive) -> Result<Self> {
        ensure!(
            !archive.has("/constants.pkl")
                && !archive.has("model.json")
                && !archive.has("/archive_format"),
            Unsupported,
            "is TorchScript or an exported program: its code may scale or rewire the layers, and \
             lstmcert runs no code. Export it with torch.onnx.export, or save its state_dict() and \
             give the scaling to `lstmcert import`"
        );
        if archive.has("data.pkl") {
            return Ok(Self::PyTorch);
        }
        ensure!(
            archive.has("config.json"),
            Unsupported,
            "is a ZIP archive, but not one that PyTorch or Keras saved; unpack it"
        );
        Ok(Self::KerasArchive)
    }
}
