//! The two layouts in which Keras keeps weights in HDF5.

use std::collections::BTreeMap;
use std::io::Write;

use hdf5::dataset::Layout;
use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5::{Attribute, Dataset, Group, H5Type, IndexType, IterationOrder, LinkType, LocationType};
use tempfile::NamedTempFile;

use crate::error::{Fault, Result, bail, ensure, fault, quoted};
use crate::tensor::{Budget, Element, MAX_VALUES, Tensor};

const MAX_OBJECTS: usize = 10_000;
const MAX_DEPTH: usize = 16;
/// A string of fixed length is read into a buffer of this size, the most that an attribute holds.
const LONGEST_TEXT: usize = 1 << 16;
const MAX_TEXTS: usize = 64;

pub(super) struct Hdf5File {
    /// By path. Keras on Windows writes some of the slashes backwards; these are all forward.
    datasets: BTreeMap<String, Dataset>,
    groups: BTreeMap<String, Group>,
    file: hdf5::File,
    budget: Budget,
    /// The HDF5 library reads only from disk. Declared last, so that it is deleted last.
    _copy: NamedTempFile,
}

impl From<hdf5::Error> for Fault {
    fn from(error: hdf5::Error) -> Self {
        fault!(Invalid, "the HDF5 data is truncated or damaged ({error}); copy or save it again")
    }
}

impl Hdf5File {
    pub(super) fn open(bytes: &[u8]) -> Result<Self> {
        let copy = NamedTempFile::new()
            .and_then(|mut copy| copy.write_all(bytes).map(|()| copy))
            .map_err(|error| {
            fault!(
                Unreadable,
                "cannot make a working copy ({error}); set TMPDIR to a writable folder"
            )
        })?;
        let file = hdf5::File::open(copy.path())?;
        let root = file.group("/")?;
        let (datasets, groups) = (BTreeMap::new(), BTreeMap::new());
        let mut opened = Self { datasets, groups, file, budget: Budget(MAX_VALUES), _copy: copy };
        opened.index(&root, "", 0)?;
        Ok(opened)
    }

    fn index(&mut self, group: &Group, path: &str, depth: usize) -> Result<()> {
        for (name, link) in group.links(IndexType::Name, IterationOrder::Increasing)? {
            let within = depth < MAX_DEPTH && self.datasets.len() + self.groups.len() < MAX_OBJECTS;
            ensure!(
                within,
                TooLarge,
                "has more than {MAX_OBJECTS} HDF5 objects, or {MAX_DEPTH} levels"
            );
            ensure!(
                link.link_type == LinkType::Hard,
                Unsupported,
                "{} is a link, which Keras never writes; save the model again",
                quoted(&name)
            );
            let path = format!("{path}{}", name.replace('\\', "/"));
            match group.loc_type_by_name(&name)? {
                _ if depth == 0 && name.starts_with("optimizer") => {}
                LocationType::Group => {
                    let child = group.group(&name)?;
                    self.index(&child, &format!("{path}/"), depth + 1)?;
                    self.groups.insert(path, child);
                }
                LocationType::Dataset => drop(self.datasets.insert(path, group.dataset(&name)?)),
                _ => {}
            }
        }
        Ok(())
    }

    /// A text attribute of the file.
    pub(super) fn text(&self, name: &str) -> Result<Option<String>> {
        let Ok(attribute) = self.file.attr(name) else { return Ok(None) };
        Ok(texts(&attribute)?.pop())
    }

    /// The arrays of a layer in a `.keras` archive, where each is `vars/0`, `vars/1` and so on.
    pub(super) fn archived_weights(&mut self, key: &str) -> Result<Vec<Tensor>> {
        // Keras 2.13 used the second name.
        let folders =
            ["layers", "_layer_checkpoint_dependencies"].map(|top| format!("{top}/{key}/"));
        let inside = |path: &&String| folders.iter().any(|folder| path.starts_with(folder));
        let paths: Vec<String> = self.datasets.keys().filter(inside).cloned().collect();
        paths.iter().map(|path| self.tensor(path)).collect()
    }

    /// The arrays of a layer in an `.h5` file, where an attribute lists them.
    pub(super) fn named_weights(&mut self, layer: &str) -> Result<Vec<Tensor>> {
        let folder = format!("model_weights/{layer}");
        let Some(group) = self.groups.get(&folder) else { return Ok(Vec::new()) };
        let names = texts(&group.attr("weight_names")?)?;
        names.iter().map(|name| self.tensor(&format!("{folder}/{name}"))).collect()
    }

    fn tensor(&mut self, path: &str) -> Result<Tensor> {
        let dataset = self
            .datasets
            .get(path)
            .ok_or_else(|| fault!(Invalid, "{} is missing", quoted(path)))?;
        let storage = dataset.dcpl()?;
        ensure!(
            storage.external().is_empty() && storage.layout() != Layout::Virtual,
            Unsupported,
            "{} is stored in another file; save the model again",
            quoted(path)
        );
        // The library would convert from any type that a damaged file describes, at any cost.
        let stored = dataset.dtype()?;
        let is_half = stored.size() == 2;
        ensure!(
            is_half
                || stored.is::<f32>()
                || stored.is::<f64>()
                || stored.is::<i64>()
                || stored.is::<i32>(),
            Unsupported,
            "{} is damaged or quantised; save the floating-point model again",
            quoted(path)
        );
        self.budget.spend(&dataset.shape())?;
        Tensor::new(dataset.shape(), dataset.read_raw()?, Element::F64)
    }
}

fn texts(attribute: &Attribute) -> Result<Vec<String>> {
    fn read<T: H5Type>(attribute: &Attribute, bytes: fn(&T) -> &[u8]) -> Result<Vec<String>> {
        let texts = attribute.read_raw::<T>()?;
        Ok(texts.iter().map(|text| String::from_utf8_lossy(bytes(text)).into_owned()).collect())
    }
    let count = Budget(MAX_TEXTS).spend(&attribute.shape())?;
    if count == 0 {
        return Ok(Vec::new());
    }
    match attribute.dtype()?.to_descriptor()? {
        TypeDescriptor::VarLenUnicode => read(attribute, VarLenUnicode::as_bytes),
        TypeDescriptor::VarLenAscii => read(attribute, VarLenAscii::as_bytes),
        TypeDescriptor::FixedAscii(_) => read(attribute, FixedAscii::<LONGEST_TEXT>::as_bytes),
        TypeDescriptor::FixedUnicode(_) => read(attribute, FixedUnicode::<LONGEST_TEXT>::as_bytes),
        _ => bail!(Invalid, "an HDF5 attribute that should be text is not"),
    }
}
