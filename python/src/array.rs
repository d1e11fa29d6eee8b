//! Arrays of `f64`, which cross as bytes with their last index running fastest.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// The values of an array, whose shape is known on both sides.
pub(crate) struct Values(pub(crate) Vec<f64>);

impl Values {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self(bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect())
    }
}

impl<'py> IntoPyObject<'py> for Values {
    type Target = PyByteArray;
    type Output = Bound<'py, PyByteArray>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        PyByteArray::new_with(py, size_of_val(&self.0[..]), |bytes| {
            for (place, value) in bytes.as_chunks_mut().0.iter_mut().zip(&self.0) {
                *place = value.to_ne_bytes();
            }
            Ok(())
        })
    }
}
