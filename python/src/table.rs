//! Tables, which come as files or as the CSV of a data frame.

use std::path::PathBuf;

use lstmcert_formats::Table;
use lstmcert_formats::table::{Simulated, TableOptions};
use pyo3::prelude::*;
use serde::Deserialize;

use crate::array::Values;
use crate::control::Control;
use crate::message::{from_json, invalid, to_json};
use crate::model::Model;
use crate::request::table_options;

/// A table's path or name; its CSV, unless it is a file; and whether that begins with an index.
#[derive(FromPyObject)]
pub(crate) struct Source(PathBuf, Option<String>, bool);

impl Source {
    pub(crate) fn read(&self, options: &TableOptions) -> PyResult<Table> {
        let table = match self {
            Self(name, Some(csv), has_index) => options.parse_frame(csv, name, *has_index),
            Self(path, None, _) => options.read(path),
        };
        table.map_err(invalid)
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Columns {
    inputs: Vec<String>,
    feedback: Vec<String>,
}

/// The physical inputs that `lstmcert simulate` would run `model` on, and its warnings.
#[pyfunction]
pub(crate) fn read_inputs(
    py: Python<'_>,
    control: &Control,
    model: &Model,
    source: Source,
    keywords: &str,
) -> PyResult<(Values, Vec<String>)> {
    let (given, options) = (from_json::<Columns>(keywords)?, table_options(keywords)?);
    control.work(py, || {
        let table = source.read(&options)?;
        let selection = table.input_columns(&model.0, &given.inputs).map_err(invalid)?;
        let free_run = model.free_run(&given.feedback)?;
        let simulated = free_run.as_ref().map_or(Simulated::from(&model.0), Simulated::from);
        let (inputs, doubts) = table.held_inputs(simulated, &selection.columns).map_err(invalid)?;
        let warnings = table.warnings().into_iter().chain(selection.warning).chain(doubts);
        Ok((Values(inputs), warnings.collect()))
    })
}

/// The document of `lstmcert inspect`.
#[pyfunction]
pub(crate) fn inspect(
    py: Python<'_>,
    control: &Control,
    source: Source,
    keywords: &str,
) -> PyResult<String> {
    let options = table_options(keywords)?;
    control.work(py, || {
        let inspection = source.read(&options)?.inspect().map_err(invalid)?;
        to_json(inspection)
    })
}
