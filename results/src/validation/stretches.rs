//! Logs, cut into stretches of one length that do not overlap and cross no gap.

use std::ops::Range;

use lstmcert_formats::table::Log;

use super::settings::Settings;

/// The scenarios of a validation, in the order of the logs and then of time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stretches {
    /// The names of the logs.
    pub(crate) logs: Vec<String>,
    /// The seconds between rows.
    pub(crate) sample_time: Option<f64>,
    pub(crate) origins: Vec<Origin>,
    /// The rows of each stretch.
    pub(crate) rows: usize,
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    /// Stretch by stretch and row by row: the physical inputs, and then the measured outputs.
    pub(crate) values: Vec<f64>,
}

/// Where a stretch was cut from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    /// The place of its log.
    pub(crate) log: usize,
    /// Its first row, from 0, among those that have all inputs.
    pub(crate) row: usize,
}

impl Stretches {
    /// Adds the stretches of `log`, and returns how many more lack a measurement to be judged by.
    ///
    /// An output that `is_ahead` is the forecast of its own column, and is measured by the next row.
    pub(crate) fn cut(
        &mut self,
        name: String,
        log: &Log,
        is_ahead: &[bool],
        settings: &Settings,
    ) -> usize {
        let lookahead = usize::from(is_ahead.contains(&true));
        let measured =
            |output: usize, row: usize| log.outputs[output][row + usize::from(is_ahead[output])];
        let firsts = |unbroken: &Range<usize>| {
            let end = unbroken.end - lookahead;
            unbroken
                .clone()
                .step_by(settings.stride())
                .filter(move |at| at + settings.rows() <= end)
        };
        let mut unmeasured = 0;
        for first in log.stretches.iter().flat_map(firsts) {
            let predicted = first + settings.warm_up..first + self.rows;
            let is_measured = |output| predicted.clone().any(|row| !measured(output, row).is_nan());
            if !(0..self.outputs).all(is_measured) {
                unmeasured += 1;
                continue;
            }
            self.origins.push(Origin { log: self.logs.len(), row: first });
            for row in first..first + self.rows {
                self.values.extend(log.inputs.iter().map(|input| input[row]));
                self.values.extend((0..self.outputs).map(|output| measured(output, row)));
            }
        }
        self.logs.push(name);
        unmeasured
    }

    pub(crate) fn count(&self) -> usize {
        self.origins.len()
    }

    pub(crate) fn get(&self, index: usize) -> Stretch<'_> {
        let width = self.inputs + self.outputs;
        let values = &self.values[index * self.rows * width..][..self.rows * width];
        Stretch { values, inputs: self.inputs, width }
    }

    /// Whether the stretch in this place has any of these `rows` of a `log`.
    pub(crate) fn touches(&self, index: usize, log: usize, rows: &Range<usize>) -> bool {
        let origin = self.origins[index];
        origin.log == log && origin.row < rows.end && rows.start < origin.row + self.rows
    }
}

/// One scenario, in physical units.
#[derive(Clone, Copy)]
pub(crate) struct Stretch<'a> {
    values: &'a [f64],
    inputs: usize,
    width: usize,
}

impl<'a> Stretch<'a> {
    /// A row for each step.
    pub(crate) fn inputs(self) -> impl Iterator<Item = &'a [f64]> {
        self.values.chunks(self.width).map(move |row| &row[..self.inputs])
    }

    /// A row for each step. What was not measured is NaN.
    pub(crate) fn measured(self) -> impl Iterator<Item = &'a [f64]> {
        self.values.chunks(self.width).map(move |row| &row[self.inputs..])
    }
}
