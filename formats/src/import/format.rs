//! Telling the kinds of file apart, and what to do with those that are not read.

use std::collections::HashMap;
use std::path::Path;

use serde::de::IgnoredAny;

use lstmcert_engine::setting::CHECK;

use crate::archive::Archive;
use crate::error::{Fault, Result, bail, fault};
use crate::{file, has_model_extension, json, matlab};

const FROM_KERAS: &str = "Save the Keras model with model.save(\"model.keras\")";

pub(super) enum Format {
    Json,
    RtNeural,
    Nam,
    /// PyTorch's arrays as JSON.
    StateDict,
    TorchArchive,
    Pickle,
    Safetensors,
    KerasArchive,
    KerasHdf5,
    Matlab,
    Onnx,
}

impl Format {
    /// The content decides. `path` only helps to name a format that is refused.
    pub(super) fn of(bytes: &[u8], path: &Path) -> Result<Self> {
        let start = file::decode(&bytes[..bytes.len().min(4096)]);
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_cut_matlab = start.starts_with("MATLAB ") && start.contains(" MAT-file");
        Ok(match bytes {
            // The length of a JSON header. It comes first because its low bytes can be anything.
            [_, _, _, _, 0, 0, 0, 0, b'{', ..] => Self::Safetensors,
            [_, _, _, _, b'T', b'F', b'L', b'3', ..] => bail!(
                Unsupported,
                "is a TensorFlow Lite model, which lstmcert does not read. {FROM_KERAS}"
            ),
            [_, _, _, _, b'O', b'R', b'T', b'M', ..] => bail!(
                Unsupported,
                "is in ONNX Runtime's own format; give the .onnx file that it was made from"
            ),
            [b'P', b'K', 3, 4, ..] => Self::of_archive(&Archive::open(bytes)?)?,
            _ if matlab::is_matlab(bytes) || is_cut_matlab => Self::Matlab,
            [0x89, b'H', b'D', b'F', ..] => Self::KerasHdf5,
            // A pickle's protocol number.
            [0x80, 2..=5, ..] => Self::Pickle,
            // Protocol Buffers' first field: a SavedModel's schema, or else ONNX's IR version.
            [0x08, 1, 0x12, ..] => return Err(saved_model()),
            [0x08, ..] if name.ends_with(".mlmodel") => bail!(
                Unsupported,
                "is a Core ML model, which lstmcert does not read; give the PyTorch or Keras model \
                 that it was made from"
            ),
            [0x08, ..] => Self::Onnx,
            _ if start.trim_start().starts_with('{') => Self::of_json(&file::decode(bytes))?,
            _ => return Err(unknown(bytes, &start, &name)),
        })
    }

    fn of_archive(archive: &Archive<'_>) -> Result<Self> {
        Ok(match () {
            () if archive.has("/archive_format")
                || archive.has("serialized_exported_program.json") =>
            {
                bail!(
                    Unsupported,
                    "is a program from torch.export, which lstmcert does not read. Export the model \
                 with torch.onnx.export, or save its state_dict()"
                )
            }
            () if archive.has("data.pkl") => Self::TorchArchive,
            () if archive.has("config.json") => Self::KerasArchive,
            () if archive.has("saved_model.pb") => return Err(saved_model()),
            () if archive.has("/model.json") => bail!(
                Unsupported,
                "is TorchScript from before PyTorch 1.3; load it there and save its state_dict()"
            ),
            () => {
                let problem = match archive.has(".npy") {
                    true => {
                        "holds NumPy arrays, which do not show their layers; give the file that \
                         your framework saves"
                    }
                    false => "is a ZIP archive, but not one that PyTorch or Keras saved; unpack it",
                };
                return Err(fault!(Unsupported, "{problem}").not_a_model());
            }
        })
    }

    fn of_json(text: &str) -> Result<Self> {
        let keys = match serde_json::from_str::<HashMap<String, IgnoredAny>>(text) {
            Ok(keys) => keys,
            // Our own reader can say in which layer the fault is.
            Err(_) if text.contains(json::FORMAT) => return Ok(Self::Json),
            Err(error) => return Err(json::explain(&error, text).not_a_model()),
        };
        let has = |key: &str| keys.contains_key(key);
        let has_arrays =
            keys.keys().any(|key| key.contains("weight_ih") || key.ends_with("state_dict"));
        Ok(match () {
            () if has("in_shape") && has("layers") => Self::RtNeural,
            () if has("architecture") && has("weights") => Self::Nam,
            () if has_arrays => Self::StateDict,
            () if has("modelTopology") => bail!(
                Unsupported,
                "is a TensorFlow.js model, which lstmcert does not read. {FROM_KERAS}"
            ),
            () if has("class_name") && has("config") => bail!(
                Unsupported,
                "is JSON, but not a model: it has Keras's layers without their weights. \
                 {FROM_KERAS}, or give the file of weights to `lstmcert import {CHECK}=RUN.csv`"
            ),
            () => Self::Json,
        })
    }
}

pub(super) fn saved_model() -> Fault {
    fault!(
        Unsupported,
        "is a TensorFlow SavedModel, which lstmcert does not read. {FROM_KERAS}, or convert the \
         folder with `python -m tf2onnx.convert --saved-model FOLDER --output model.onnx`"
    )
}

/// The refusal of a file that begins with `start`, and is called `name`.
fn unknown(bytes: &[u8], start: &str, name: &str) -> Fault {
    let is_checkpoint = name.ends_with(".index") || name.contains(".data-0");
    let has_numbers =
        || start.lines().skip(1).any(|line| line.starts_with(|c: char| c.is_ascii_digit()));
    let is_text = !start.contains(|c: char| c.is_control() && !c.is_whitespace());
    match bytes {
        _ if start.starts_with("version https://git-lfs") => {
            fault!(Invalid, "is a Git LFS pointer, not the model; fetch it with `git lfs pull`")
        }
        _ if start.trim_start().to_lowercase().starts_with("<!doctype html") => {
            fault!(Invalid, "is a web page, not the model; download the raw file").not_a_model()
        }
        [0x1f, 0x8b, ..] => Fault {
            is_not_a_model: !has_model_extension(Path::new(name.trim_end_matches(".gz"))),
            ..fault!(Unsupported, "is compressed with gzip; unpack it")
        },
        _ if is_checkpoint || name.ends_with(".pb") => fault!(
            Unsupported,
            "is a TensorFlow graph or checkpoint, which lstmcert does not read. {FROM_KERAS}"
        ),
        _ if is_text && has_numbers() => fault!(
            Unsupported,
            "is not a model file, and looks like a table; the model comes first"
        )
        .not_a_model(),
        _ => fault!(
            Unsupported,
            "is not a model file: lstmcert reads its own JSON, PyTorch, safetensors, ONNX, Keras, \
             MATLAB, RTNeural and NAM"
        )
        .not_a_model(),
    }
}
