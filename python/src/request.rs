//! From keywords, as JSON, to what the libraries take. Each field is the flag of its name.

use lstmcert_engine::bracket::Budget;
use lstmcert_engine::model::Activation;
use lstmcert_engine::sample_size::Sizes;
use lstmcert_formats::ReadOptions;
use lstmcert_formats::import::{ChannelLabels, Labels};
use lstmcert_formats::table::{DateOrder, DecimalMark, TableOptions};
use lstmcert_results::request::Request;
use pyo3::prelude::{PyResult, pyfunction};
use serde::Deserialize;

use crate::message::{from_json, invalid, to_json};

pub(crate) fn budget(seconds: Option<f64>) -> PyResult<Budget> {
    Ok(seconds.map(Budget::try_from).transpose().map_err(invalid)?.unwrap_or_default())
}

/// The request, but for its reference.
pub(crate) fn request(keywords: &str) -> PyResult<Request> {
    let mut request: Request = from_json(keywords)?;
    request.scenarios.table = table_options(keywords)?;
    Ok(request)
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

#[derive(Default, Deserialize)]
#[serde(default)]
struct TableKeywords {
    missing: Vec<String>,
    skip_rows: usize,
    encoding: Option<String>,
    sheet: Option<String>,
    resample: Option<f64>,
    max_step: Option<f64>,
    date_order: Option<String>,
    decimal: Option<String>,
    time: Option<String>,
    sample_time: Option<f64>,
    tag_column: Option<String>,
    value_column: Option<String>,
    quality_column: Option<String>,
}

pub(crate) fn table_options(keywords: &str) -> PyResult<TableOptions> {
    let (given, mut options) = (from_json::<TableKeywords>(keywords)?, TableOptions::default());
    options.missing = given.missing;
    options.skip_rows = given.skip_rows;
    options.encoding = given.encoding;
    options.sheet = given.sheet;
    options.resample = given.resample;
    options.max_step = given.max_step;
    let orders = DateOrder::ALL.into_iter().map(|order| (order.name(), order));
    options.date_order =
        given.date_order.map(|it| one_of("date_order", &it, orders)).transpose()?;
    let marks = DecimalMark::ALL.into_iter().map(|mark| (mark.name(), mark));
    options.decimal = given.decimal.map(|it| one_of("decimal", &it, marks)).transpose()?;
    options.time = given.time;
    options.sample_time = given.sample_time;
    options.tag_column = given.tag_column;
    options.value_column = given.value_column;
    options.quality_column = given.quality_column;
    Ok(options)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct ReadKeywords {
    head_activations: Option<Vec<String>>,
    wiring: Option<String>,
    weights: Option<String>,
    window: Option<usize>,
}

pub(crate) fn read_options(keywords: &str) -> PyResult<ReadOptions> {
    let (given, mut options) = (from_json::<ReadKeywords>(keywords)?, ReadOptions::default());
    let activation = |name: &String| {
        Activation::from_name(name)
            .ok_or_else(|| invalid("the activations are linear, relu, elu, tanh and sigmoid"))
    };
    let activations = given.head_activations.map(|names| names.iter().map(activation).collect());
    options.head_activations = activations.transpose()?;
    options.wiring = given.wiring.map(|plan| plan.parse()).transpose().map_err(invalid)?;
    options.weights = given.weights;
    options.window = given.window;
    Ok(options)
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
