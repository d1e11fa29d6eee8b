//! `/models`, and `/reference_model`.
//!
//! HDF5 is slow to make objects, so all that can be is an array over the models, and each model's
//! own group has just its weights.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Cell, Channel, Dense, GateActivation, Usage, Wiring};
use serde_json::json;

use super::reader::Reader;
use super::weights::{self, Outline};
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;
use crate::store::fingerprint::fingerprint;

/// Every usage but windows, which has its length beside it.
const USAGES: [(Usage, &str); 3] =
    [(Usage::Unstated, "unstated"), (Usage::Stream, "stream"), (Usage::LastStep, "last step")];

pub(super) fn write(group: &Writer, named: &[(&str, &Model)]) -> Result<(), Error> {
    let models = || named.iter().map(|&(_, model)| model);
    let words = |name, word: fn(&Model) -> &str| {
        group.write_list(name, models().map(word).map(String::from))
    };
    let rows = |name, row: fn(&Model) -> Vec<&str>| {
        let owned = |row: Vec<&str>| row.into_iter().map(String::from).collect();
        group.write_rows(name, models().map(row).map(owned), String::new())
    };
    group.write_list("name", named.iter().map(|&(name, _)| name.to_owned()))?;
    group.write_list("sha256", models().map(fingerprint))?;
    group.write_list("strictly_proper", models().map(|model| model.strictly_proper))?;
    group.write_list("sample_time", models().map(|model| model.sample_time.unwrap_or(f64::NAN)))?;
    group.write_list("window", models().map(|model| model.window.unwrap_or(0) as u64))?;
    group.write_list(
        "window_steps",
        models().map(|model| model.usage.window().unwrap_or(0) as u64),
    )?;
    words("usage", |model| {
        USAGES.iter().find(|it| it.0 == model.usage).map_or("windows", |it| it.1)
    })?;
    words("wiring", |model| model.wiring.name())?;
    words("output_activation", |model| model.output_activation.name())?;
    rows("assumptions", |model| model.assumptions.iter().map(String::as_str).collect())?;
    rows("front_activation", |model| activations(&model.front))?;
    rows("head_activation", |model| activations(&model.head))?;
    rows("layer_kind", |model| model.recurrent().map(weights::kind).collect())?;
    rows("layer_activation", |model| model.recurrent().map(|it| it.activation().name()).collect())?;
    if models().any(|model| !model.history.is_empty()) {
        group.write_list("history", models().map(|model| json!(model.history).to_string()))?;
    }
    let slope = |cell: Cell<'_>| match cell.gate_activation() {
        Some(GateActivation::HardSigmoid { slope }) => slope,
        _ => 0.0,
    };
    let slopes = models().map(|model| model.recurrent().map(slope).collect());
    group.write_rows("hard_sigmoid_slope", slopes, f64::NAN)?;
    write_channels(&group.create("inputs")?, models().map(|model| &model.inputs[..]))?;
    write_channels(&group.create("outputs")?, models().map(|model| &model.outputs[..]))?;

    let group = group.create("weights")?;
    (0..).zip(models()).try_for_each(|(at, model): (u64, _)| {
        weights::write(&group.create(&at.to_string())?, model)
    })
}

fn activations(layers: &[Dense]) -> Vec<&'static str> {
    layers.iter().map(|dense| dense.activation.name()).collect()
}

pub(super) fn read(group: &Reader, version: u32) -> Result<Vec<(String, Model)>, Error> {
    let names: Vec<String> = group.read_list("name")?;
    let count = names.len();
    let rows = |name| group.read_rows(name, count, String::is_empty);
    let fingerprints: Vec<String> = group.read("sha256", &[count])?;
    let strictly_proper = group.read("strictly_proper", &[count])?;
    let sample_time: Vec<f64> = group.read("sample_time", &[count])?;
    let window: Vec<u64> = group.read("window", &[count])?;
    let (assumptions, head) = (rows("assumptions")?, rows("head_activation")?);
    let inputs = read_channels(&group.open("inputs")?, count)?;
    let outputs = read_channels(&group.open("outputs")?, count)?;
    let slopes = group.read_rows("hard_sigmoid_slope", count, |slope: &f64| slope.is_nan())?;
    let additions = match version {
        1 => slopes.iter().zip(&assumptions).map(Additions::implied).collect(),
        _ => Additions::read(group, count)?,
    };
    let histories = group.read_optional::<String>("history", &[count])?;
    let groups = group.open("weights")?.groups()?;

    let named = |(at, name): (usize, String)| {
        let Additions { front, kinds, activations, output_activation, usage, wiring } =
            &additions[at];
        let outline = Outline { front, kinds, activations, slopes: &slopes[at], head: &head[at] };
        let own = groups.get(&at.to_string()).ok_or_else(|| unusable!("{name} has no weights"))?;
        let mut parts = weights::read(own, &outline)?;
        parts.inputs = inputs[at].clone();
        parts.outputs = outputs[at].clone();
        parts.output_activation = weights::activation(output_activation)?;
        parts.strictly_proper = strictly_proper[at];
        parts.sample_time = Some(sample_time[at]).filter(|time| !time.is_nan());
        parts.window = Some(window[at] as usize).filter(|&window| window > 0);
        parts.usage = *usage;
        parts.wiring = *wiring;
        parts.assumptions = assumptions[at].clone();
        if let Some(histories) = &histories {
            parts.history = serde_json::from_str(&histories[at]).map_err(Error::inconsistent)?;
        }
        let model =
            Model::new(parts).map_err(|error| Error::Inconsistent(format!("{name}: {error}")))?;
        if fingerprint(&model) != fingerprints[at] {
            return Err(Error::Inconsistent(format!(
                "a weight, scale or window of {name} has changed: the model does not match its checksum"
            )));
        }
        Ok((name, model))
    };
    names.into_iter().enumerate().map(named).collect()
}

/// What version 2 says of a model, and version 1 does not.
struct Additions {
    front: Vec<String>,
    kinds: Vec<String>,
    activations: Vec<String>,
    output_activation: String,
    usage: Usage,
    wiring: Wiring,
}

impl Additions {
    fn implied((slopes, assumptions): (&Vec<f64>, &Vec<String>)) -> Self {
        Self {
            front: Vec::new(),
            kinds: vec!["lstm".into(); slopes.len()],
            activations: vec!["tanh".into(); slopes.len()],
            output_activation: "linear".into(),
            usage: Usage::Unstated,
            wiring: Wiring::implied_by(assumptions),
        }
    }

    fn read(group: &Reader, count: usize) -> Result<Vec<Self>, Error> {
        let words = |name| group.read::<String>(name, &[count]);
        let rows = |name| group.read_rows(name, count, String::is_empty);
        let (front, kinds) = (rows("front_activation")?, rows("layer_kind")?);
        let (activations, last) = (rows("layer_activation")?, words("output_activation")?);
        let (usage, wiring) = (words("usage")?, words("wiring")?);
        let steps: Vec<u64> = group.read("window_steps", &[count])?;
        let of_model = |at: usize| {
            let named = USAGES.iter().find(|(_, name)| *name == usage[at]);
            Ok(Self {
                front: front[at].clone(),
                kinds: kinds[at].clone(),
                activations: activations[at].clone(),
                output_activation: last[at].clone(),
                usage: named.map_or(Usage::of_window(steps[at] as usize), |it| it.0),
                wiring: Wiring::from_name(&wiring[at])
                    .ok_or_else(|| unusable!("the wiring {:?} is unknown", wiring[at]))?,
            })
        };
        (0..count).map(of_model).collect()
    }
}

fn write_channels<'a>(
    group: &Writer,
    models: impl Iterator<Item = &'a [Channel]> + Clone,
) -> Result<(), Error> {
    let numbers = |name, number: fn(&Channel) -> f64| {
        group.write_rows(
            name,
            models.clone().map(|list| list.iter().map(number).collect()),
            f64::NAN,
        )
    };
    let names = models.clone().map(|list| list.iter().map(|it| it.name.clone()).collect());
    group.write_rows("name", names, String::new())?;
    numbers("center", |channel| channel.center)?;
    numbers("scale", |channel| channel.scale)
}

fn read_channels(group: &Reader, count: usize) -> Result<Vec<Vec<Channel>>, Error> {
    let numbers = |name| group.read_rows(name, count, |value: &f64| value.is_nan());
    let (centers, scales) = (numbers("center")?, numbers("scale")?);
    let names = group.read_rows("name", count, String::is_empty)?;
    let of_model = |at: usize| {
        let fields = names[at].iter().zip(&centers[at]).zip(&scales[at]);
        fields.map(|((name, &center), &scale)| Channel::new(name, center, scale)).collect()
    };
    Ok((0..count).map(of_model).collect())
}
