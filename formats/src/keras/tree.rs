//! The arrays and text attributes of an HDF5 file.

use std::collections::BTreeMap;

use hdf5_pure::{Dataset, Datatype, FloatingPointLayout, Group};

use super::source::{damaged, with_file};
use crate::error::{Result, bail, ensure, quoted};
use crate::stage::refusals::QUANTISED;
use crate::tensor::{Budget, Element, MAX_VALUES, Tensor};

const MAX_OBJECTS: usize = 10_000;
const MAX_DEPTH: usize = 16;
const MAX_RANK: usize = 8;

/// Everything is listed by path. Keras on Windows writes some slashes backwards; these are forward.
pub(super) struct Tree {
    /// A fault is reported only if the array is used.
    pub(super) arrays: BTreeMap<String, Result<Tensor>>,
    /// The text attributes of each group. The root's path is empty, and the others end in a slash.
    groups: BTreeMap<String, BTreeMap<String, Vec<String>>>,
    /// The size of the file.
    length: u64,
    objects: usize,
    budget: Budget,
}

impl Tree {
    /// Reads all of a file but its optimiser.
    pub(super) fn read(bytes: Vec<u8>) -> Result<Self> {
        let length = bytes.len() as u64;
        with_file(bytes, |file| {
            let (arrays, groups) = (BTreeMap::new(), BTreeMap::new());
            let mut tree = Self { arrays, groups, length, objects: 0, budget: Budget(MAX_VALUES) };
            tree.visit(&file.root(), String::new(), 0).map(|()| tree)
        })
    }

    pub(super) fn has_group(&self, path: &str) -> bool {
        self.groups.contains_key(path)
    }

    /// A group's attribute, unless it is missing, damaged or not text.
    pub(super) fn texts(&self, group: &str, name: &str) -> Option<&[String]> {
        Some(self.groups.get(group)?.get(name)?)
    }

    pub(super) fn text(&self, group: &str, name: &str) -> Option<&str> {
        Some(self.texts(group, name)?.first()?)
    }

    fn visit(&mut self, group: &Group, path: String, depth: usize) -> Result<()> {
        let datasets = group.iter_datasets().map_err(damaged)?;
        let groups = group.iter_groups().map_err(damaged)?;
        self.objects += datasets.len() + groups.len();
        ensure!(
            depth <= MAX_DEPTH && self.objects <= MAX_OBJECTS,
            TooLarge,
            "has more than {MAX_OBJECTS} HDF5 objects or {MAX_DEPTH} levels, or links in a circle"
        );
        let below = |name: &str| format!("{path}{}", name.replace('\\', "/"));
        for (name, dataset) in datasets {
            let array = self.array(&dataset).map_err(|fault| fault.at(quoted(&below(&name))));
            self.arrays.insert(below(&name), array);
        }
        for (name, child) in groups {
            if depth > 0 || !["optimizer", "optimizer_weights"].contains(&name.as_str()) {
                self.visit(&child, below(&name) + "/", depth + 1)?;
            }
        }
        let attributes = group.attrs().map_err(damaged)?.into_iter();
        let texts = attributes.filter_map(|(name, value)| Some((name, value.as_strings()?.into())));
        self.groups.insert(path, texts.collect());
        Ok(())
    }

    fn array(&mut self, dataset: &Dataset) -> Result<Tensor> {
        let sizes = |stated: Vec<u64>| -> Vec<usize> {
            stated.into_iter().map(|size| size.try_into().unwrap_or(usize::MAX)).collect()
        };
        let (element, shape) = (element(dataset)?, sizes(dataset.shape().map_err(damaged)?));
        ensure!(shape.len() <= MAX_RANK, TooLarge, "has more than {MAX_RANK} axes");
        self.budget.spend(&shape)?;
        if let Some(chunk) = dataset.chunk_shape().map_err(damaged)? {
            // The parser allocates what the chunks declare before it reads them.
            let chunks = dataset.chunks().map_err(damaged)?;
            let stored = chunks.iter().fold(0, |sum: u64, it| sum.saturating_add(it.storage_size));
            if stored > self.length {
                return Err(damaged("its chunks are larger than the file"));
            }
            self.budget.spend(&[&[chunks.len()], &sizes(chunk)[..]].concat())?;
        }
        Tensor::new(shape, element.decode(&dataset.read_raw().map_err(damaged)?), element)
    }
}

fn element(dataset: &Dataset) -> Result<Element> {
    use hdf5_pure::DatatypeByteOrder::LittleEndian;
    let is_bfloat = || {
        let attributes = dataset.attrs().unwrap_or_default();
        attributes.get("dtype").and_then(|name| name.as_str()) == Some("bfloat16")
    };
    Ok(match dataset.datatype().map_err(damaged)? {
        Datatype::FloatingPoint { size, byte_order: LittleEndian, layout } => {
            match (size, layout) {
                (8, FloatingPointLayout::IEEE754_BINARY64) => Element::F64,
                (4, FloatingPointLayout::IEEE754_BINARY32) => Element::F32,
                (2, FloatingPointLayout { mantissa_size: 10, exponent_bias: 15, .. }) => {
                    Element::F16
                }
                _ => return Err(damaged("an unknown number type")),
            }
        }
        Datatype::FixedPoint { size: 8, byte_order: LittleEndian, .. } => Element::I64,
        Datatype::FixedPoint { size: 4, byte_order: LittleEndian, .. } => Element::I32,
        Datatype::FixedPoint { size: 1, .. } => bail!(Unsupported, "{QUANTISED}"),
        Datatype::Opaque { size: 2, .. } if is_bfloat() => Element::BF16,
        _ => bail!(Unsupported, "is damaged, or not numbers that Keras saves; save it again"),
    })
}
