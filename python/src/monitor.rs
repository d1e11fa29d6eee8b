//! Requirements and measures, and their values on a log.

use lstmcert_results::monitor::Request;
use pyo3::prelude::*;

use crate::control::Control;
use crate::message::{invalid, to_json};
use crate::request;
use crate::table::Source;

type Rows = Vec<Vec<String>>;

/// The document of `lstmcert monitor`, and the tables and notes of its text.
#[pyfunction]
pub(crate) fn monitor(
    py: Python<'_>,
    control: &Control,
    source: Source,
    keywords: &str,
) -> PyResult<(String, [Rows; 2], Vec<String>)> {
    let given = request::request(keywords)?;
    let options = &given.scenarios.table;
    let mut request = Request::default();
    request.formulas = given.formulas();
    request.sample_time = options.sample_time;
    request.burn_in = given.scenarios.burn_in;
    control.work(py, || {
        let monitoring = request.run(&source.read(options)?).map_err(invalid)?;
        Ok((to_json(&monitoring)?, monitoring.tables(), monitoring.notes()))
    })
}
