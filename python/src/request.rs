//! From keywords, as JSON, to what the libraries take. Each field is the flag of its name.

use std::path::PathBuf;

use lstmcert_engine::Limit;
use lstmcert_engine::bracket::Budget;
use lstmcert_engine::model::Activation;
use lstmcert_engine::sample_size::{Bound, Grid, Probability, Sizes};
use lstmcert_engine::study::Settling;
use lstmcert_formats::ReadOptions;
use lstmcert_formats::import::{ChannelLabels, Labels};
use lstmcert_formats::table::{DateOrder, DecimalMark, TableOptions};
use lstmcert_results::request::{Precision, Request};
use pyo3::prelude::{PyResult, pyfunction};
use serde::Deserialize;

use crate::message::{from_json, invalid, to_json};

#[derive(Default, Deserialize)]
#[serde(default)]
struct StudyKeywords {
    epsilon: Vec<f64>,
    beta: Vec<f64>,
    scenarios: Vec<u64>,
    bound: Option<String>,
    discard: u64,
    joint: bool,
    precision: Option<String>,
    amplitude: Vec<f64>,
    range: Vec<Interval>,
    horizon: Option<u32>,
    burn_in: u32,
    initial: Option<f64>,
    seed: u64,
    class_: Option<String>,
    hold: Option<[u32; 2]>,
    deviation: Option<f64>,
    rate: Option<f64>,
    tones: Option<u32>,
    period: Option<[f64; 2]>,
    log: Option<PathBuf>,
    inputs: Vec<String>,
    safe: Vec<Interval>,
    safe_radius: Option<f64>,
    verdict_only: bool,
    bracket: bool,
    budget: Option<f64>,
    settle: bool,
    past: Option<u32>,
    tolerance: Option<f64>,
}

/// A channel's name and its ends, of which a missing one is infinite.
type Interval = (String, Option<f64>, Option<f64>);

fn limits(intervals: Vec<Interval>) -> Vec<Limit> {
    let limit = |(name, low, high): Interval| Limit {
        name,
        low: low.unwrap_or(f64::NEG_INFINITY),
        high: high.unwrap_or(f64::INFINITY),
    };
    intervals.into_iter().map(limit).collect()
}

fn probabilities(name: &str, values: Vec<f64>) -> PyResult<Vec<Probability>> {
    let checked = values.into_iter().map(Probability::new).collect::<Result<_, _>>();
    checked.map_err(|error| invalid(format_args!("{name}: {error}")))
}

pub(crate) fn budget(seconds: Option<f64>) -> PyResult<Budget> {
    Ok(seconds.map(Budget::try_from).transpose().map_err(invalid)?.unwrap_or_default())
}

/// The request, but for its reference.
pub(crate) fn request(keywords: &str) -> PyResult<Request> {
    let given: StudyKeywords = from_json(keywords)?;
    let mut request = Request::default();
    request.grid = Grid {
        epsilon: probabilities("epsilon", given.epsilon)?,
        beta: probabilities("beta", given.beta)?,
        scenarios: given.scenarios,
    };
    if let Some(name) = given.bound {
        request.bound = one_of("bound", &name, Bound::ALL.iter().map(|&it| (it.name(), it)))?;
    }
    if let Some(name) = given.precision {
        let all = [("auto", Precision::Auto), ("f64", Precision::F64), ("f32", Precision::F32)];
        request.precision = one_of("precision", &name, all.into_iter())?;
    }
    (request.discard, request.joint) = (given.discard, given.joint);
    (request.amplitude, request.verdict_only) = (given.amplitude, given.verdict_only);
    (request.safe, request.safe_radius) = (limits(given.safe), given.safe_radius);
    request.bracket = given.bracket.then(|| budget(given.budget)).transpose()?;
    if given.settle {
        let settling = request.settling.insert(Settling::default());
        settling.past = given.past.unwrap_or(settling.past);
        settling.tolerance = given.tolerance.unwrap_or(settling.tolerance);
    }
    let own = &mut request.scenarios;
    (own.range, own.seed, own.class) = (limits(given.range), given.seed, given.class_);
    (own.horizon, own.burn_in, own.initial) = (given.horizon, given.burn_in, given.initial);
    (own.hold, own.deviation, own.rate) = (given.hold, given.deviation, given.rate);
    (own.tones, own.period) = (given.tones, given.period);
    (own.log, own.inputs, own.table) = (given.log, given.inputs, table_options(keywords)?);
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
    (options.missing, options.skip_rows) = (given.missing, given.skip_rows);
    (options.encoding, options.sheet) = (given.encoding, given.sheet);
    (options.resample, options.max_step) = (given.resample, given.max_step);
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
    (options.weights, options.window) = (given.weights, given.window);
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
    (labels.inputs, labels.outputs) = (side(inputs), side(outputs));
    labels.sample_time = sample_time;
    Ok(labels)
}

/// The document of `lstmcert samples`.
#[pyfunction]
pub(crate) fn samples(py: pyo3::Python<'_>, keywords: &str, variables: u64) -> PyResult<String> {
    let Request { grid, bound, discard, .. } = request(keywords)?;
    py.detach(|| to_json(Sizes::new(&grid, bound, variables, discard).map_err(invalid)?))
}
