//! A matrix of real numbers, kept in the type that the file stores it in.

use std::sync::Arc;

/// MATLAB stores numbers in the narrowest type that holds them, whatever their class.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NumberType {
    /// An integer of so many bytes.
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

impl NumberType {
    /// The bytes in one number.
    pub(super) fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    fn value(self, bits: u64) -> f64 {
        match self {
            Self::Signed(size) => {
                let unused = 64 - 8 * size;
                ((bits << unused) as i64 >> unused) as f64
            }
            Self::Unsigned(_) => bits as f64,
            Self::Single => f32::from_bits(bits as u32).into(),
            Self::Double => f64::from_bits(bits),
        }
    }

    /// Turns big-endian numbers into little-endian ones.
    pub(super) fn swap_bytes(self, bytes: &mut [u8]) {
        bytes.chunks_exact_mut(self.size()).for_each(<[u8]>::reverse);
    }
}

/// A matrix that is not empty. Copies share their numbers.
#[derive(Clone, Debug)]
pub(crate) struct Numbers {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(super) number_type: NumberType,
    /// Little-endian, column after column.
    pub(super) bytes: Arc<Vec<u8>>,
}

impl Numbers {
    pub(super) fn of_integer(value: u32) -> Self {
        let bytes = Arc::new(value.to_le_bytes().into());
        Self { rows: 1, columns: 1, number_type: NumberType::Unsigned(4), bytes }
    }

    pub(crate) fn count(&self) -> usize {
        self.rows * self.columns
    }

    /// Column after column.
    pub(crate) fn values(&self) -> impl Iterator<Item = f64> {
        self.bits().map(|bits| self.number_type.value(bits))
    }

    /// The numbers as they are stored, which keeps every digit of a 64-bit integer.
    pub(super) fn bits(&self) -> impl Iterator<Item = u64> {
        let widened = |bytes: &[u8]| bytes.iter().rfold(0, |bits, &it| bits << 8 | u64::from(it));
        self.bytes.chunks_exact(self.number_type.size()).map(widened)
    }
}
