//! Random input sequences and initial states.
//!
//! Scenario `i` is a pure function of the seed, `i` and the input class. Inputs are drawn apart
//! from initial states, so models of any size see the same inputs, and an amplitude only scales
//! them.

mod class;
mod gaussian;
mod signal;
mod stream;
#[cfg(test)]
mod tests;

pub use class::{InputClass, Recording};
use gaussian::Gaussian;
pub(crate) use signal::Sample;
use signal::{Generator, Mprs, Multisine, Signal, Span};
use stream::{Purpose, Stream};

use crate::error::ensure;
use crate::model::{Channel, Model};
use crate::reference::{State, Stepper, state_of};
use crate::{Error, Limit};

/// The most steps that a scenario may have.
const MAX_HORIZON: u32 = 1_000_000_000;
/// The largest size of a normalised input or initial state. It keeps the gates' arguments finite.
const MAX_AMPLITUDE: f64 = 1e9;

/// How scenarios are drawn, for any model. The default is the paper's.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Excitation {
    /// Selects the random numbers.
    pub seed: u64,
    /// The outputs are `y(0)` to `y(horizon - 1)`.
    pub horizon: u32,
    /// Outputs before this step do not count.
    pub burn_in: u32,
    /// Every `x` and `xi` starts uniform within this distance of zero.
    pub initial: f64,
    /// How the inputs move.
    pub class: InputClass,
    /// Physical intervals for some inputs. The others span the amplitude.
    pub ranges: Vec<Limit>,
}

impl Default for Excitation {
    fn default() -> Self {
        Self {
            seed: 0,
            horizon: 2000,
            burn_in: 0,
            initial: 0.1,
            class: InputClass::default(),
            ranges: Vec::new(),
        }
    }
}

impl Excitation {
    pub(crate) fn validate(&self, amplitude: f64) -> Result<(), Error> {
        let Self { horizon, burn_in, initial, .. } = *self;
        ensure!(
            (1..=MAX_HORIZON).contains(&horizon),
            "the horizon must be 1 to {MAX_HORIZON} steps, not {horizon}"
        );
        ensure!(
            burn_in < horizon,
            "a burn-in of {burn_in} leaves nothing of the horizon of {horizon}; make it shorter \
             than the horizon"
        );
        for (name, size) in [("amplitude", amplitude), ("initial state's size", initial)] {
            ensure!(
                (0.0..=MAX_AMPLITUDE).contains(&size),
                "the {name} must be from 0 to {MAX_AMPLITUDE:e}, not {size}"
            );
        }
        let as_logged = amplitude == 1.0 && self.ranges.is_empty();
        ensure!(
            as_logged || !matches!(self.class, InputClass::Recorded(_)),
            "recorded inputs are used as they were logged: give no amplitude and no range"
        );
        self.class.validate(horizon)?;
        self.ranges.iter().try_for_each(Limit::validate)
    }
}

/// The scenarios of one model at one amplitude, in normalised units.
#[derive(Clone, Debug)]
pub struct Scenarios {
    excitation: Excitation,
    inputs: Vec<Input>,
}

#[derive(Clone, Copy, Debug)]
struct Input {
    span: Span,
    interval: [f64; 2],
    /// The input's column, if the class is a recording.
    column: usize,
}

impl Input {
    fn within([low, high]: [f64; 2]) -> Self {
        Self {
            span: Span { center: low.midpoint(high), half_width: (high - low) / 2.0 },
            interval: [low, high],
            column: 0,
        }
    }

    fn logged(channel: &Channel, log: &Recording) -> Result<Self, Error> {
        let column = log.columns.iter().position(|(name, _)| *name == channel.name);
        let column = column.ok_or_else(|| {
            Error(format!("{} has no column for the input {:?}", log.source, channel.name))
        })?;
        let values = log.columns[column].1.iter().map(|&value| channel.normalised(value));
        let interval = values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
            [low.min(value), high.max(value)]
        });
        Ok(Self {
            span: Span { center: channel.normalised(0.0), half_width: 1.0 / channel.scale },
            interval,
            column,
        })
    }
}

impl Scenarios {
    /// Fits `excitation` to the inputs of `model`.
    pub fn new(model: &Model, excitation: &Excitation, amplitude: f64) -> Result<Self, Error> {
        excitation.validate(amplitude)?;
        let ranges = Limit::assign(&excitation.ranges, &model.inputs, "input")?;
        let input = |(channel, range): (&Channel, Option<[f64; 2]>)| {
            let input = match (&excitation.class, range) {
                (InputClass::Recorded(log), _) => Input::logged(channel, log)?,
                (_, Some(range)) => Input::within(range.map(|end| channel.normalised(end))),
                (_, None) => Input::within([-amplitude, amplitude]),
            };
            let bounded = input.interval.iter().all(|end| end.abs() <= MAX_AMPLITUDE);
            ensure!(
                bounded,
                "the input {:?} reaches beyond {MAX_AMPLITUDE:e} times its scale",
                channel.name
            );
            Ok(input)
        };
        let inputs = model.inputs.iter().zip(ranges).map(input).collect::<Result<_, _>>()?;
        Ok(Self { excitation: excitation.clone(), inputs })
    }

    /// The number of steps.
    pub fn horizon(&self) -> u32 {
        self.excitation.horizon
    }

    /// The first step whose output counts.
    pub fn burn_in(&self) -> u32 {
        self.excitation.burn_in
    }

    /// The interval that each input stays in.
    pub fn input_box(&self) -> Vec<[f64; 2]> {
        self.inputs.iter().map(|input| input.interval).collect()
    }

    /// The largest size of each input.
    pub(crate) fn input_bounds(&self) -> Vec<f64> {
        self.inputs
            .iter()
            .map(|input| input.interval[0].abs().max(input.interval[1].abs()))
            .collect()
    }

    /// A bound on every input and every `xi`, at any step.
    pub(crate) fn operand_bound(&self) -> f64 {
        self.input_bounds().into_iter().fold(self.excitation.initial.max(1.0), f64::max)
    }

    /// The state in which scenario `index` starts.
    pub fn initial_state(&self, model: &Model, index: u64) -> State {
        state_of(model, self.initial_values(index))
    }

    /// The inputs of scenario `index`, step by step.
    pub fn inputs(&self, index: u64) -> impl Iterator<Item = Vec<f64>> {
        let mut signals = self.signals(&[index]);
        let mut u = vec![0.0; signals.len()];
        (0..self.horizon()).map(move |_| {
            for (signal, level) in signals.iter_mut().zip(u.chunks_mut(1)) {
                signal.advance(level);
            }
            u.clone()
        })
    }

    /// The outputs of scenario `index`, step by step, from the reference stepper.
    pub fn outputs<'a>(&'a self, model: &'a Model, index: u64) -> impl Iterator<Item = Vec<f64>> {
        let mut stepper = Stepper::new(model, self.initial_state(model, index));
        self.inputs(index).map(move |u| stepper.step(&u))
    }

    /// The whole of scenario `index`, from the reference stepper.
    pub fn trajectory(&self, model: &Model, index: u64) -> Trajectory {
        let physical = |channels: &[Channel], row: Vec<f64>| {
            channels.iter().zip(row).map(|(channel, value)| channel.physical(value)).collect()
        };
        Trajectory {
            initial_state: self.initial_state(model, index),
            inputs: self.inputs(index).map(|u| physical(&model.inputs, u)).collect(),
            outputs: self.outputs(model, index).map(|y| physical(&model.outputs, y)).collect(),
        }
    }

    pub(crate) fn initial_values(&self, index: u64) -> impl Iterator<Item = f64> {
        let mut stream = Stream::new(self.excitation.seed, index, Purpose::InitialState);
        std::iter::repeat_with(move || self.excitation.initial * stream.symmetric() + 0.0)
    }

    /// A generator per input, with a lane for each of 1 to 64 scenarios.
    pub(crate) fn signals(&self, indices: &[u64]) -> Vec<Signal<'_>> {
        let streams = |purpose| -> Vec<_> {
            indices.iter().map(|&index| Stream::new(self.excitation.seed, index, purpose)).collect()
        };
        let signal = |(channel, input): (usize, &Input)| {
            let mut own = streams(Purpose::Input(channel));
            let generator = match self.excitation.class {
                InputClass::Mprs { hold } => Generator::Mprs(Box::new(Mprs::new(own, hold))),
                InputClass::UniformNoise => Generator::Uniform(own),
                InputClass::GaussianNoise { deviation } => {
                    Generator::Gaussian(Gaussian::new(own, deviation))
                }
                InputClass::Walk { rate } => Generator::Walk {
                    positions: own.iter_mut().map(Stream::symmetric).collect(),
                    streams: own,
                    rate,
                },
                InputClass::Multisine { tones, period } => {
                    Generator::Multisine(Multisine::new(own, tones, period))
                }
                InputClass::Recorded(ref log) => {
                    let windows = log.rows() as u64 - u64::from(self.horizon()) + 1;
                    let rows = streams(Purpose::Window)
                        .iter_mut()
                        .map(|stream| stream.below(windows) as usize)
                        .collect();
                    Generator::Recorded { values: &log.columns[input.column].1, rows }
                }
            };
            Signal { span: input.span, generator }
        };
        self.inputs.iter().enumerate().map(signal).collect()
    }
}

/// A run of a model, with one row of physical values per step.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    /// Where it starts.
    pub initial_state: State,
    /// `u(k)`.
    pub inputs: Vec<Vec<f64>>,
    /// `y(k)`.
    pub outputs: Vec<Vec<f64>>,
}
