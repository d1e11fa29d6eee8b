//! An HDF5 group that is being read. The file may be anybody's, so this is safe Rust: the HDF5
//! library can crash or hang on a damaged one.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::fs;
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use hdf5_pure::{AttrValue, DType, Dataset, File, Group, Layout, Source};

use super::seal::Seal;
use super::source::Disk;
use super::value::{Value, row};
use crate::Error;
use crate::error::unusable;

/// The most values in a dataset that is read whole.
pub(super) const MAX_VALUES: usize = 200_000_000;
/// The most bytes that a dataset may unpack to, per byte of the file.
const MAX_EXPANSION: u64 = 100;

#[derive(Clone)]
pub(super) struct Reader {
    group: Group,
    /// Empty for the root.
    path: String,
    attributes: OnceCell<HashMap<String, AttrValue>>,
    disk: Disk,
    seal: Rc<Seal>,
}

impl Reader {
    /// The root of the file at `path`, or `None` if that is no HDF5 file that can be read.
    pub(super) fn file(path: &Path) -> Result<Option<Self>, Error> {
        if !fs::metadata(path)?.is_file() {
            return Err(unusable!("it is not a file"));
        }
        let disk = Disk::new(fs::File::open(path)?)?;
        let root = disk.parse("/", || Ok(File::from_source(disk.clone())?.root()));
        let (path, attributes, seal) = Default::default();
        let root = root.map(|group| Self { group, path, attributes, disk, seal });
        Ok(root.ok().filter(|root| root.attributes().is_ok()))
    }

    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.path)
    }

    fn child(&self, name: &str, group: Group) -> Self {
        Self {
            group,
            path: self.path(name),
            attributes: OnceCell::new(),
            disk: self.disk.clone(),
            seal: self.seal.clone(),
        }
    }

    /// Of all that has been read from the file.
    pub(super) fn checksum(&self) -> String {
        self.seal.checksum()
    }

    pub(super) fn open(&self, name: &str) -> Result<Self, Error> {
        Ok(self.child(name, self.disk.parse(&self.path(name), || self.group.group(name))?))
    }

    /// Opens a group that may be absent.
    pub(super) fn find_group(&self, name: &str) -> Result<Option<Self>, Error> {
        Ok(self.groups()?.remove(name))
    }

    /// All groups in this one, by name. That is sooner than opening each of many.
    pub(super) fn groups(&self) -> Result<HashMap<String, Self>, Error> {
        let named = |(name, group): (String, Group)| (name.clone(), self.child(&name, group));
        self.disk.parse(&self.path(""), || Ok(self.group.iter_groups()?.map(named).collect()))
    }

    /// Whether there is a dataset of this name.
    pub(super) fn has(&self, name: &str) -> bool {
        self.dataset(name).is_ok()
    }

    fn attributes(&self) -> Result<&HashMap<String, AttrValue>, Error> {
        if let Some(attributes) = self.attributes.get() {
            return Ok(attributes);
        }
        let attributes = self.disk.parse(&self.path(""), || self.group.attrs())?;
        Ok(self.attributes.get_or_init(|| attributes))
    }

    /// Reads an attribute.
    pub(super) fn get<T: Value>(&self, name: &str) -> Result<T, Error> {
        self.find(name)?.ok_or_else(|| unusable!("{}/@{name} is missing", self.path))
    }

    /// Reads an attribute that may be absent.
    pub(super) fn find<T: Value>(&self, name: &str) -> Result<Option<T>, Error> {
        let Some(attribute) = self.attributes()?.get(name) else { return Ok(None) };
        let path = self.path(&format!("@{name}"));
        let value =
            T::of_attribute(attribute).ok_or_else(|| unusable!("{path} has the wrong type"))?;
        self.seal.add(path, &[], std::slice::from_ref(&value));
        Ok(Some(value))
    }

    fn dataset(&self, name: &str) -> Result<(Dataset, Vec<usize>), Error> {
        self.disk.parse(&self.path(name), || {
            let dataset = self.group.dataset(name)?;
            let shape = dataset.shape()?.into_iter().map(|length| length as usize).collect();
            Ok((dataset, shape))
        })
    }

    fn dataset_of(&self, name: &str, expected: &[usize]) -> Result<Dataset, Error> {
        match self.dataset(name)? {
            (dataset, shape) if shape == expected => Ok(dataset),
            (_, shape) => {
                Err(unusable!("{} has the shape {shape:?}, expected {expected:?}", self.path(name)))
            }
        }
    }

    pub(super) fn shape<const RANK: usize>(&self, name: &str) -> Result<[usize; RANK], Error> {
        let (_, shape) = self.dataset(name)?;
        let fits = shape.iter().all(|&length| length <= MAX_VALUES);
        shape.as_slice().try_into().ok().filter(|_| fits).ok_or_else(|| {
            unusable!("{} has the shape {shape:?}, not {RANK} dimensions", self.path(name))
        })
    }

    /// Reads a dataset, which must have this shape.
    pub(super) fn read<T: Value>(&self, name: &str, shape: &[usize]) -> Result<Vec<T>, Error> {
        let values = self.load(name, shape)?;
        self.seal.add(self.path(name), shape, &values);
        Ok(values)
    }

    /// Like [`read`](Self::read), for a dataset that may be absent.
    pub(super) fn read_optional<T: Value>(
        &self,
        name: &str,
        shape: &[usize],
    ) -> Result<Option<Vec<T>>, Error> {
        self.has(name).then(|| self.read(name, shape)).transpose()
    }

    fn load<T: Value>(&self, name: &str, shape: &[usize]) -> Result<Vec<T>, Error> {
        let (path, dataset) = (self.path(name), self.dataset_of(name, shape)?);
        // A dataset that was never written takes no room, whatever size it claims.
        let count = shape.iter().fold(1_usize, |count, &length| count.saturating_mul(length));
        let (element, chunk) =
            self.disk.parse(&path, || Ok((dataset.element_size()?, dataset.chunk_shape()?)))?;
        let chunk = chunk.into_iter().flatten().fold(1, u64::saturating_mul);
        let bytes = element.max(1).saturating_mul(chunk.max(count as u64));
        if count > MAX_VALUES || bytes / MAX_EXPANSION > self.disk.len() {
            return Err(unusable!("{path} is unwritten, or has more than {MAX_VALUES} values"));
        }
        let values =
            if count == 0 { Vec::new() } else { self.disk.parse(&path, || T::load(&dataset))? };
        (values.len() == count).then_some(values).ok_or_else(|| unusable!("{path} is damaged"))
    }

    /// Reads a one-dimensional dataset of any length.
    pub(super) fn read_list<T: Value>(&self, name: &str) -> Result<Vec<T>, Error> {
        self.read(name, &self.shape::<1>(name)?)
    }

    /// Reads `count` rows of different lengths, without their fillers.
    pub(super) fn read_rows<T: Value + Clone>(
        &self,
        name: &str,
        count: usize,
        is_filler: impl Fn(&T) -> bool,
    ) -> Result<Vec<Vec<T>>, Error> {
        let [_, width] = self.shape(name)?;
        let values = self.read(name, &[count, width])?;
        let own =
            |at| row(&values, at, width).iter().filter(|it| !is_filler(it)).cloned().collect();
        Ok((0..count).map(own).collect())
    }

    /// Opens a dataset that may be too large for memory. The seal does not cover it.
    pub(super) fn large(&self, name: &str, shape: &[usize]) -> Result<Large<'_>, Error> {
        let dataset = self.dataset_of(name, shape)?;
        let plain =
            self.disk.parse(&self.path(name), || Ok((dataset.layout()?, dataset.dtype()?)))?;
        Ok(match plain {
            (Layout::Contiguous { address: Some(start), .. }, DType::F64) => {
                Large::Stored { disk: &self.disk, start }
            }
            _ => Large::Loaded(self.load(name, shape)?),
        })
    }
}

/// Numbers that are read in pieces.
pub(super) enum Large<'a> {
    /// As lstmcert writes them: one after another, from this byte on.
    Stored { disk: &'a Disk, start: u64 },
    /// Another program has laid them out anew.
    Loaded(Vec<f64>),
}

impl Large<'_> {
    /// The numbers in these places of the dataset, in row-major order.
    pub(super) fn read(&self, places: Range<u64>) -> Result<Vec<f64>, Error> {
        match *self {
            Self::Loaded(ref all) => Ok(all[places.start as usize..places.end as usize].to_vec()),
            Self::Stored { disk, start } => {
                let mut bytes = vec![[0; 8]; (places.end - places.start) as usize];
                disk.fill(start.saturating_add(8 * places.start), bytes.as_flattened_mut())?;
                Ok(bytes.into_iter().map(f64::from_le_bytes).collect())
            }
        }
    }
}
