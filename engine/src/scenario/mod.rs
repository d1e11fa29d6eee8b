//! Random input sequences and initial states.
//!
//! Scenario `i` is a pure function of the seed, `i` and the input class. Inputs are drawn apart
//! from initial states, so models of any size see the same inputs, and an amplitude only scales
//! them.
//!
//! A stream's scenario is the start of a run. A windowed model's is cut from an input that has long
//! been running. That differs only for MPRS: every other class is stationary from its first step.

mod class;
mod excitation;
mod gaussian;
mod latent;
mod layout;
mod motion;
mod mprs;
mod pullback;
mod quantity;
mod recording;
mod signal;
mod stream;
#[cfg(test)]
mod tests;
mod trajectory;
mod twins;

use std::ops::Range;

pub use class::{InputClass, Parameter};
pub use excitation::Excitation;
pub(crate) use excitation::MAX_AMPLITUDE;
pub(crate) use gaussian::latents_of_pair;
pub(crate) use layout::{Draw, Effect, Law, Layout};
pub(crate) use quantity::Wave;
#[doc(hidden)]
pub use quantity::{Distribution, Normal, Waveform};
use recording::Openings;
pub use recording::Recording;
use signal::{Generator, Span};
pub(crate) use signal::{Sample, Signal, Starts};
pub(crate) use stream::Draws;
use stream::{Purpose, Stream};
pub(crate) use trajectory::Predictions;
pub use trajectory::Trajectory;
pub use twins::{Ending, Regime, Twins};

use crate::error::ensure;
use crate::model::{Channel, Interface, Model};
#[cfg(doc)]
use crate::reference::Predictor;
use crate::reference::State;
use crate::{Error, Limit};

/// The scenarios of one model at one amplitude, in normalised units.
#[derive(Clone, Debug)]
pub struct Scenarios {
    excitation: Excitation,
    inputs: Vec<Input>,
    window: Option<u32>,
    /// Empty unless the class is a recording.
    openings: Openings,
    /// Sets the random numbers apart from those of the same seed and index on other strands.
    strand: u32,
    /// The places of the latent variables of a system's quantities, once they are laid out.
    named_latents: Vec<(Purpose, Range<usize>)>,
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
        Self { span: Span::between([low, high]), interval: [low, high], column: 0 }
    }

    fn logged(channel: &Channel, log: &Recording) -> Result<Self, Error> {
        let column = log.columns.iter().position(|(name, _)| *name == channel.name);
        let column = column.ok_or_else(|| {
            Error::new(format!("{} has no column for the input {:?}", log.source, channel.name))
        })?;
        let values = log.columns[column].1.iter().map(|&value| channel.normalised(value));
        // `min` and `max` pass over the NaN of a break.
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
    /// Fits `excitation` to the inputs and the window of `model`.
    pub fn new(model: &Model, excitation: &Excitation, amplitude: f64) -> Result<Self, Error> {
        Self::for_interface(model.interface(), excitation, amplitude)
    }

    pub(crate) fn for_interface(
        interface: Interface<'_>,
        excitation: &Excitation,
        amplitude: f64,
    ) -> Result<Self, Error> {
        let excitation = excitation.for_interface(interface);
        excitation.validate(amplitude)?;
        let ranges = Limit::assign(&excitation.ranges, interface.inputs, "input")?;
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
        let inputs = interface.inputs.iter().zip(ranges).map(input).collect::<Result<_, _>>()?;
        let window = interface.window.map(|steps| excitation.horizon.min(steps as u32));
        let openings = excitation.openings();
        Ok(Self { excitation, inputs, window, openings, strand: 0, named_latents: Vec::new() })
    }

    /// The same scenarios, cut short after so many `steps`.
    pub(crate) fn until(mut self, steps: u32) -> Self {
        self.excitation.horizon = steps;
        self
    }

    /// The excitation, as it [applies to the model](Excitation::for_model).
    pub fn excitation(&self) -> &Excitation {
        &self.excitation
    }

    /// The number of steps.
    pub fn horizon(&self) -> u32 {
        self.excitation.horizon
    }

    /// The steps behind each prediction of a windowed model: its window, or a shorter horizon.
    pub fn window(&self) -> Option<u32> {
        self.window
    }

    /// The first step whose output counts. For windows that is no sooner than the first one's end.
    pub fn burn_in(&self) -> u32 {
        self.excitation.burn_in.max(self.window.map_or(0, |steps| steps - 1))
    }

    /// The length of the windows in each scenario, and how many of them count.
    pub(crate) fn windows(&self) -> Option<(usize, u32)> {
        Some((self.window? as usize, self.horizon() - self.burn_in()))
    }

    /// The warning for a horizon that is too short for the class to move the input.
    pub fn horizon_doubt(&self) -> Option<String> {
        motion::doubt(&self.excitation.class, self.horizon(), self.window.is_some())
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

    /// The state in which scenario `index` starts, as does each of its windows.
    pub fn initial_state(&self, model: &Model, index: u64) -> State {
        self.initial_state_of(model, index)
    }

    /// The inputs of scenario `index`, step by step.
    pub fn inputs(&self, index: u64) -> impl Iterator<Item = Vec<f64>> {
        self.inputs_of(index)
    }

    /// The physical inputs of the scenarios with these `indices`: an array of scenarios x steps x
    /// inputs, whose last index varies fastest.
    pub fn input_block(&self, model: &Model, indices: &[u64]) -> Result<Vec<f64>, Error> {
        self.physical_inputs(&model.inputs, indices)
    }

    /// Like [`input_block`](Self::input_block), for these input `channels`.
    pub(crate) fn physical_inputs(
        &self,
        channels: &[Channel],
        indices: &[impl Origin],
    ) -> Result<Vec<f64>, Error> {
        const LANES: usize = 16;
        let (steps, width) = (self.horizon() as usize, self.inputs.len());
        let length = indices.len().saturating_mul(steps).saturating_mul(width);
        let mut block = Vec::new();
        ensure!(
            block.try_reserve_exact(length).is_ok(),
            "the inputs of {} scenarios of {steps} steps do not fit in memory",
            indices.len()
        );
        block.resize(length, 0.0);
        for (indices, part) in indices.chunks(LANES).zip(block.chunks_mut(LANES * steps * width)) {
            let signals = self.signals(indices).into_iter().zip(channels);
            for (input, (mut signal, channel)) in signals.enumerate() {
                let mut levels = vec![0.0; indices.len()];
                for step in 0..steps {
                    signal.advance(&mut levels);
                    for (lane, &level) in levels.iter().enumerate() {
                        part[(lane * steps + step) * width + input] = channel.physical(level);
                    }
                }
            }
        }
        Ok(block)
    }

    /// The outputs of scenario `index`, step by step, from the reference [`Predictor`]. Steps that
    /// `nth` or `skip` pass over cost a windowed model nothing.
    pub fn outputs<'a>(&'a self, model: &'a Model, index: u64) -> impl Iterator<Item = Vec<f64>> {
        Predictions::new(model, self.initial_state(model, index), self.inputs(index))
    }

    /// The whole of scenario `index`, from the reference [`Predictor`].
    pub fn trajectory(&self, model: &Model, index: u64) -> Trajectory {
        self.trajectory_of(model, index)
    }

    pub(crate) fn trajectory_of(&self, model: &Model, origin: impl Origin) -> Trajectory {
        Trajectory::of(model, self.initial_state_of(model, origin), self.inputs_of(origin))
    }

    fn initial_state_of(&self, model: &Model, origin: impl Origin) -> State {
        self.starts(&[origin]).state(model)
    }

    fn inputs_of<O: Origin>(&self, origin: O) -> impl Iterator<Item = Vec<f64>> {
        let mut signals = self.signals(&[origin]);
        let mut u = vec![0.0; signals.len()];
        (0..self.horizon()).map(move |_| {
            for (signal, level) in signals.iter_mut().zip(u.chunks_mut(1)) {
                signal.advance(level);
            }
            u.clone()
        })
    }

    /// The initial states, with a lane for each scenario.
    pub(crate) fn starts<O: Origin>(&self, origins: &[O]) -> Starts<O::Draws> {
        let distance = self.excitation.initial;
        let moved = if distance > 0.0 { origins } else { &[] };
        Starts { streams: O::draws(moved, self, Purpose::InitialState), distance }
    }

    /// A generator per input, with a lane for each of 1 to 64 scenarios.
    pub(crate) fn signals<O: Origin>(&self, origins: &[O]) -> Vec<Signal<'_, O::Draws>> {
        let signal = |(channel, input): (usize, &Input)| {
            let own = O::draws(origins, self, Purpose::Input(channel));
            let generator = match &self.excitation.class {
                InputClass::Recorded(log) => {
                    let mut shared = O::draws(origins, self, Purpose::Window);
                    let rows = shared.iter_mut().map(|stream| self.openings.draw(stream)).collect();
                    Generator::Recorded { values: &log.columns[input.column].1, rows }
                }
                class => Generator::random(class, own, self.window.is_some()),
            };
            Signal { span: input.span, generator }
        };
        self.inputs.iter().enumerate().map(signal).collect()
    }
}

/// What decides a scenario: its index, or its latent variables.
pub(crate) trait Origin: Copy {
    type Draws: Draws;

    /// The numbers that each of `origins` has for `purpose`.
    fn draws(origins: &[Self], scenarios: &Scenarios, purpose: Purpose) -> Vec<Self::Draws>;
}

impl Origin for u64 {
    type Draws = Stream;

    fn draws(indices: &[Self], scenarios: &Scenarios, purpose: Purpose) -> Vec<Stream> {
        Stream::many(scenarios.excitation.seed, indices, scenarios.strand, purpose)
    }
}
