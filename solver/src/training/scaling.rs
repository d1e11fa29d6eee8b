//! From physical units to the normalised ones that the solver works in, and back to a model.

use lstmcert_engine::Model;
use lstmcert_engine::model::Channel;

use super::data::{Data, Span, extremes};
use super::error::{Error, require};
use super::layout::Layout;

/// All of a model but its weights.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scaling {
    pub(super) inputs: Vec<Channel>,
    pub(super) outputs: Vec<Channel>,
    sample_time: Option<f64>,
    feedthrough: bool,
}

impl Scaling {
    /// The paper's normalisation, over the `training` spans of `data`.
    pub(super) fn new<'a>(
        data: &Data,
        training: &[Span<'a>],
        feedthrough: bool,
    ) -> Result<Self, Error> {
        let channels = |names: &[String], side: fn(&Span<'a>) -> &'a [Vec<f64>]| {
            let of_column = |(column, name): (usize, &String)| {
                let values = training.iter().flat_map(side).map(move |row| row[column]);
                channel(data, name, values.filter(|value| !value.is_nan()))
            };
            names.iter().enumerate().map(of_column).collect::<Result<_, _>>()
        };
        Ok(Self {
            inputs: channels(&data.inputs, Span::inputs)?,
            outputs: channels(&data.outputs, Span::outputs)?,
            sample_time: data.sample_time,
            feedthrough,
        })
    }

    pub(super) fn model(&self, layout: &Layout, weights: &[f64]) -> Result<Model, Error> {
        let mut parts = layout.network(weights);
        parts.inputs.clone_from(&self.inputs);
        parts.outputs.clone_from(&self.outputs);
        parts.sample_time = self.sample_time;
        parts.strictly_proper = !self.feedthrough;
        Model::new(parts).map_err(|error| Error(error.to_string()))
    }

    pub(super) fn episodes(&self, spans: &[Span<'_>]) -> Vec<Episode> {
        let episode = |span: &Span<'_>| {
            let mut outputs = vec![f64::NAN; self.delay() * self.outputs.len()];
            outputs.extend(normalised(span.outputs(), &self.outputs));
            Episode {
                inputs: self.drive(span.inputs()),
                outputs,
                widths: [self.inputs.len(), self.outputs.len()],
                unscored: span.unscored() + self.delay(),
            }
        };
        spans.iter().map(episode).collect()
    }

    /// The solver reads every output before its step. A model with feedthrough is the same model,
    /// read this many steps later.
    pub(super) fn delay(&self) -> usize {
        usize::from(self.feedthrough)
    }

    /// `inputs` in normalised units, row after row, and zeros for the [delay](Self::delay).
    pub(super) fn drive(&self, inputs: &[Vec<f64>]) -> Vec<f64> {
        let padding = std::iter::repeat_n(0.0, self.delay() * self.inputs.len());
        normalised(inputs, &self.inputs).chain(padding).collect()
    }
}

/// `rows` in normalised units, one after another.
fn normalised(rows: &[Vec<f64>], channels: &[Channel]) -> impl Iterator<Item = f64> {
    let values = rows.iter().flatten().zip(channels.iter().cycle());
    values.map(|(&value, channel)| channel.normalised(value))
}

fn channel(
    data: &Data,
    name: &str,
    values: impl Iterator<Item = f64> + Clone,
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
    let mean = least + values.map(|value| (value - least) / count).sum::<f64>();
    let deviation = (greatest - mean).max(mean - least);
    require(deviation.is_normal(), || {
        format!("column {name:?} runs from {least:e} to {greatest:e}; use other units for it")
    })?;
    Ok(Channel::new(name, mean, deviation))
}

/// A [`Span`] in normalised units, row after row.
pub(super) struct Episode {
    pub(super) inputs: Vec<f64>,
    outputs: Vec<f64>,
    /// The numbers of inputs and of outputs.
    widths: [usize; 2],
    unscored: usize,
}

impl Episode {
    /// Each step's input, and the outputs to match before it acts, with their numbers.
    pub(super) fn steps(
        &self,
    ) -> impl Iterator<Item = (&[f64], impl Iterator<Item = (usize, f64)>)> {
        let [inputs, outputs] = self.widths;
        let rows = self.inputs.chunks(inputs).zip(self.outputs.chunks(outputs)).enumerate();
        rows.map(|(step, (u, y))| {
            let y = if step < self.unscored { &[] } else { y };
            (u, y.iter().copied().enumerate().filter(|(_, y)| !y.is_nan()))
        })
    }

    /// One output at each step.
    pub(super) fn output(&self, output: usize) -> impl Iterator<Item = f64> {
        self.outputs.iter().skip(output).step_by(self.widths[1]).copied()
    }

    /// The same, with NaN where it is not scored.
    pub(super) fn targets(&self, output: usize) -> impl Iterator<Item = f64> {
        let values = self.output(output).enumerate();
        values.map(|(step, y)| if step < self.unscored { f64::NAN } else { y })
    }
}

/// How many values of `episodes` are scored.
pub(super) fn scored_values(episodes: &[Episode]) -> f64 {
    let steps = episodes.iter().flat_map(Episode::steps);
    steps.map(|(_, targets)| targets.count()).sum::<usize>() as f64
}
