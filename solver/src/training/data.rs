//! The records to learn from: their checks, and the experiments in them.

use std::ops::Range;

use super::error::{Error, require};

/// Without validation records, one in this many scored rows of each experiment is held out.
const HELD_OUT: usize = 5;
/// The fewest measured rows that an experiment must have after its washout.
const FEWEST_ROWS: usize = 10;

/// One log, in physical units: an unbroken experiment, or several one after another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// What to call it in messages, such as the name of its file.
    pub name: String,
    /// A row of inputs `u(k)` per step. A row with a NaN is a gap between two experiments.
    pub inputs: Vec<Vec<f64>>,
    /// A row of outputs `y(k)` per step, measured before `u(k)` acts. A NaN is not scored.
    pub outputs: Vec<Vec<f64>>,
    /// The rows, from 0 and in rising order, that do not follow on from the row before.
    pub restarts: Vec<usize>,
}

impl Record {
    /// A record without restarts.
    pub fn new(name: impl Into<String>, inputs: Vec<Vec<f64>>, outputs: Vec<Vec<f64>>) -> Self {
        Self { name: name.into(), inputs, outputs, restarts: Vec::new() }
    }

    /// The rows of each unbroken experiment.
    pub fn experiments(&self) -> Vec<Range<usize>> {
        let mut experiments: Vec<Range<usize>> = Vec::new();
        let known = |&row: &usize| !self.inputs[row].iter().any(|value| value.is_nan());
        for row in (0..self.inputs.len()).filter(known) {
            match experiments.last_mut() {
                Some(last) if last.end == row && self.restarts.binary_search(&row).is_err() => {
                    last.end += 1;
                }
                _ => experiments.push(row..row + 1),
            }
        }
        experiments
    }

    /// The experiments that are long enough to score, each without its washout.
    pub(super) fn spans(&self, washout: usize) -> Vec<Span<'_>> {
        let span = |rows: Range<usize>| {
            let scored = rows.start.saturating_add(washout).min(rows.end)..rows.end;
            Span { record: self, start: rows.start, scored }
        };
        let spans = self.experiments().into_iter().map(span);
        spans.filter(|span| span.measured().count() >= FEWEST_ROWS).collect()
    }

    fn check(&self, [inputs, outputs]: [&[String]; 2], washout: usize) -> Result<(), Error> {
        let (name, rows) = (&self.name, self.inputs.len());
        require(rows == self.outputs.len(), || {
            format!("{name} has {rows} rows of inputs but {} of outputs", self.outputs.len())
        })?;
        require(self.restarts.is_sorted(), || format!("{name}: the restarts are out of order"))?;
        check_rows(name, &self.inputs, inputs)?;
        check_rows(name, &self.outputs, outputs)?;
        require(!self.spans(washout).is_empty(), || {
            let longest = self.experiments().iter().map(Range::len).max().unwrap_or(0);
            let (has, remedy) = match longest {
                _ if longest.saturating_sub(washout) >= FEWEST_ROWS => {
                    ("few measured outputs".into(), "record more")
                }
                _ if longest == rows => (format!("{rows} rows"), "record more"),
                _ => {
                    (format!("at most {longest} rows between gaps"), "resample to close the gaps,")
                }
            };
            format!(
                "{name} has {has}, too few for a washout of {washout}: at least {FEWEST_ROWS} \
                 must follow it; {remedy} or shorten the washout"
            )
        })
    }
}

fn check_rows(record: &str, rows: &[Vec<f64>], names: &[String]) -> Result<(), Error> {
    for (number, row) in (1..).zip(rows) {
        require(row.len() == names.len(), || {
            format!("{record}: row {number} has {} values, expected {}", row.len(), names.len())
        })?;
        for (name, value) in names.iter().zip(row) {
            require(!value.is_infinite(), || {
                format!("{record}: row {number} of {name:?} is {value}; fill it in or cut it out")
            })?;
        }
    }
    Ok(())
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
    /// The records that help to choose among the starts. With none, the last fifth of each training
    /// experiment is held out for that, and the winner is then refitted to the whole of them.
    pub validation: Vec<Record>,
    /// The records that only score the finished model.
    pub test: Vec<Record>,
    /// The time between steps, in seconds.
    pub sample_time: Option<f64>,
}

impl Data {
    /// Data with no validation or test records and no sample time.
    pub fn new(inputs: Vec<String>, outputs: Vec<String>, training: Vec<Record>) -> Self {
        let (validation, test) = (Vec::new(), Vec::new());
        Self { inputs, outputs, training, validation, test, sample_time: None }
    }

    pub(super) fn records(&self) -> impl Iterator<Item = &Record> {
        self.training.iter().chain(&self.validation).chain(&self.test)
    }

    /// Checks the records, and gives each stretch of them its job.
    pub(super) fn split(&self, washout: usize) -> Result<Split<'_>, Error> {
        let complete =
            !(self.inputs.is_empty() || self.outputs.is_empty() || self.training.is_empty());
        require(complete, || "training needs an input, an output and a record".into())?;
        for record in self.records() {
            record.check([&self.inputs, &self.outputs], washout)?;
        }
        let [training, validation, test] =
            [&self.training, &self.validation, &self.test].map(|records| {
                records.iter().flat_map(|record| record.spans(washout)).collect::<Vec<_>>()
            });
        let (fitted, held_out) = match validation.is_empty() {
            true => training.iter().map(Span::without_and_with_tail).unzip(),
            false => (training.clone(), validation),
        };
        Ok(Split { training, fitted, held_out, test })
    }
}

/// The stretches of the data, by their job.
pub(super) struct Split<'a> {
    /// What the saved model is fitted to.
    pub(super) training: Vec<Span<'a>>,
    /// What the starts are fitted to.
    pub(super) fitted: Vec<Span<'a>>,
    /// What the starts are compared on.
    pub(super) held_out: Vec<Span<'a>>,
    pub(super) test: Vec<Span<'a>>,
}

/// A free run from the zero state at row `start`, of which the last rows count.
#[derive(Clone)]
pub(super) struct Span<'a> {
    pub(super) record: &'a Record,
    pub(super) start: usize,
    pub(super) scored: Range<usize>,
}

impl<'a> Span<'a> {
    /// The inputs of the whole run.
    pub(super) fn inputs(&self) -> &'a [Vec<f64>] {
        &self.record.inputs[self.start..self.scored.end]
    }

    /// The outputs of the whole run.
    pub(super) fn outputs(&self) -> &'a [Vec<f64>] {
        &self.record.outputs[self.start..self.scored.end]
    }

    /// How many steps are run before the first that counts.
    pub(super) fn unscored(&self) -> usize {
        self.scored.start - self.start
    }

    /// The scored rows that have an output.
    fn measured(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.scored.clone().filter(|&row| self.record.outputs[row].iter().any(|y| !y.is_nan()))
    }

    fn without_and_with_tail(&self) -> (Self, Self) {
        let Range { start, end } = self.scored;
        let tail = self.measured().rev().take(self.measured().count() / HELD_OUT).last();
        let tail = tail.unwrap_or(end);
        (Self { scored: start..tail, ..*self }, Self { scored: tail..end, ..*self })
    }
}

/// The least and the greatest of `values`, leaving out NaN.
pub(super) fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let widen = |[least, greatest]: [f64; 2], value| [least.min(value), greatest.max(value)];
    values.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}
