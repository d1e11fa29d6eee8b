//! A Python function as a black box.

use lstmcert_engine::study::BlackBox;
use pyo3::prelude::*;

use crate::array::Values;

/// `call` checks what the user's function gives. If that is no use, it keeps the exception and
/// returns `None`.
#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) name: String,
    pub(crate) call: Py<PyAny>,
}

impl BlackBox for Function {
    fn name(&self) -> &str {
        &self.name
    }

    fn run(&self, inputs: &[f64], shape: [usize; 3]) -> Option<Vec<f64>> {
        let inputs = Values(inputs.to_vec());
        Python::attach(|py| {
            let outputs = self.call.bind(py).call1((inputs, shape)).ok()?;
            Some(Values::of(outputs.extract::<&[u8]>().ok()?).0)
        })
    }
}
