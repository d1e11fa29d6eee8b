//! A log by columns: its checks, and the experiments in it.

use std::ops::Range;

use crate::error::{Error, require};

/// Without validation records, one in this many scored rows of each experiment is held out.
const HELD_OUT: usize = 5;
/// The fewest measured rows that an experiment must have after its washout.
const FEWEST_ROWS: usize = 10;

/// One log by columns, in physical units: an unbroken experiment, or several one after another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// What to call it in messages, such as the name of its file.
    pub name: String,
    /// Each input's `u(k)`. A row with a NaN is a gap between two experiments.
    pub inputs: Vec<Vec<f64>>,
    /// Each output's `y(k)`, measured before `u(k)` acts. A NaN is not scored.
    pub outputs: Vec<Vec<f64>>,
    /// The rows, from 0 and in rising order, that do not follow on from the row before.
    pub restarts: Vec<usize>,
}

impl Series {
    /// A series without restarts.
    pub fn new(name: impl Into<String>, inputs: Vec<Vec<f64>>, outputs: Vec<Vec<f64>>) -> Self {
        Self { name: name.into(), inputs, outputs, restarts: Vec::new() }
    }

    pub(super) fn rows(&self) -> usize {
        self.inputs.first().map_or(0, Vec::len)
    }

    /// The inputs, and then the outputs.
    pub(super) fn columns(&self) -> Vec<&[f64]> {
        self.inputs.iter().chain(&self.outputs).map(Vec::as_slice).collect()
    }

    /// The rows of each unbroken experiment.
    pub(super) fn experiments(&self) -> Vec<Range<usize>> {
        let mut experiments: Vec<Range<usize>> = Vec::new();
        let known = |&row: &usize| !self.inputs.iter().any(|column| column[row].is_nan());
        for row in (0..self.rows()).filter(known) {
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

    pub(super) fn check(
        &self,
        [inputs, outputs]: [&[String]; 2],
        washout: usize,
    ) -> Result<(), Error> {
        let (name, rows) = (&self.name, self.rows());
        require(self.restarts.is_sorted(), || format!("{name}: the restarts are out of order"))?;
        self.check_columns("inputs", &self.inputs, inputs)?;
        self.check_columns("outputs", &self.outputs, outputs)?;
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

    fn check_columns(
        &self,
        side: &str,
        columns: &[Vec<f64>],
        names: &[String],
    ) -> Result<(), Error> {
        let (record, rows) = (&self.name, self.rows());
        require(columns.len() == names.len(), || {
            format!("{record} has {} {side}, expected {}", columns.len(), names.len())
        })?;
        for (name, column) in names.iter().zip(columns) {
            require(column.len() == rows, || {
                format!("{record} has {rows} rows of inputs but {} of {name:?}", column.len())
            })?;
            if let Some((number, value)) = (1..).zip(column).find(|(_, value)| value.is_infinite())
            {
                return Err(Error(format!(
                    "{record}: row {number} of {name:?} is {value}; fill it in or cut it out"
                )));
            }
        }
        Ok(())
    }
}

/// A free run from row `start`, of which the last rows count.
#[derive(Clone)]
pub(super) struct Span<'a> {
    pub(super) record: &'a Series,
    pub(super) start: usize,
    pub(super) scored: Range<usize>,
}

impl<'a> Span<'a> {
    /// The rows of the whole run.
    pub(super) fn rows(&self) -> Range<usize> {
        self.start..self.scored.end
    }

    /// The name of the record, and those rows.
    pub(super) fn experiment(&self) -> (String, Range<usize>) {
        (self.record.name.clone(), self.rows())
    }

    /// One input along the whole run.
    pub(super) fn input(&self, column: usize) -> &'a [f64] {
        &self.record.inputs[column][self.rows()]
    }

    /// One output along the whole run.
    pub(super) fn output(&self, column: usize) -> &'a [f64] {
        &self.record.outputs[column][self.rows()]
    }

    /// One output, in the rows that count.
    pub(super) fn scored_output(&self, column: usize) -> &'a [f64] {
        &self.record.outputs[column][self.scored.clone()]
    }

    /// The scored rows that have an output.
    fn measured(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.scored.clone().filter(|&row| self.record.outputs.iter().any(|y| !y[row].is_nan()))
    }

    /// The run through the rows before those that count.
    pub(super) fn washout(&self) -> Self {
        Self { scored: self.start..self.scored.start, ..*self }
    }

    /// The same run, with every row counting.
    pub(super) fn with_washout(&self) -> Self {
        Self { scored: self.rows(), ..*self }
    }

    pub(super) fn without_and_with_tail(&self) -> (Self, Self) {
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
