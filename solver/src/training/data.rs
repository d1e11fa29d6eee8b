//! The records to learn from: their checks, their scaling, and their split.

use std::ops::Range;

use lstmcert_engine::model::Channel;

use super::layout::Layout;
use super::{Error, require};

/// Without validation records, one in this many rows after each record's washout is held out.
const HELD_OUT: usize = 5;
/// The fewest rows that a record must have after its washout.
const FEWEST_ROWS: usize = 10;

/// One unbroken experiment, in physical units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// What to call it in messages, such as the name of its file.
    pub name: String,
    /// A row of inputs `u(k)` per step.
    pub inputs: Vec<Vec<f64>>,
    /// A row of outputs `y(k)` per step, measured before `u(k)` acts.
    pub outputs: Vec<Vec<f64>>,
}

impl Record {
    /// A record from its three fields.
    pub fn new(name: impl Into<String>, inputs: Vec<Vec<f64>>, outputs: Vec<Vec<f64>>) -> Self {
        Self { name: name.into(), inputs, outputs }
    }
}

/// All that is known of a plant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Data {
    /// The names of the inputs.
    pub inputs: Vec<String>,
    /// The names of the outputs.
    pub outputs: Vec<String>,
    /// The records to fit. They set the scaling: each channel's mean and largest deviation from it.
    pub training: Vec<Record>,
    /// The records that choose among the starts. With none, the last fifth of each training record
    /// is held out for that, and the winner is then refitted to the whole records.
    pub validation: Vec<Record>,
    /// The time between steps, in seconds.
    pub sample_time: Option<f64>,
}

/// The steps of a record that count. The run always begins at its first row.
pub(super) struct Span<'a> {
    pub(super) record: &'a Record,
    pub(super) scored: Range<usize>,
}

/// A [`Span`] in normalised units, row after row.
pub(super) struct Episode {
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    washout: usize,
}

/// The channels of a model.
pub(super) struct Scaling {
    pub(super) inputs: Vec<Channel>,
    pub(super) outputs: Vec<Channel>,
}

impl Data {
    /// Data with no validation records and no sample time.
    pub fn new(inputs: Vec<String>, outputs: Vec<String>, training: Vec<Record>) -> Self {
        Self { inputs, outputs, training, validation: Vec::new(), sample_time: None }
    }

    pub(super) fn check(&self, washout: usize) -> Result<(), Error> {
        let complete =
            !(self.inputs.is_empty() || self.outputs.is_empty() || self.training.is_empty());
        require(complete, || "training needs an input, an output and a record".into())?;
        for Record { name, inputs, outputs } in self.training.iter().chain(&self.validation) {
            let rows = inputs.len();
            require(rows == outputs.len(), || {
                format!("{name} has {rows} rows of inputs but {} of outputs", outputs.len())
            })?;
            require(rows.saturating_sub(washout) >= FEWEST_ROWS, || {
                format!(
                    "{name} has {rows} rows, too few for a washout of {washout}: at least \
                     {FEWEST_ROWS} must follow it; record more or shorten the washout"
                )
            })?;
            check_rows(name, inputs, &self.inputs)?;
            check_rows(name, outputs, &self.outputs)?;
        }
        Ok(())
    }

    pub(super) fn scaling(&self) -> Result<Scaling, Error> {
        let channels = |names: &[String], side: fn(&Record) -> &Vec<Vec<f64>>| {
            let channel = |(column, name): (usize, &String)| {
                self.channel(name, self.training.iter().flat_map(side).map(move |row| row[column]))
            };
            names.iter().enumerate().map(channel).collect::<Result<_, _>>()
        };
        Ok(Scaling {
            inputs: channels(&self.inputs, |record| &record.inputs)?,
            outputs: channels(&self.outputs, |record| &record.outputs)?,
        })
    }

    /// The spans to fit, and those to validate on.
    pub(super) fn split(&self, washout: usize) -> (Vec<Span<'_>>, Vec<Span<'_>>) {
        if !self.validation.is_empty() {
            return (whole(&self.training, washout), whole(&self.validation, washout));
        }
        let cut = |Span { record, scored }| {
            let tail = scored.end - scored.len() / HELD_OUT;
            (Span { record, scored: washout..tail }, Span { record, scored: tail..scored.end })
        };
        whole(&self.training, washout).into_iter().map(cut).unzip()
    }

    /// The paper's normalisation of one column.
    fn channel(
        &self,
        name: &str,
        values: impl Iterator<Item = f64> + Clone,
    ) -> Result<Channel, Error> {
        let [least, greatest] = extremes(values.clone());
        require(least < greatest, || {
            let records: Vec<&str> = self.training.iter().map(|record| &*record.name).collect();
            format!(
                "{}: column {name:?} is constant at {least}, so nothing can be learnt of it; leave \
                 it out, or add a record in which it varies",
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
}

/// All of each record but its washout.
pub(super) fn whole(records: &[Record], washout: usize) -> Vec<Span<'_>> {
    records.iter().map(|record| Span { record, scored: washout..record.inputs.len() }).collect()
}

/// The least and the greatest of `values`.
pub(super) fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let widen = |[least, greatest]: [f64; 2], value| [least.min(value), greatest.max(value)];
    values.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

fn check_rows(record: &str, rows: &[Vec<f64>], names: &[String]) -> Result<(), Error> {
    for (number, row) in (1..).zip(rows) {
        require(row.len() == names.len(), || {
            format!("{record}: row {number} has {} values, expected {}", row.len(), names.len())
        })?;
        for (name, value) in names.iter().zip(row) {
            require(value.is_finite(), || {
                format!("{record}: row {number} of {name:?} is {value}; fill it in or cut it out")
            })?;
        }
    }
    Ok(())
}

impl Scaling {
    pub(super) fn episodes(&self, spans: &[Span<'_>]) -> Vec<Episode> {
        spans.iter().map(|span| self.episode(span)).collect()
    }

    fn episode(&self, span: &Span<'_>) -> Episode {
        let normalised = |rows: &[Vec<f64>], channels: &[Channel]| {
            let values = rows[..span.scored.end].iter().flatten().zip(channels.iter().cycle());
            values.map(|(&value, channel)| channel.normalised(value)).collect()
        };
        Episode {
            inputs: normalised(&span.record.inputs, &self.inputs),
            outputs: normalised(&span.record.outputs, &self.outputs),
            washout: span.scored.start,
        }
    }
}

impl Episode {
    /// Each step's input, and the outputs to match before it acts: none during the washout.
    pub(super) fn steps(&self, layout: &Layout) -> impl Iterator<Item = (&[f64], &[f64])> {
        let rows = self.inputs.chunks(layout.inputs).zip(self.outputs.chunks(layout.outputs));
        rows.enumerate().map(|(step, (u, y))| (u, if step < self.washout { &[][..] } else { y }))
    }
}
