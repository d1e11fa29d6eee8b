//! A little of a recorded run, and what the first steps of a plan make of it.

use lstmcert_engine::Model;
use lstmcert_engine::reference::{simulate, start_state};

use super::operation::Operation;
use super::unwired::Body;
use crate::stage;

/// The work of keeping a number and applying a function to it, in multiplications.
const WORK_PER_VALUE: usize = 100;

/// Inputs from the start state on, and outputs at some of their steps, in the network's units.
pub(crate) struct Sequence {
    pub(crate) inputs: Vec<Vec<f64>>,
    /// A step and its outputs. Those that were not recorded are NaN.
    pub(crate) marks: Vec<(usize, Vec<f64>)>,
}

pub(crate) struct Sample {
    pub(crate) sequences: Vec<Sequence>,
    /// What each output's error is a fraction of.
    pub(crate) sizes: Vec<f64>,
    /// How many different numbers the whole of the runs record.
    pub(crate) values: usize,
}

/// The values between two layers: for each sequence, rows of features.
#[derive(Clone)]
pub(super) struct Signal(Vec<Vec<Vec<f64>>>);

impl Sample {
    pub(super) fn input(&self) -> Signal {
        Signal(self.sequences.iter().map(|sequence| sequence.inputs.clone()).collect())
    }

    /// The rows of `signal` at the marks, which are all that layers without memory need.
    pub(super) fn at_marks(&self, signal: &Signal) -> Signal {
        let rows = |(sequence, rows): (&Sequence, &Vec<Vec<f64>>)| {
            sequence.marks.iter().map(|(step, _)| rows[*step].clone()).collect()
        };
        Signal(self.sequences.iter().zip(&signal.0).map(rows).collect())
    }

    /// The largest error of an output that is given at the marks.
    pub(super) fn error(&self, output: &Signal) -> f64 {
        let recorded = self.sequences.iter().flat_map(|sequence| &sequence.marks);
        let pairs = recorded.zip(output.rows()).flat_map(|((_, recorded), found)| {
            recorded
                .iter()
                .zip(found)
                .zip(&self.sizes)
                .filter(|((recorded, _), _)| !recorded.is_nan())
        });
        let errors = pairs.map(|((recorded, found), size)| (recorded - found).abs() / size);
        errors.map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max)
    }
}

impl Signal {
    fn rows(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.0.iter().flatten()
    }

    fn map(&self, row: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        Self(self.0.iter().map(|rows| rows.iter().map(|it| row(it)).collect()).collect())
    }

    /// The signal after `operation`, if its weights are valid. A skip adds to the rows of `input`.
    pub(super) fn after(&self, operation: &Operation<'_>, input: &Self) -> Option<Self> {
        match operation {
            Operation::Layer(body) => self.through(body),
            Operation::Activation(function) => {
                Some(self.map(|row| row.iter().map(|&value| function.apply(value)).collect()))
            }
            Operation::Skip(path) => {
                let mut sum =
                    path.iter().try_fold(input.clone(), |signal, it| signal.through(it))?;
                let values = sum.0.iter_mut().flatten().flatten();
                values.zip(self.rows().flatten()).for_each(|(sum, value)| *sum += value);
                Some(sum)
            }
        }
    }

    fn through(&self, body: &Body) -> Option<Self> {
        Some(match body {
            Body::Recurrent { stages, .. } => {
                let model = Model::new(stage::assemble(stages.iter()).ok()?).ok()?;
                Self(
                    self.0.iter().map(|rows| simulate(&model, start_state(&model), rows)).collect(),
                )
            }
            Body::Dense { weight, bias } => self.map(|row| {
                let bias = |at: usize| bias.as_ref().map_or(0.0, |bias| bias[at]);
                (0..weight.rows()).map(|at| weight.row_dot(at, row) + bias(at)).collect()
            }),
            Body::Norm { gain, offset } => self.map(|row| {
                let terms = row.iter().zip(gain.iter().cycle()).zip(offset.iter().cycle());
                terms.map(|((value, gain), offset)| gain * value + offset).collect()
            }),
        })
    }

    /// About how many multiplications `operation` takes on this signal.
    pub(super) fn work(&self, operation: &Operation<'_>) -> usize {
        let (rows, width) = (self.rows().count(), self.rows().next().map_or(0, Vec::len));
        let Operation::Layer(body) = operation else { return rows * width * WORK_PER_VALUE };
        let (inputs, outputs) = body.widths();
        let gates = body.cells().map(|cell| {
            cell.gates().len() * cell.cells() * (cell.inputs() + cell.cells() + WORK_PER_VALUE)
        });
        match **body {
            // Putting the weights together costs as much as some steps.
            Body::Recurrent { .. } => (rows + 30) * gates.sum::<usize>(),
            Body::Dense { .. } => rows * outputs * (inputs + WORK_PER_VALUE),
            Body::Norm { .. } => rows * width * WORK_PER_VALUE,
        }
    }
}
