//! What a checkpoint can hold of its network that the tensor reader would silently pass over.

use std::io::Write;

use pytorch_reader::{PickleValue, PytorchReader};

use crate::archive::Archive;
use crate::error::{Result, ensure, fault, listed};

pub(super) fn check(bytes: &[u8]) -> Result<()> {
    let unpacked =
        Archive::open(bytes).ok().map(|mut archive| archive.read_ending("data.pkl")).transpose()?;
    let pickle = unpacked.as_deref().unwrap_or(bytes);
    let mentions = |text: &str| pickle.windows(text.len()).any(|window| window == text.as_bytes());
    ensure!(
        !mentions("torch.nn.modules.rnn"),
        Unsupported,
        "holds a whole pickled module, whose activations and attributes lstmcert cannot see \
         without running it. Export it with torch.onnx.export, or save its state_dict()"
    );
    ensure!(
        !has_negated_view(pickle),
        Unsupported,
        "holds a tensor whose sign is only a flag; call resolve_neg() on it before saving"
    );
    if mentions("numpy") {
        let names = numpy_weights(&contents(bytes)?);
        ensure!(
            names.is_empty(),
            Unsupported,
            "holds {} as NumPy arrays; convert them with torch.from_numpy before saving",
            listed(&names)
        );
    }
    Ok(())
}

/// Whether a tensor has the metadata `{"neg": True}`, in pickle protocol 2 or 4. Only an entry in
/// the pickle's memo stands between the key and the value.
fn has_negated_view(pickle: &[u8]) -> bool {
    const TRUE: u8 = 0x88;
    let keys: [&[u8]; 2] = [b"X\x03\0\0\0neg", b"\x8c\x03neg"];
    let mut after_key = (0..pickle.len())
        .filter_map(|at| keys.iter().find_map(|key| pickle[at..].strip_prefix(*key)));
    after_key.any(|rest| {
        matches!(rest, [b'q', _, TRUE, ..] | [b'r', _, _, _, _, TRUE, ..] | [0x94, TRUE, ..])
    })
}

/// The reader shows what is not a tensor only for a file on disk.
fn contents(bytes: &[u8]) -> Result<PickleValue> {
    let read = || -> std::result::Result<_, Box<dyn std::error::Error>> {
        let mut copy = tempfile::NamedTempFile::new()?;
        copy.write_all(bytes)?;
        Ok(PytorchReader::read_pickle_data(copy.path(), None)?)
    };
    read().map_err(|error| fault!(Invalid, "cannot be searched for NumPy weights: {error}"))
}

fn numpy_weights(value: &PickleValue) -> Vec<String> {
    let is_weight = |key: &str| {
        let name = key.rsplit('.').next().unwrap_or(key);
        ["weight", "bias"].contains(&name)
            || ["weight_ih", "weight_h", "bias_ih", "bias_hh"]
                .iter()
                .any(|start| name.starts_with(start))
    };
    let in_entry = |(key, value): (&String, &PickleValue)| match value {
        PickleValue::Unsupported(kind) if kind.contains("numpy") && is_weight(key) => {
            vec![key.clone()]
        }
        other => numpy_weights(other),
    };
    let mut names: Vec<_> = match value {
        PickleValue::Dict(entries) => entries.iter().flat_map(in_entry).collect(),
        PickleValue::List(items) => items.iter().flat_map(numpy_weights).collect(),
        _ => Vec::new(),
    };
    names.sort();
    names
}
