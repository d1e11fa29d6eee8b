//! An HDF5 group that is being written, through the HDF5 library.

use std::path::Path;
use std::rc::Rc;

use hdf5::{Dataset, Group};

use super::descriptions::describe;
use super::seal::Seal;
use super::value::{Value, padded};
use crate::Error;
use crate::error::{OrUnusable, unusable};

pub(super) struct Writer {
    /// Absent if only a [digest](Self::digest) is wanted.
    group: Option<Group>,
    /// Empty for the root.
    path: String,
    seal: Rc<Seal>,
}

impl Writer {
    /// Makes a file at `path`, and has `fill` write into its root.
    pub(super) fn file(
        path: &Path,
        fill: impl FnOnce(&Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // The 1.8 layout is compact for many small groups, and every HDF5 in use reads it.
        // With a sieve buffer, small datasets would be written only as they are dropped, where a full
        // disk goes unreported and leaves HDF5 2 with a dangling handle.
        let file = hdf5::File::with_options()
            .with_fapl(|access| access.libver_v18().sieve_buf_size(0))
            .create(path)
            .about("HDF5")?;
        fill(&Self { group: Some((*file).clone()), path: String::new(), seal: Rc::default() })?;
        file.flush().about("HDF5")?;
        file.close().about("HDF5")
    }

    /// The checksum of what `fill` writes, but for what lies at the paths `left_out`. No file is made.
    pub(super) fn digest(
        left_out: &[&str],
        fill: impl FnOnce(&Self) -> Result<(), Error>,
    ) -> String {
        let root = Self { group: None, path: String::new(), seal: Rc::default() };
        // What cannot be stored is refused when a file is written, and matches nothing in one.
        let refusal = fill(&root).err().map(|error| error.to_string()).unwrap_or_default();
        root.seal.checksum_without(left_out) + &refusal
    }

    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.path)
    }

    /// Of all that has been written to the file.
    pub(super) fn checksum(&self) -> String {
        self.seal.checksum()
    }

    pub(super) fn create(&self, name: &str) -> Result<Self, Error> {
        let path = self.path(name);
        Ok(Self {
            group: self.group.as_ref().map(|it| it.create_group(name)).transpose().about(&path)?,
            path,
            seal: self.seal.clone(),
        })
    }

    /// Sets an attribute.
    pub(super) fn set<T: Value>(&self, name: &str, value: T) -> Result<(), Error> {
        let (path, value) = (self.path(&format!("@{name}")), value.storable());
        self.seal.add(path.clone(), &[], std::slice::from_ref(&value));
        let Some(group) = &self.group else { return Ok(()) };
        let attribute = group.new_attr::<T::Stored>().create(name);
        attribute.and_then(|attribute| attribute.write_scalar(&value.store())).about(&path)
    }

    /// Sets an attribute, if there is a value.
    pub(super) fn set_some<T: Value>(&self, name: &str, value: Option<T>) -> Result<(), Error> {
        value.map_or(Ok(()), |value| self.set(name, value))
    }

    /// Makes a dataset with its description, to be filled in pieces. The seal covers neither.
    pub(super) fn reserve<T: Value>(&self, name: &str, shape: &[usize]) -> Result<Dataset, Error> {
        let path = self.path(name);
        let group = self.group.as_ref().ok_or_else(|| unusable!("{path} needs a file"))?;
        let dataset = group.new_dataset::<T::Stored>().shape(shape).create(name).about(&path)?;
        for (name, text) in describe(&path) {
            let attribute = dataset.new_attr::<<String as Value>::Stored>().create(name);
            attribute.and_then(|attribute| attribute.write_scalar(&text.store())).about(&path)?;
        }
        Ok(dataset)
    }

    /// Writes a dataset from its values in row-major order.
    pub(super) fn write<T: Value>(
        &self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = T>,
    ) -> Result<(), Error> {
        let values: Vec<_> = values.into_iter().map(T::storable).collect();
        self.seal.add(self.path(name), shape, &values);
        if self.group.is_none() {
            return Ok(());
        }
        let values: Vec<_> = values.into_iter().map(T::store).collect();
        self.reserve::<T>(name, shape)?.write_raw(&values).about(&self.path(name))
    }

    /// Writes a one-dimensional dataset.
    pub(super) fn write_list<T: Value>(
        &self,
        name: &str,
        values: impl IntoIterator<Item = T>,
    ) -> Result<(), Error> {
        let values: Vec<_> = values.into_iter().collect();
        self.write(name, &[values.len()], values)
    }

    /// Writes rows of different lengths, as one array filled up with `filler`.
    pub(super) fn write_rows<T: Value + Clone>(
        &self,
        name: &str,
        rows: impl Iterator<Item = Vec<T>>,
        filler: T,
    ) -> Result<(), Error> {
        let rows: Vec<_> = rows.collect();
        let width = rows.iter().map(Vec::len).max().unwrap_or(0);
        let shape = [rows.len(), width];
        self.write(
            name,
            &shape,
            rows.into_iter().flat_map(|row| padded(row, width, filler.clone())),
        )
    }
}
