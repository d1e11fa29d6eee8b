//! The random quantities of a system: its parameters, the starts of its states, and its inputs.
//!
//! Each draws from a stream that its name selects, so adding one leaves the others as they were.

use std::fmt;

use super::class::InputClass;
use super::gaussian::Gaussian;
use super::signal::{Generator, Sample, Signal, Span, Starts};
use super::stream::{Draws, Purpose};
use super::{Origin, Scenarios};
use crate::decimal::rounded;

/// How one value is drawn for each scenario.
#[derive(Clone, Debug, PartialEq)]
pub enum Distribution {
    /// Always this.
    Fixed(f64),
    /// Uniform between these ends.
    Uniform([f64; 2]),
    /// One of these, of which there is at least one, with equal chances.
    Choice(Vec<f64>),
    /// Gaussian.
    Normal(Normal),
}

/// A Gaussian distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Normal {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub deviation: f64,
}

/// How one signal is drawn for each scenario.
#[derive(Clone, Debug, PartialEq)]
pub enum Waveform {
    /// In an interval, by any class but a recording.
    Class([f64; 2], InputClass),
    /// Uniform in an interval, and drawn anew at step 0 and at each of these ascending steps.
    Levels([f64; 2], Vec<u32>),
    /// White Gaussian noise.
    Noise(Normal),
}

impl Distribution {
    /// The least and the greatest value, if all are whole numbers from 0 on.
    pub(crate) fn whole_ends(&self) -> Option<[u32; 2]> {
        let values = match self {
            Self::Fixed(value) => std::slice::from_ref(value),
            Self::Choice(values) => values,
            Self::Uniform(_) | Self::Normal(_) => return None,
        };
        let whole = |&value: &f64| (value >= 0.0 && value.fract() == 0.0).then_some(value as u32);
        let values: Vec<u32> = values.iter().map(whole).collect::<Option<_>>()?;
        Some([*values.iter().min()?, *values.iter().max()?])
    }

    /// Fills `lanes`, each from its own one of the `streams`.
    pub(crate) fn draw<R: Sample, D: Draws>(&self, streams: impl Fn() -> Vec<D>, lanes: &mut [R]) {
        match self {
            Self::Fixed(value) => lanes.fill(R::narrow(*value)),
            Self::Uniform(ends) => uniform(*ends, &mut streams(), lanes),
            Self::Choice(values) => {
                for (lane, mut stream) in lanes.iter_mut().zip(streams()) {
                    *lane = R::narrow(values[stream.below(values.len() as u64) as usize]);
                }
            }
            Self::Normal(Normal { mean, deviation }) => {
                shifted(*mean, Gaussian::new(streams(), *deviation).advance(), lanes);
            }
        }
    }
}

#[inline(always)]
fn uniform<R: Sample>(ends: [f64; 2], streams: &mut [impl Draws], lanes: &mut [R]) {
    let span = Span::between(ends);
    for (lane, stream) in lanes.iter_mut().zip(streams) {
        *lane = span.at(stream.symmetric());
    }
}

#[inline(always)]
fn shifted<R: Sample>(mean: f64, values: &[f64], lanes: &mut [R]) {
    for (lane, value) in lanes.iter_mut().zip(values) {
        *lane = R::narrow(mean + value);
    }
}

/// A [`Waveform`] for a pack of scenarios, generated a step at a time.
pub(crate) struct Wave<'a, D>(Shape<'a, D>);

enum Shape<'a, D> {
    Class(Signal<'a, D>),
    Levels { ends: [f64; 2], changes: &'a [u32], step: u32, streams: Vec<D> },
    Noise { mean: f64, gaussian: Gaussian<D> },
}

impl<'a, D> From<Signal<'a, D>> for Wave<'a, D> {
    fn from(signal: Signal<'a, D>) -> Self {
        Self(Shape::Class(signal))
    }
}

impl<'a, D: Draws> Wave<'a, D> {
    /// With a lane for each of `streams`.
    pub(crate) fn new(waveform: &'a Waveform, streams: Vec<D>) -> Self {
        Self(match *waveform {
            Waveform::Class(ends, ref class) => Shape::Class(Signal {
                span: Span::between(ends),
                generator: Generator::random(class, streams, false),
            }),
            Waveform::Levels(ends, ref changes) => {
                Shape::Levels { ends, changes, step: 0, streams }
            }
            Waveform::Noise(Normal { mean, deviation }) => {
                Shape::Noise { mean, gaussian: Gaussian::new(streams, deviation) }
            }
        })
    }

    /// Moves `levels`, which hold the last step's values, on by one step.
    #[inline(always)]
    pub(crate) fn advance<R: Sample>(&mut self, levels: &mut [R]) {
        match &mut self.0 {
            Shape::Class(signal) => signal.advance(levels),
            Shape::Levels { ends, changes, step, streams } => {
                if *step == 0 || changes.binary_search(step).is_ok() {
                    uniform(*ends, streams, levels);
                }
                *step += 1;
            }
            Shape::Noise { mean, gaussian } => shifted(*mean, gaussian.advance(), levels),
        }
    }
}

impl Scenarios {
    /// The numbers that each of `origins` has for the quantity with this `name`.
    pub(crate) fn streams_of<O: Origin>(&self, name: &str, origins: &[O]) -> Vec<O::Draws> {
        O::draws(origins, self, Purpose::named(name))
    }

    /// The initial states of the `network` with this name, with a lane for each scenario.
    pub(crate) fn starts_of<O: Origin>(&self, network: &str, origins: &[O]) -> Starts<O::Draws> {
        // A network without a name is a lone model.
        if network.is_empty() {
            return self.starts(origins);
        }
        let distance = self.excitation.initial;
        let streams = (distance > 0.0).then(|| O::draws(origins, self, Purpose::network(network)));
        Starts { streams: streams.unwrap_or_default(), distance }
    }
}

impl fmt::Display for Distribution {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(value) => write!(out, "{value}"),
            Self::Uniform(ends) => write!(out, "uniform {}", between(*ends)),
            Self::Choice(values) => write!(out, "one of {}", listed(values)),
            Self::Normal(normal) => normal.fmt(out),
        }
    }
}

impl fmt::Display for Normal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [mean, deviation] = [self.mean, self.deviation].map(|it| rounded(it, 6));
        write!(out, "Gaussian with a mean of {mean} and a deviation of {deviation}")
    }
}

impl fmt::Display for Waveform {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Class(ends, class) => write!(out, "{class}, {}", between(*ends)),
            Self::Levels(ends, changes) => {
                write!(out, "uniform {}, drawn anew at step {}", between(*ends), listed(changes))
            }
            Self::Noise(normal) => write!(out, "white noise, {normal}"),
        }
    }
}

fn between([low, high]: [f64; 2]) -> String {
    format!("from {} to {}", rounded(low, 6), rounded(high, 6))
}

fn listed(values: &[impl ToString]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> = values.iter().take(SHOWN).map(ToString::to_string).collect();
    shown.join(", ") + if values.len() > SHOWN { ", ..." } else { "" }
}
