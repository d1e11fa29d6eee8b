//! The blocks of numbers that tensors are views of, which are kept outside the pickle.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::archive::Archive;
use crate::error::{Result, ensure, fault, quoted};
use crate::pickle::{self, Pickle, Value};
use crate::tensor::Element;

pub(super) const BIG_ENDIAN: &str =
    "was saved on a big-endian machine; load and save it again on a little-endian one";

/// The operation that follows the protocol's number at the start of a legacy file.
const MAGIC: &[u8] = b"\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19";

/// What the pickle says of a storage.
pub(super) struct Reference<'a> {
    pub(super) class: &'a str,
    pub(super) key: &'a str,
    /// Where it starts in the storage of that key, in values.
    pub(super) offset: usize,
}

impl<'a> Reference<'a> {
    /// From `("storage", class, key, device, size)`, and in a legacy file perhaps a view.
    pub(super) fn of(fields: Value<'a>) -> Option<Self> {
        fields.item(0)?.name().filter(|&kind| kind == "storage")?;
        let view = fields.item(5).filter(|view| !view.is_none());
        let offset = view.map_or(Some(0), |view| view.item(1)?.size())?;
        Some(Self { class: fields.item(1)?.global()?.1, key: fields.item(2)?.name()?, offset })
    }

    pub(super) fn element(&self) -> Option<Element> {
        Some(match self.class {
            "DoubleStorage" => Element::F64,
            "FloatStorage" => Element::F32,
            "HalfStorage" => Element::F16,
            "BFloat16Storage" => Element::BF16,
            "LongStorage" => Element::I64,
            "IntStorage" => Element::I32,
            _ => return None,
        })
    }

    fn bytes_per_value(&self) -> usize {
        self.element().map(Element::size).unwrap_or(match self.class {
            "ComplexDoubleStorage" => 16,
            "ComplexFloatStorage" => 8,
            "QInt32Storage" => 4,
            "ShortStorage" => 2,
            _ => 1,
        })
    }
}

/// The storages of one file, by their keys.
#[derive(Default)]
pub(super) struct Storages<'a> {
    loaded: HashMap<String, Cow<'a, [u8]>>,
    /// Where the others are: an archive, and a folder in it.
    archive: Option<(Archive<'a>, String)>,
}

impl<'a> Storages<'a> {
    pub(super) fn in_archive(archive: Archive<'a>, folder: String) -> Self {
        Self { loaded: HashMap::new(), archive: Some((archive, folder)) }
    }

    pub(super) fn get(&mut self, key: &str) -> Result<&[u8]> {
        if let Some((archive, folder)) = &mut self.archive
            && !self.loaded.contains_key(key)
        {
            self.loaded.insert(key.into(), archive.read(&format!("{folder}/{key}"))?.into());
        }
        let missing = || fault!(Invalid, "is damaged: the storage {} is missing", quoted(key));
        self.loaded.get(key).map(|bytes| &bytes[..]).ok_or_else(missing)
    }
}

/// Opens a plain pickle, or a legacy file. That is five pickles (a magic number, a version, the
/// machine, the object, the storages' keys) and then each storage after its number of values.
pub(super) fn open_stream(mut bytes: &[u8]) -> Result<(Pickle<'_>, Storages<'_>)> {
    let (start, mut storages) = (&bytes[..bytes.len().min(32)], Storages::default());
    let first = pickle::load(&mut bytes)?;
    if !start.windows(MAGIC.len()).any(|window| window == MAGIC) {
        return Ok((first, storages));
    }
    pickle::load(&mut bytes)?;
    let is_little = pickle::load(&mut bytes)?.root().get("little_endian").and_then(Value::integer);
    ensure!(is_little != Some(0), Unsupported, "{BIG_ENDIAN}");
    let object = pickle::load(&mut bytes)?;
    let references = object.references().filter_map(Reference::of);
    let widths: HashMap<_, _> = references.map(|it| (it.key, it.bytes_per_value())).collect();
    for key in pickle::load(&mut bytes)?.root().items() {
        let mut next = || {
            let key = key.name()?;
            let count = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
            let length = usize::try_from(count).ok()?.checked_mul(*widths.get(key)?)?;
            Some((key, bytes.split_off(..length)?))
        };
        let (key, values) = next()
            .ok_or_else(|| fault!(Invalid, "is truncated or damaged; copy or save it again"))?;
        storages.loaded.insert(key.into(), values.into());
    }
    Ok((object, storages))
}
