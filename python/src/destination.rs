//! Output files, which are found writable before the work and appear whole or not at all.

use std::path::PathBuf;

use lstmcert_results::Contents;
use pyo3::prelude::*;

use crate::message::invalid;
use crate::request::one_of;

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Destination(lstmcert_results::Destination);

#[pymethods]
impl Destination {
    /// Refuses to replace a file of another `kind`, or any of `inputs`.
    #[new]
    fn new(kind: &str, path: PathBuf, inputs: Vec<PathBuf>) -> PyResult<Self> {
        let kinds = [
            ("model", Contents::Model),
            ("onnx", Contents::Onnx),
            ("table", Contents::Table),
            ("page", Contents::Page),
        ];
        let contents = one_of("kind", kind, kinds.into_iter())?;
        let inputs: Vec<_> = inputs.iter().map(PathBuf::as_path).collect();
        lstmcert_results::Destination::new(contents, &path, &inputs).map(Self).map_err(invalid)
    }

    fn warning(&self) -> Option<&str> {
        self.0.warning()
    }

    fn write(&self, py: Python<'_>, contents: &[u8]) -> PyResult<()> {
        py.detach(|| self.0.write(contents).map_err(invalid))
    }
}
