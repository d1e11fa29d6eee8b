//! From physical units to the normalised ones that the solver works in, and back to a model.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Channel, Parts, State};

use super::assessment::Fitted;
use super::data::Data;
use super::series::{Series, Span, extremes};
use super::settings::{Centering, Settings};
use crate::error::{Error, require};

/// All of a model but its weights.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scaling {
    pub(super) inputs: Vec<Channel>,
    pub(super) outputs: Vec<Channel>,
    sample_time: Option<f64>,
    feedthrough: bool,
}

impl Scaling {
    /// The normalisation over the `training` spans of `data`.
    pub(super) fn new<'a>(
        data: &Data<Series>,
        training: &[Span<'a>],
        settings: &Settings,
    ) -> Result<Self, Error> {
        let channels = |names: &[String], side: fn(&Span<'a>, usize) -> &'a [f64], centering| {
            let of_column = |(column, name): (usize, &String)| {
                let values = training.iter().flat_map(move |span| side(span, column)).copied();
                channel(data, name, values.filter(|value| !value.is_nan()), centering)
            };
            names.iter().enumerate().map(of_column).collect::<Result<_, _>>()
        };
        Ok(Self {
            inputs: channels(&data.inputs, Span::input, settings.input_centering)?,
            outputs: channels(&data.outputs, Span::output, Centering::Mean)?,
            sample_time: data.sample_time,
            feedthrough: settings.feedthrough,
        })
    }

    /// The model whose normalised network is `parts`.
    pub(super) fn model(&self, mut parts: Parts) -> Result<Model, Error> {
        parts.inputs.clone_from(&self.inputs);
        parts.outputs.clone_from(&self.outputs);
        parts.sample_time = self.sample_time;
        parts.strictly_proper = !self.feedthrough;
        Model::new(parts).map_err(|error| Error(error.to_string()))
    }

    /// That model, given the `starts` of the training experiments.
    pub(super) fn fitted(&self, mut parts: Parts, starts: Vec<State>) -> Result<Fitted, Error> {
        parts.start = starts.first().cloned();
        Ok(Fitted { model: self.model(parts)?, starts })
    }

    /// The solver reads every output before its step. A model with feedthrough is the same model,
    /// read this many steps later.
    pub(super) fn delay(&self) -> usize {
        usize::from(self.feedthrough)
    }
}

fn channel(
    data: &Data<Series>,
    name: &str,
    values: impl Iterator<Item = f64> + Clone,
    centering: Centering,
) -> Result<Channel, Error> {
    let [least, greatest] = extremes(values.clone());
    require(least < greatest, || {
        let records: Vec<&str> = data.training.iter().map(|record| &*record.name).collect();
        let fault = if least == greatest { format!("constant at {least}") } else { "empty".into() };
        format!(
            "{}: column {name:?} is {fault}, so nothing can be learnt of it; leave it out, or add \
             a record in which it varies",
            records.join(", ")
        )
    })?;
    let count = values.clone().count() as f64;
    let center = match centering {
        Centering::Midpoint => f64::midpoint(least, greatest),
        Centering::Mean => least + values.map(|value| (value - least) / count).sum::<f64>(),
    };
    let deviation = (greatest - center).max(center - least);
    require(deviation.is_normal(), || {
        format!("column {name:?} runs from {least:e} to {greatest:e}; use other units for it")
    })?;
    Ok(Channel::new(name, center, deviation))
}
