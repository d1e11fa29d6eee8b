//! One input of a pack of scenarios, generated a step at a time.

use std::f64::consts::{PI, TAU};

use super::class::InputClass;
use super::gaussian::Gaussian;
use super::mprs::Mprs;
use super::stream::{Draws, Stream};
use crate::Model;
use crate::reference::{State, entries, start_state, state_of};

/// A number type that inputs are delivered in.
pub(crate) trait Sample: Copy {
    fn narrow(value: f64) -> Self;
}

impl Sample for f32 {
    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value as f32
    }
}

impl Sample for f64 {
    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value
    }
}

/// The affine map from a generator's values, in [-1, 1] or as logged, to normalised inputs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub(super) center: f64,
    pub(super) half_width: f64,
}

impl Span {
    pub(super) fn between([low, high]: [f64; 2]) -> Self {
        Self { center: low.midpoint(high), half_width: (high - low) / 2.0 }
    }

    #[inline(always)]
    pub(super) fn at<R: Sample>(self, value: f64) -> R {
        R::narrow(self.center + self.half_width * value)
    }

    #[inline(always)]
    fn clip_into<R: Sample>(self, levels: &mut [R], values: &[f64]) {
        for (level, value) in levels.iter_mut().zip(values) {
            *level = self.at(value.clamp(-1.0, 1.0));
        }
    }
}

pub(crate) struct Signal<'a, D> {
    pub(super) span: Span,
    pub(super) generator: Generator<'a, D>,
}

/// Each list has one entry per lane.
pub(super) enum Generator<'a, D> {
    Mprs(Box<Mprs<D>>),
    Uniform(Vec<D>),
    Gaussian(Gaussian<D>),
    Walk { streams: Vec<D>, positions: Vec<f64>, rate: f64 },
    Multisine(Multisine),
    Recorded { values: &'a [f64], rows: Vec<usize> },
}

impl<D: Draws> Generator<'_, D> {
    /// For any class but a recording, with a lane for each of `streams`. An input that `is_running`
    /// is cut from one that began long ago.
    pub(super) fn random(class: &InputClass, mut streams: Vec<D>, is_running: bool) -> Self {
        match *class {
            InputClass::Mprs { hold } => Self::Mprs(Box::new(Mprs::new(streams, hold, is_running))),
            InputClass::UniformNoise => Self::Uniform(streams),
            InputClass::GaussianNoise { deviation } => {
                Self::Gaussian(Gaussian::new(streams, deviation))
            }
            InputClass::Walk { rate } => {
                let positions = streams.iter_mut().map(Draws::symmetric).collect();
                Self::Walk { streams, positions, rate }
            }
            InputClass::Multisine { tones, period } => {
                Self::Multisine(Multisine::new(streams, tones, period))
            }
            InputClass::Recorded(_) => unreachable!("a recording is read, not generated"),
        }
    }
}

impl<D: Draws> Signal<'_, D> {
    /// Moves `levels`, which hold the last step's values, on by one step.
    #[inline(always)]
    pub(crate) fn advance<R: Sample>(&mut self, levels: &mut [R]) {
        let span = self.span;
        match &mut self.generator {
            Generator::Mprs(mprs) => mprs.advance(|lane, value| levels[lane] = span.at(value)),
            Generator::Uniform(streams) => {
                for (level, stream) in levels.iter_mut().zip(streams) {
                    *level = span.at(stream.symmetric());
                }
            }
            Generator::Gaussian(gaussian) => span.clip_into(levels, gaussian.advance()),
            Generator::Walk { streams, positions, rate } => {
                for ((level, stream), position) in levels.iter_mut().zip(streams).zip(positions) {
                    *level = span.at(*position);
                    let moved = *position + *rate * stream.symmetric();
                    *position = 2.0 * moved.clamp(-1.0, 1.0) - moved;
                }
            }
            Generator::Multisine(multisine) => span.clip_into(levels, multisine.advance()),
            Generator::Recorded { values, rows } => {
                for (level, row) in levels.iter_mut().zip(rows) {
                    *level = span.at(values[*row]);
                    *row += 1;
                }
            }
        }
    }
}

/// The initial states of a pack of scenarios, generated an entry at a time.
pub(crate) struct Starts<D> {
    /// One per lane, or none if the distance is zero.
    pub(super) streams: Vec<D>,
    pub(super) distance: f64,
}

impl Starts<Stream> {
    /// The model's own start state in every lane.
    pub(crate) const EXACT: Self = Self { streams: Vec::new(), distance: 0.0 };
}

impl<D: Draws> Starts<D> {
    /// The whole initial state of `model`, in the first lane.
    pub(crate) fn state(mut self, model: &Model) -> State {
        let entry = |center| {
            let mut lane = [0.0];
            self.fill(center, &mut lane);
            lane[0]
        };
        state_of(model, entries(&start_state(model)).map(entry))
    }

    /// Gives each lane its next entry, which the model's own start state has at `center`.
    #[inline(always)]
    pub(crate) fn fill<R: Sample>(&mut self, center: f64, lanes: &mut [R]) {
        let span = Span { center, half_width: self.distance };
        lanes.fill(span.at(0.0));
        for (lane, stream) in lanes.iter_mut().zip(&mut self.streams) {
            *lane = span.at(stream.symmetric());
        }
    }
}

/// The radians a step of the tone whose period a `latent` variable from -1 to 1 picks.
pub(super) fn tone_frequency([shortest, longest]: [f64; 2], latent: f64) -> f64 {
    let (middle, spread) = ((shortest * longest).sqrt(), libm::log(longest / shortest) / 2.0);
    TAU / (middle * libm::exp(spread * latent))
}

/// Sines by the recurrence `s(k + 1) = 2 cos(w) s(k) - s(k - 1)`. Lists hold tone after tone.
pub(super) struct Multisine {
    twice_cosines: Vec<f64>,
    current: Vec<f64>,
    previous: Vec<f64>,
    sums: Vec<f64>,
}

impl Multisine {
    pub(super) fn new(mut streams: Vec<impl Draws>, tones: u32, periods: [f64; 2]) -> Self {
        let (mut twice_cosines, mut current, mut previous) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..tones {
            for stream in &mut streams {
                let frequency = tone_frequency(periods, stream.symmetric());
                let phase = PI * stream.symmetric();
                twice_cosines.push(2.0 * libm::cos(frequency));
                current.push(libm::sin(phase) / f64::from(tones));
                previous.push(libm::sin(phase - frequency) / f64::from(tones));
            }
        }
        Self { twice_cosines, current, previous, sums: vec![0.0; streams.len()] }
    }

    #[inline(always)]
    fn advance(&mut self) -> &[f64] {
        let lanes = self.sums.len();
        self.sums.fill(0.0);
        for tone in self.current.chunks_exact(lanes) {
            for (sum, sine) in self.sums.iter_mut().zip(tone) {
                *sum += sine;
            }
        }
        for ((previous, current), factor) in
            self.previous.iter_mut().zip(&self.current).zip(&self.twice_cosines)
        {
            *previous = factor * current - *previous;
        }
        std::mem::swap(&mut self.current, &mut self.previous);
        &self.sums
    }
}
