//! From keywords, as JSON, to what the libraries take. Each field is the flag of its name.

use lstmcert_engine::bracket::Budget;
use lstmcert_engine::sample_size::Sizes;
use lstmcert_formats::ReadOptions;
use lstmcert_formats::import::{ChannelLabels, Labels};
use lstmcert_formats::table::TableOptions;
use lstmcert_results::request::{Reading, Request};
use pyo3::prelude::{PyResult, pyfunction};

use crate::message::{from_json, invalid, to_json};

pub(crate) fn budget(seconds: Option<f64>) -> PyResult<Budget> {
    Ok(seconds.map(Budget::try_from).transpose().map_err(invalid)?.unwrap_or_default())
}

/// The request, but for its reference.
pub(crate) fn request(keywords: &str) -> PyResult<Request> {
    from_json(keywords)
}

pub(crate) fn one_of<T>(
    keyword: &str,
    name: &str,
    choices: impl Iterator<Item = (&'static str, T)> + Clone,
) -> PyResult<T> {
    let found = choices.clone().find(|(known, _)| *known == name.replace('_', "-"));
    found.map(|(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.map(|(name, _)| name).collect();
        invalid(format_args!("{keyword} must be one of {}, not {name:?}", names.join(", ")))
    })
}

pub(crate) fn table_options(keywords: &str) -> PyResult<TableOptions> {
    from_json(keywords)
}

pub(crate) fn read_options(keywords: &str) -> PyResult<ReadOptions> {
    from_json::<Reading>(keywords)?.options().map_err(invalid)
}

/// The names, centers and scales of the inputs and of the outputs; then the sample time.
pub(crate) fn labels(json: &str) -> PyResult<Labels> {
    type Side = (Vec<String>, Vec<f64>, Vec<f64>);
    let side = |given: Side| {
        let mut labels = ChannelLabels::default();
        (labels.names, labels.centers, labels.scales) = given;
        labels
    };
    let (inputs, outputs, sample_time) = from_json(json)?;
    let mut labels = Labels::default();
    labels.inputs = side(inputs);
    labels.outputs = side(outputs);
    labels.sample_time = sample_time;
    Ok(labels)
}

/// The document of `lstmcert samples`.
#[pyfunction]
pub(crate) fn samples(py: pyo3::Python<'_>, keywords: &str, variables: u64) -> PyResult<String> {
    let Request { grid, bound, discard, .. } = request(keywords)?;
    py.detach(|| to_json(Sizes::new(&grid, bound, variables, discard).map_err(invalid)?))
}
