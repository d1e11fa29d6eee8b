//! Recorded runs, and how far a model is from them.

use std::collections::HashSet;

use lstmcert_engine::Model;
use lstmcert_engine::model::Channel;
use lstmcert_engine::reference::{Predictor, start_state};
use serde::Serialize;

use crate::error::{Error, Result, ensure};
use crate::table::Table;
use crate::wiring::{Sample, Sequence};

/// A sample has about so many steps of each run, so many of their outputs, and so many runs.
const SAMPLE_STEPS: usize = 64;
const SAMPLE_MARKS: usize = 6;
const SAMPLE_RUNS: usize = 4;
/// An output's scale counts as its size only up to this many times what was recorded of it. Any
/// model would otherwise fit an output that is far smaller than its scale.
const MAX_OVERSIZE: f64 = 100.0;

/// What a network gave for some inputs, from its start state, in physical units.
#[derive(Clone, Debug)]
pub struct Run {
    inputs: Vec<Vec<f64>>,
    /// Of the last steps.
    outputs: Vec<Vec<f64>>,
    /// Of each step, if the run is from a table.
    lines: Vec<usize>,
}

impl Run {
    /// A run with one row of `inputs` a step. `outputs` are those of the last steps, or of all.
    /// One that was not recorded is NaN.
    pub fn new(inputs: Vec<Vec<f64>>, outputs: Vec<Vec<f64>>) -> Self {
        Self { inputs, outputs, lines: Vec::new() }
    }

    /// The run in the columns that have the names of `model`'s channels.
    pub(super) fn in_table(table: &Table, model: &Model) -> Result<Self, Error> {
        let inputs = table.rows(&table.input_columns(model, &[])?.columns)?;
        let (lines, outputs) = table.recorded_outputs(model)?;
        Ok(Self { inputs, outputs, lines })
    }

    /// Each step that has an output, with its outputs.
    fn marks(&self) -> impl Iterator<Item = (usize, &Vec<f64>)> + Clone {
        let steps = self.inputs.len() - self.outputs.len()..;
        steps.zip(&self.outputs).filter(|(_, row)| !row.iter().all(|value| value.is_nan()))
    }

    fn check(&self, inputs: usize, outputs: usize) -> Result<()> {
        for (role, rows, width) in
            [("inputs", &self.inputs, inputs), ("outputs", &self.outputs, outputs)]
        {
            let found = rows.iter().map(Vec::len).find(|&found| found != width).unwrap_or(width);
            ensure!(found == width, Invalid, "has {width} {role}, but a run has {found}");
        }
        let is_finite = self.inputs.iter().flatten().all(|value| value.is_finite())
            && !self.outputs.iter().flatten().any(|value| value.is_infinite());
        ensure!(is_finite, Invalid, "a run has a value that is not finite");
        ensure!(
            self.outputs.len() <= self.inputs.len(),
            Invalid,
            "a run has more outputs than steps"
        );
        ensure!(self.marks().next().is_some(), Invalid, "a run has no outputs");
        Ok(())
    }
}

/// Where a model is furthest from the recorded runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Mismatch {
    /// The difference, as a fraction of that output's size: its scale, kept between 1 and 100 times
    /// its furthest recorded distance from its center.
    pub difference: f64,
    /// The run, from 0.
    pub run: usize,
    /// The step of that run, from 0.
    pub step: usize,
    /// The line of that step, if the run is from a table.
    pub line: Option<usize>,
    /// The output's name.
    pub output: String,
    /// The recorded value.
    pub expected: f64,
    /// The model's value.
    pub found: f64,
}

/// Runs of one network, with the channels whose scaling lies outside any wiring.
pub(super) struct Recording {
    runs: Vec<Run>,
    inputs: Vec<Channel>,
    outputs: Vec<Channel>,
    /// Of each output, in physical units.
    pub(super) sizes: Vec<f64>,
}

impl Recording {
    pub(super) fn new(runs: Vec<Run>, inputs: Vec<Channel>, outputs: Vec<Channel>) -> Result<Self> {
        ensure!(!runs.is_empty(), Invalid, "there is no run to check against");
        runs.iter().try_for_each(|run| run.check(inputs.len(), outputs.len()))?;
        let size = |(at, output): (usize, &Channel)| {
            let recorded = runs.iter().flat_map(|run| &run.outputs).map(|row| row[at]);
            match recorded.map(|value| (value - output.center).abs()).fold(0.0, f64::max) {
                0.0 => output.scale,
                furthest => output.scale.clamp(furthest, MAX_OVERSIZE * furthest),
            }
        };
        let sizes = outputs.iter().enumerate().map(size).collect();
        Ok(Self { runs, inputs, outputs, sizes })
    }

    pub(super) fn longest(&self) -> usize {
        self.runs.iter().map(|run| run.inputs.len()).max().unwrap_or(0)
    }

    /// The middle of each input's recorded values, and half their spread or else its scale.
    pub(super) fn input_ranges(&self) -> Vec<(f64, f64)> {
        let range = |(at, input): (usize, &Channel)| {
            let values = self.runs.iter().flat_map(|run| &run.inputs).map(|row| row[at]);
            let (low, high) =
                (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
            (low.midpoint(high), input.scale.max(high / 2.0 - low / 2.0))
        };
        self.inputs.iter().enumerate().map(range).collect()
    }

    /// The largest difference from `model`, or the first that is above `enough`.
    pub(super) fn mismatch(&self, model: &Model, enough: f64) -> Mismatch {
        let mut worst = Mismatch { difference: -1.0, ..Mismatch::default() };
        for (number, run) in self.runs.iter().enumerate() {
            let mut predictor = Predictor::new(model, start_state(model));
            let mut marks = run.marks().peekable();
            for (step, row) in run.inputs.iter().enumerate() {
                let u = normalised(&model.inputs, row);
                let Some((_, recorded)) = marks.next_if(|(mark, _)| *mark == step) else {
                    predictor.pass(&u);
                    continue;
                };
                for (at, y) in predictor.step(&u).into_iter().enumerate() {
                    let (expected, found) = (recorded[at], model.outputs[at].physical(y));
                    // `min` makes an output that is NaN infinitely wrong.
                    let difference = ((found - expected).abs() / self.sizes[at]).min(f64::INFINITY);
                    if !expected.is_nan() && difference > worst.difference {
                        let (line, output) =
                            (run.lines.get(step).copied(), model.outputs[at].name.clone());
                        worst = Mismatch {
                            difference,
                            run: number,
                            step,
                            line,
                            output,
                            expected,
                            found,
                        };
                    }
                }
                if worst.difference > enough {
                    return worst;
                }
            }
        }
        worst
    }

    /// The start of the latest runs, for a model that is restarted after `window` steps.
    pub(super) fn sample(&self, window: Option<usize>) -> Sample {
        let window = window.unwrap_or(usize::MAX);
        let sequence = |run: &Run| {
            let least = run.marks().next().map_or(0, |(step, _)| step + 1);
            let start = least.saturating_sub(window);
            let end = least.max(SAMPLE_STEPS.min(window).min(run.inputs.len()));
            let marks: Vec<_> = run.marks().take_while(|(step, _)| *step < end).collect();
            // The first shows the start state, and the later ones the dynamics.
            let marks = marks.iter().step_by(marks.len().div_ceil(SAMPLE_MARKS));
            Sequence {
                inputs: run.inputs[start..end]
                    .iter()
                    .map(|row| normalised(&self.inputs, row))
                    .collect(),
                marks: marks
                    .map(|(step, row)| (step - start, normalised(&self.outputs, row)))
                    .collect(),
            }
        };
        let recorded = self.runs.iter().flat_map(|run| &run.outputs).flatten();
        let values: HashSet<u64> =
            recorded.filter(|it| !it.is_nan()).map(|it| it.to_bits()).collect();
        Sample {
            sequences: self.runs.iter().rev().take(SAMPLE_RUNS).map(sequence).collect(),
            sizes: self.sizes.iter().zip(&self.outputs).map(|(size, it)| size / it.scale).collect(),
            values: values.len(),
        }
    }
}

fn normalised(channels: &[Channel], row: &[f64]) -> Vec<f64> {
    channels.iter().zip(row).map(|(channel, &value)| channel.normalised(value)).collect()
}
