//! Which of a scenario's latent variables decide which of its random quantities.

use std::ops::Range;

use super::quantity::{Distribution, Wave, Waveform};
use super::signal::Starts;
use super::stream::Purpose;
use super::{InputClass, Scenarios};
use crate::Model;
use crate::reference::{entries, start_state};

/// All that is drawn for a scenario, fixed values included.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) draws: Vec<Draw>,
}

/// A value, a signal or a state, with the places of its latent variables.
#[derive(Clone, Debug)]
pub(crate) struct Draw {
    pub(crate) law: Law,
    pub(crate) places: Range<usize>,
    pub(super) purpose: Purpose,
}

/// How something is drawn.
#[derive(Clone, Debug)]
pub(crate) enum Law {
    /// A parameter, or the start of a system's state.
    Value(Distribution),
    /// An input. That of a lone model is in normalised units, and may be recorded.
    Signal(Waveform),
    /// A network's initial state, each of whose entries is within `distance` of its center.
    State { center: Vec<f64>, distance: f64 },
}

/// What a latent variable does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    /// The scenario changes smoothly with it.
    Smooth,
    /// It is a length or an angle, from which a pair of Gaussian numbers is made.
    Gaussian,
    /// It sets a hold, a period or a row of a log, and so shifts all that follows.
    Timing,
    /// It picks one of several values.
    Choice,
    /// The scenario is the same whatever it is.
    Idle,
}

impl Layout {
    /// That of a lone model, or of a function: each input in turn, and then the initial state.
    pub(crate) fn of_inputs(scenarios: &Scenarios, model: Option<&Model>) -> Self {
        let input = |(at, interval)| Draw {
            law: Law::Signal(Waveform::Class(interval, scenarios.excitation.class.clone())),
            places: scenarios.latents_of_input(at),
            purpose: Purpose::Input(at),
        };
        let draws = scenarios.input_box().into_iter().enumerate().map(input).collect();
        let mut layout = Self { draws };
        if let Some(model) = model {
            layout.push(scenarios, Purpose::InitialState, Law::state(scenarios, model));
        }
        layout
    }

    /// Adds the quantity of a system that has this `name`.
    pub(crate) fn push_quantity(&mut self, scenarios: &Scenarios, name: &str, law: Law) {
        self.push(scenarios, Purpose::named(name), law);
    }

    /// Adds the initial state of the network of a system that has this `name`.
    pub(crate) fn push_network(&mut self, scenarios: &Scenarios, name: &str, model: &Model) {
        self.push(scenarios, Purpose::network(name), Law::state(scenarios, model));
    }

    fn push(&mut self, scenarios: &Scenarios, purpose: Purpose, law: Law) {
        let steps = scenarios.horizon();
        let count = match &law {
            Law::Value(Distribution::Fixed(_)) | Law::State { distance: 0.0, .. } => 0,
            Law::Value(Distribution::Uniform(_) | Distribution::Choice(_)) => 1,
            Law::Value(Distribution::Normal(_)) => 2,
            Law::Signal(Waveform::Class(_, class)) => scenarios.latents_of_class(class),
            Law::Signal(Waveform::Levels(_, changes)) => {
                1 + changes.iter().filter(|&step| (1..steps).contains(step)).count()
            }
            Law::Signal(Waveform::Noise(_)) => (steps as usize).next_multiple_of(2),
            Law::State { center, .. } => center.len(),
        };
        let places = self.count()..self.count() + count;
        self.draws.push(Draw { law, places, purpose });
    }

    /// How many latent variables a scenario has.
    pub(crate) fn count(&self) -> usize {
        self.draws.last().map_or(0, |draw| draw.places.end)
    }

    /// What each of them does.
    pub(crate) fn effects(&self, scenarios: &Scenarios) -> Vec<Effect> {
        let mut effects = vec![Effect::Idle; self.count()];
        for Draw { law, places, .. } in &self.draws {
            for (at, effect) in effects[places.clone()].iter_mut().enumerate() {
                *effect = law.effect(scenarios, at);
            }
        }
        effects
    }

    /// The values of each draw in the scenario that has these `latents`.
    pub(crate) fn values(&self, scenarios: &Scenarios, latents: &[f64]) -> Vec<Vec<f64>> {
        self.draws.iter().map(|draw| draw.values(scenarios, latents)).collect()
    }
}

impl Law {
    fn state(scenarios: &Scenarios, model: &Model) -> Self {
        let center = entries(&start_state(model)).collect();
        Self::State { center, distance: scenarios.excitation.initial }
    }

    /// The interval that its values stay in, if there is one for all.
    fn interval(&self) -> Option<[f64; 2]> {
        match *self {
            Self::Value(Distribution::Uniform(ends))
            | Self::Signal(Waveform::Class(ends, _) | Waveform::Levels(ends, _)) => Some(ends),
            _ => None,
        }
    }

    /// The effect of its variable in the place `at`.
    fn effect(&self, scenarios: &Scenarios, at: usize) -> Effect {
        match self {
            _ if self.interval().is_some_and(|[low, high]| low == high) => match self {
                Self::Signal(Waveform::Class(_, InputClass::Recorded(_))) => Effect::Timing,
                _ => Effect::Idle,
            },
            Self::Value(Distribution::Choice(_)) => Effect::Choice,
            Self::Value(Distribution::Normal(_)) | Self::Signal(Waveform::Noise(_)) => {
                Effect::Gaussian
            }
            Self::Signal(Waveform::Class(_, class)) => match *class {
                InputClass::Mprs { hold: [least, most] } if at % 2 == 1 => {
                    let varies = least < most && least < scenarios.horizon();
                    if varies || scenarios.window.is_some() { Effect::Timing } else { Effect::Idle }
                }
                InputClass::Multisine { .. } if at.is_multiple_of(2) => Effect::Timing,
                InputClass::Recorded(_) => Effect::Timing,
                InputClass::GaussianNoise { .. } => Effect::Gaussian,
                _ => Effect::Smooth,
            },
            _ => Effect::Smooth,
        }
    }
}

impl Draw {
    /// One value, one for each step, or one for each entry of a state. They come from the generators
    /// that the kernel uses, except that rounding never takes one past the end of its interval.
    fn values(&self, scenarios: &Scenarios, latents: &[f64]) -> Vec<f64> {
        let streams = || vec![latents[self.places.clone()].iter()];
        let steps = scenarios.horizon() as usize;
        let mut values = match (&self.law, self.purpose) {
            (_, Purpose::Input(input)) => {
                let mut signal = scenarios.signals(&[latents]).swap_remove(input);
                generated(steps, |_, lane| signal.advance(lane))
            }
            (Law::Value(distribution), _) => {
                generated(1, |_, lane| distribution.draw(streams, lane))
            }
            (Law::Signal(waveform), _) => {
                let mut wave = Wave::new(waveform, streams());
                generated(steps, |_, lane| wave.advance(lane))
            }
            (Law::State { center, distance }, _) => {
                let mut starts = Starts { streams: streams(), distance: *distance };
                generated(center.len(), |entry, lane| starts.fill(center[entry], lane))
            }
        };
        if let Some([low, high]) = self.law.interval() {
            values.iter_mut().for_each(|value| *value = value.clamp(low, high));
        }
        values
    }
}

/// The values that `advance` leaves in one lane, when it is called so many times.
fn generated(count: usize, mut advance: impl FnMut(usize, &mut [f64])) -> Vec<f64> {
    let mut lane = [0.0];
    let next = |at| {
        advance(at, &mut lane);
        lane[0]
    };
    (0..count).map(next).collect()
}
