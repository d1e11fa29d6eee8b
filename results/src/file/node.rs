//! An HDF5 group, reduced to the few things that result files need.

use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, Group, H5Type};

use crate::Error;
use crate::error::{OrUnusable, unusable};

/// The most values in a dataset that is read whole.
const MAX_VALUES: usize = 200_000_000;

pub(super) struct Node(pub(super) Group);

/// A value that a result file can hold.
pub(super) trait Value: Sized {
    type Stored: H5Type;

    fn store(self) -> Self::Stored;
    fn restore(stored: Self::Stored) -> Self;
}

macro_rules! stored_as_it_is {
    ($($kind:ty),*) => {$(
        impl Value for $kind {
            type Stored = Self;

            fn store(self) -> Self {
                self
            }

            fn restore(stored: Self) -> Self {
                stored
            }
        }
    )*};
}

stored_as_it_is!(bool, u8, u32, u64, f64);

impl Value for String {
    type Stored = VarLenUnicode;

    fn store(self) -> VarLenUnicode {
        self.replace('\0', "\u{fffd}").parse().expect("only a NUL cannot be stored")
    }

    fn restore(stored: VarLenUnicode) -> Self {
        Self::from_utf8_lossy(stored.as_bytes()).into_owned()
    }
}

impl Node {
    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.0.name().trim_end_matches('/'))
    }

    fn about<T>(&self, name: &str, result: hdf5::Result<T>) -> Result<T, Error> {
        result.or_else(|error| Err(error).about(&self.path(name)))
    }

    pub(super) fn create(&self, name: &str) -> Result<Self, Error> {
        self.about(name, self.0.create_group(name)).map(Self)
    }

    pub(super) fn open(&self, name: &str) -> Result<Self, Error> {
        self.about(name, self.0.group(name)).map(Self)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.link_exists(name)
    }

    /// Sets an attribute.
    pub(super) fn set<T: Value>(&self, name: &str, value: T) -> Result<(), Error> {
        let attribute = self.0.new_attr::<T::Stored>().create(name);
        self.about(name, attribute.and_then(|attribute| attribute.write_scalar(&value.store())))
    }

    /// Reads an attribute.
    pub(super) fn get<T: Value>(&self, name: &str) -> Result<T, Error> {
        self.about(name, self.0.attr(name).and_then(|attribute| attribute.read_scalar()))
            .map(T::restore)
    }

    /// Reads an attribute that may be absent.
    pub(super) fn find<T: Value>(&self, name: &str) -> Result<Option<T>, Error> {
        self.0.attr(name).is_ok().then(|| self.get(name)).transpose()
    }

    /// Makes a dataset, to be filled in pieces.
    pub(super) fn reserve<T: Value>(&self, name: &str, shape: &[usize]) -> Result<Dataset, Error> {
        self.about(name, self.0.new_dataset::<T::Stored>().shape(shape).create(name))
    }

    /// Writes a dataset from its values in row-major order.
    pub(super) fn write<T: Value>(
        &self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = T>,
    ) -> Result<(), Error> {
        let values: Vec<_> = values.into_iter().map(T::store).collect();
        self.about(name, self.reserve::<T>(name, shape)?.write_raw(&values))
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

    pub(super) fn dataset(&self, name: &str) -> Result<Dataset, Error> {
        self.about(name, self.0.dataset(name))
    }

    pub(super) fn shape<const RANK: usize>(&self, name: &str) -> Result<[usize; RANK], Error> {
        let shape = self.dataset(name)?.shape();
        shape.as_slice().try_into().map_err(|_| {
            unusable!("{} has the shape {shape:?}, not {RANK} dimensions", self.path(name))
        })
    }

    /// Reads a dataset, which must have this shape.
    pub(super) fn read<T: Value>(&self, name: &str, shape: &[usize]) -> Result<Vec<T>, Error> {
        let dataset = self.dataset(name)?;
        if dataset.shape() != shape {
            return Err(unusable!(
                "{} has the shape {:?}, expected {shape:?}",
                self.path(name),
                dataset.shape()
            ));
        }
        // A dataset that was never written takes no room, whatever size it claims.
        let count = shape.iter().fold(1_usize, |count, &length| count.saturating_mul(length));
        if count > MAX_VALUES
            || shape.iter().any(|&length| length > MAX_VALUES)
            || (count > 0 && dataset.storage_size() == 0)
        {
            return Err(unusable!(
                "{} is unwritten, or has more than {MAX_VALUES} values",
                self.path(name)
            ));
        }
        Ok(self.about(name, dataset.read_raw())?.into_iter().map(T::restore).collect())
    }

    /// Reads a one-dimensional dataset of any length.
    pub(super) fn read_list<T: Value>(&self, name: &str) -> Result<Vec<T>, Error> {
        self.read(name, &self.shape::<1>(name)?)
    }
}

/// `values`, filled up to `length` with `filler`: models of different sizes share each array.
pub(super) fn padded<T: Clone>(
    values: impl IntoIterator<Item = T>,
    length: usize,
    filler: T,
) -> impl Iterator<Item = T> {
    values.into_iter().chain(std::iter::repeat(filler)).take(length)
}

/// Row `index` of an array whose rows have `length` values.
pub(super) fn row<T>(values: &[T], index: usize, length: usize) -> &[T] {
    &values[index * length..][..length]
}
