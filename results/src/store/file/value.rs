//! The kinds of value that a result file holds.

use hdf5::H5Type;
use hdf5::types::VarLenUnicode;
use hdf5_pure::{AttrValue, Dataset, VlenStringReadOptions};
use sha2::{Digest, Sha256};

/// The most text in one dataset.
const MAX_TEXT: usize = 1 << 30;

pub(super) type Loaded<T> = Result<Vec<T>, hdf5_pure::Error>;

pub(super) trait Value: Sized {
    type Stored: H5Type;

    /// The value as it can be stored.
    fn storable(self) -> Self {
        self
    }

    fn store(self) -> Self::Stored;
    fn of_attribute(attribute: &AttrValue) -> Option<Self>;
    fn load(dataset: &Dataset) -> Loaded<Self>;
    fn hash(&self, hasher: &mut Sha256);
}

macro_rules! number {
    ($($kind:ty: $load:ident, $of_attribute:expr;)*) => {$(
        impl Value for $kind {
            type Stored = Self;

            fn store(self) -> Self {
                self
            }

            fn of_attribute(attribute: &AttrValue) -> Option<Self> {
                $of_attribute(attribute)
            }

            fn load(dataset: &Dataset) -> Loaded<Self> {
                dataset.$load()
            }

            fn hash(&self, hasher: &mut Sha256) {
                hasher.update(self.to_le_bytes());
            }
        }
    )*};
}

number! {
    u8: read_u8, whole;
    u32: read_u32, whole;
    u64: read_u64, whole;
    f64: read_f64, AttrValue::as_f64;
}

fn whole<T: TryFrom<u64>>(attribute: &AttrValue) -> Option<T> {
    attribute.as_u64()?.try_into().ok()
}

impl Value for bool {
    type Stored = Self;

    fn store(self) -> Self {
        self
    }

    fn of_attribute(attribute: &AttrValue) -> Option<Self> {
        Some(attribute.as_i64()? != 0)
    }

    fn load(dataset: &Dataset) -> Loaded<Self> {
        Ok(dataset.read_i8()?.into_iter().map(|value| value != 0).collect())
    }

    fn hash(&self, hasher: &mut Sha256) {
        hasher.update([u8::from(*self)]);
    }
}

impl Value for String {
    type Stored = VarLenUnicode;

    fn storable(self) -> Self {
        self.replace('\0', "\u{fffd}")
    }

    fn store(self) -> VarLenUnicode {
        self.parse().expect("only a NUL cannot be stored")
    }

    fn of_attribute(attribute: &AttrValue) -> Option<Self> {
        attribute.as_str().map(Self::from)
    }

    fn load(dataset: &Dataset) -> Loaded<Self> {
        dataset.read_vlen_strings(VlenStringReadOptions::new().with_max_payload_bytes(MAX_TEXT))
    }

    fn hash(&self, hasher: &mut Sha256) {
        (self.len() as u64).hash(hasher);
        hasher.update(self);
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
