//! One input of a pack of scenarios, generated a step at a time.

use std::f64::consts::{PI, TAU};

use super::gaussian::Gaussian;
use super::stream::Stream;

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
    #[inline(always)]
    fn at<R: Sample>(self, value: f64) -> R {
        R::narrow(self.center + self.half_width * value)
    }

    #[inline(always)]
    fn clip_into<R: Sample>(self, levels: &mut [R], values: &[f64]) {
        for (level, value) in levels.iter_mut().zip(values) {
            *level = self.at(value.clamp(-1.0, 1.0));
        }
    }
}

pub(crate) struct Signal<'a> {
    pub(super) span: Span,
    pub(super) generator: Generator<'a>,
}

/// Each list has one entry per lane.
pub(super) enum Generator<'a> {
    Mprs(Box<Mprs>),
    Uniform(Vec<Stream>),
    Gaussian(Gaussian),
    Walk { streams: Vec<Stream>, positions: Vec<f64>, rate: f64 },
    Multisine(Multisine),
    Recorded { values: &'a [f64], rows: Vec<usize> },
}

impl Signal<'_> {
    /// Moves `levels`, which hold the last step's values, on by one step.
    #[inline(always)]
    pub(crate) fn advance<R: Sample>(&mut self, levels: &mut [R]) {
        let span = self.span;
        match &mut self.generator {
            Generator::Mprs(mprs) => mprs.advance(span, levels),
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

/// Held levels. A calendar says which lanes change at each step, so the others cost nothing.
pub(super) struct Mprs {
    streams: Vec<Stream>,
    hold: [u32; 2],
    step: u64,
    /// The step at which each lane next changes.
    due: Vec<u64>,
    /// A bit for each lane that is due at this step modulo the calendar's length.
    calendar: [u64; Self::DAYS],
}

impl Mprs {
    const DAYS: usize = 256;

    pub(super) fn new(streams: Vec<Stream>, hold: [u32; 2]) -> Self {
        let mut calendar = [0; Self::DAYS];
        calendar[0] = u64::MAX >> (u64::BITS as usize - streams.len());
        Self { due: vec![0; streams.len()], streams, hold, step: 0, calendar }
    }

    #[inline(always)]
    fn advance<R: Sample>(&mut self, span: Span, levels: &mut [R]) {
        let [least, most] = self.hold.map(u64::from);
        let mut lanes = std::mem::take(&mut self.calendar[self.step as usize % Self::DAYS]);
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            lanes &= lanes - 1;
            if self.due[lane] == self.step {
                levels[lane] = span.at(self.streams[lane].symmetric());
                self.due[lane] += least + self.streams[lane].below(most - least + 1);
            }
            self.calendar[self.due[lane] as usize % Self::DAYS] |= 1 << lane;
        }
        self.step += 1;
    }
}

/// Sines by the recurrence `s(k + 1) = 2 cos(w) s(k) - s(k - 1)`. Lists hold tone after tone.
pub(super) struct Multisine {
    twice_cosines: Vec<f64>,
    current: Vec<f64>,
    previous: Vec<f64>,
    sums: Vec<f64>,
}

impl Multisine {
    pub(super) fn new(mut streams: Vec<Stream>, tones: u32, [shortest, longest]: [f64; 2]) -> Self {
        let (mut twice_cosines, mut current, mut previous) = (Vec::new(), Vec::new(), Vec::new());
        let (middle, spread) = ((shortest * longest).sqrt(), libm::log(longest / shortest) / 2.0);
        for _ in 0..tones {
            for stream in &mut streams {
                let frequency = TAU / (middle * libm::exp(spread * stream.symmetric()));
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
