//! Telling the models in a folder from the other files in it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::format::Format;
use super::source::Source;
use crate::model::has_model_extension;
use crate::options::ReadOptions;
use crate::weights::Prefix;
use crate::{ErrorKind, file, json, pytorch};

/// How much of a file is enough to see that it is a table, a text or a picture.
const START: u64 = 4096;
/// What frameworks write into their files, by which even a damaged one is known.
const TRACES: [&str; 6] = ["torch", "data.pkl", "weight_ih", "keras", "layer_names", "vars\0"];

/// Whether a file in a folder of models is one of them: it has a model's extension, reads as a
/// model, or is recognised as a model that lstmcert refuses.
pub fn is_model_file(path: &Path) -> bool {
    if has_model_extension(path) {
        return true;
    }
    let mut start = Vec::new();
    // Opening a pipe would wait for ever.
    let is_readable = path.is_file()
        && File::open(path).and_then(|file| file.take(START).read_to_end(&mut start)).is_ok();
    if !is_readable {
        return false;
    }
    let needs_all = start.starts_with(b"PK")
        || start.starts_with(b"MATLAB")
        || file::decode(&start).trim_start().starts_with('{');
    if !needs_all && Format::of(&start, path).is_err_and(|fault| fault.is_not_a_model) {
        return false;
    }
    match file::read(path) {
        Ok(bytes) => holds_model(&bytes, path),
        Err(_) => has_traces(&start),
    }
}

fn holds_model(bytes: &[u8], path: &Path) -> bool {
    let Err(fault) = Source::parse(bytes, path, &ReadOptions::default()) else { return true };
    // Most formats of models hold other things too, such as a scaler, a log or some settings.
    let pickled = match Format::of(bytes, path) {
        Ok(Format::TorchArchive) => pytorch::read_archive(bytes, Prefix(None)),
        Ok(Format::Pickle) => pytorch::read_pickle(bytes, Prefix(None)),
        Ok(Format::Json) => return file::decode(bytes).contains(&format!("\"{}\"", json::FORMAT)),
        Ok(Format::KerasHdf5) => return has_traces(bytes),
        Ok(Format::Onnx) => return starts_as_onnx(bytes),
        Err(_) if fault.kind == ErrorKind::TooLarge => return has_traces(bytes),
        _ => return !fault.is_not_a_model,
    };
    pickled.map_or_else(|_| has_traces(bytes), |weights| weights.has_parameters())
}

fn has_traces(bytes: &[u8]) -> bool {
    TRACES.iter().any(|trace| bytes.windows(trace.len()).any(|part| part == trace.as_bytes()))
}

/// One in 256 binary files has ONNX's first byte. A model goes on with its IR version, and then the
/// tag of another of its fields.
fn starts_as_onnx(bytes: &[u8]) -> bool {
    matches!(bytes, [0x08, 3..=31, 0x12 | 0x1a | 0x22 | 0x28 | 0x32 | 0x3a | 0x42, ..])
}
