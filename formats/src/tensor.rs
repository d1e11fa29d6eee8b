//! Arrays of any rank and number type, widened to `f64`.

use half::{bf16, f16};
use lstmcert_engine::model::Matrix;

use crate::error::{Result, bail, ensure, fault};

/// The most numbers that the weights of one model may hold.
pub(crate) const MAX_VALUES: usize = 1 << 25;

/// How many more numbers a reader may make. Sizes are charged before they are allocated.
pub(crate) struct Budget(pub(crate) usize);

impl Budget {
    /// Charges for an array of this shape, and returns its number of values.
    pub(crate) fn spend(&mut self, shape: &[usize]) -> Result<usize> {
        // An empty array is charged for its other sizes, which loops still run over.
        let cost = shape.iter().fold(1, |cost: usize, &size| cost.saturating_mul(size.max(1)));
        self.0 = (self.0.checked_sub(cost)).ok_or_else(|| {
            fault!(TooLarge, "an array of shape {shape:?} is past the limit on size")
        })?;
        Ok(shape.iter().product())
    }
}

/// The little-endian number types that files store.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Element {
    F64,
    F32,
    F16,
    BF16,
    I64,
    I32,
    Bool,
}

impl Element {
    pub(crate) fn decode(self, bytes: &[u8]) -> Vec<f64> {
        fn each<const SIZE: usize>(bytes: &[u8], value: fn([u8; SIZE]) -> f64) -> Vec<f64> {
            bytes.as_chunks().0.iter().copied().map(value).collect()
        }
        match self {
            Self::F64 => each(bytes, f64::from_le_bytes),
            Self::F32 => each(bytes, |bytes| f32::from_le_bytes(bytes).into()),
            Self::F16 => each(bytes, |bytes| f16::from_le_bytes(bytes).into()),
            Self::BF16 => each(bytes, |bytes| bf16::from_le_bytes(bytes).into()),
            Self::I64 => each(bytes, |bytes| i64::from_le_bytes(bytes) as f64),
            Self::I32 => each(bytes, |bytes| i32::from_le_bytes(bytes).into()),
            Self::Bool => each(bytes, |[byte]| byte.into()),
        }
    }

    /// The bytes in one value.
    pub(crate) fn size(self) -> usize {
        match self {
            Self::F64 | Self::I64 => 8,
            Self::F32 | Self::I32 => 4,
            Self::F16 | Self::BF16 => 2,
            Self::Bool => 1,
        }
    }

    /// What `value` becomes when it is stored as this type.
    pub(crate) fn round(self, value: f64) -> f64 {
        match self {
            Self::F64 => value,
            Self::F32 => (value as f32).into(),
            Self::F16 => f16::from_f64(value).into(),
            Self::BF16 => bf16::from_f64(value).into(),
            Self::I64 | Self::I32 => value.trunc(),
            Self::Bool => (value != 0.0).into(),
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F64 | Self::F32 | Self::F16 | Self::BF16)
    }
}

/// An array whose last index runs fastest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tensor {
    pub(crate) shape: Vec<usize>,
    pub(crate) values: Vec<f64>,
    pub(crate) element: Element,
}

impl Tensor {
    /// `shape` must have been charged to a [`Budget`].
    pub(crate) fn new(shape: Vec<usize>, values: Vec<f64>, element: Element) -> Result<Self> {
        let (found, expected) = (values.len(), shape.iter().product::<usize>());
        ensure!(found == expected, Invalid, "has {found} values, but the shape {shape:?}");
        Ok(Self { shape, values, element })
    }

    pub(crate) fn matrix(&self) -> Result<Matrix> {
        let [rows @ (1..), columns @ (1..)] = self.shape[..] else {
            bail!(Invalid, "an array of shape {:?} stands where a matrix should", self.shape)
        };
        Ok(Matrix::from_fn(rows, columns, |row, column| self.values[row * columns + column]))
    }

    pub(crate) fn transposed_matrix(&self) -> Result<Matrix> {
        let matrix = self.matrix()?;
        Ok(Matrix::from_fn(matrix.columns(), matrix.rows(), |row, column| matrix[(column, row)]))
    }
}

/// The name of a 16-bit type that one of `tensors` has.
pub(crate) fn narrow_type<'a>(
    mut tensors: impl Iterator<Item = &'a Tensor>,
) -> Option<&'static str> {
    tensors.find_map(|tensor| match tensor.element {
        Element::F16 => Some("float16"),
        Element::BF16 => Some("bfloat16"),
        _ => None,
    })
}
