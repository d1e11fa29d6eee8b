//! Requirements and measures, and their values on a log.

use lstmcert_engine::formula::{Formula, Mistake, Role};
use lstmcert_results::monitor::Request;
use pyo3::prelude::*;
use serde::Deserialize;

use crate::control::Control;
use crate::message::{all_with_keywords, from_json, invalid, to_json};
use crate::request::table_options;
use crate::table::Source;

/// Formulas, each after its name if that came from a dictionary.
type Given = Vec<(Option<String>, String)>;

/// Each field is the flag of its name.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Keywords {
    require: Given,
    measure: Given,
    sample_time: Option<f64>,
    burn_in: u32,
}

fn formulas(role: Role, given: &Given) -> impl Iterator<Item = Result<Formula, Mistake>> {
    given.iter().map(move |(name, text)| match name {
        Some(name) => Formula::named(role, name, text),
        None => Formula::parse(role, text),
    })
}

type Rows = Vec<Vec<String>>;

/// The document of `lstmcert monitor`, and the tables and notes of its text.
#[pyfunction]
pub(crate) fn monitor(
    py: Python<'_>,
    control: &Control,
    source: Source,
    keywords: &str,
) -> PyResult<(String, [Rows; 2], Vec<String>)> {
    let (given, options) = (from_json::<Keywords>(keywords)?, table_options(keywords)?);
    let parsed =
        formulas(Role::Requirement, &given.require).chain(formulas(Role::Measure, &given.measure));
    let mut request = Request::default();
    request.formulas = parsed.collect::<Result<_, _>>().map_err(invalid)?;
    request.sample_time = given.sample_time;
    request.burn_in = given.burn_in;
    control.work(py, || {
        let mut monitoring = request.run(&source.read(&options)?).map_err(invalid)?;
        monitoring.warnings = all_with_keywords(monitoring.warnings);
        Ok((to_json(&monitoring)?, monitoring.tables(), monitoring.notes()))
    })
}
