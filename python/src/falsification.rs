//! The end of a search for a violation.

use std::path::PathBuf;

use lstmcert_engine::falsify;
use lstmcert_plant::PLANTS;
use lstmcert_results::{read_falsification, report};
use pyo3::prelude::*;

use crate::control::Control;
use crate::message::{invalid, to_json};
use crate::witness::Witness;

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Falsification(pub(crate) falsify::Falsification);

#[pymethods]
impl Falsification {
    #[staticmethod]
    fn read(py: Python<'_>, control: &Control, path: PathBuf) -> PyResult<Self> {
        control.work(py, || read_falsification(&path, PLANTS).map(Self).map_err(invalid))
    }

    fn document(&self) -> PyResult<String> {
        to_json(&self.0)
    }

    /// The answer, what it does not say, and what it took.
    fn sentences(&self) -> (String, String, String) {
        (self.0.statement(), self.0.notice(), self.0.effort())
    }

    /// Those that only the search could show.
    fn warnings(&self) -> Vec<String> {
        self.0.warnings_after().to_vec()
    }

    fn witness(&self) -> Witness {
        Witness::new(self.0.definition(), self.0.witness_run().clone())
    }

    fn page(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| report::falsification::page(&self.0).map_err(invalid))
    }
}
