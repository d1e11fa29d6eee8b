//! The box that is searched, each of whose points is a scenario that the class could have drawn.
//!
//! A point's coordinates, from -1 to 1, are the scenario's latent variables. Only a Gaussian pair
//! differs: its coordinates are the two numbers themselves, since a length and an angle are poor ones
//! to take steps in.

use std::iter::zip;
use std::ops::Range;

use crate::random::Random;
use crate::scenario::{
    Draw, Effect, InputClass, Law, Layout, Scenarios, Waveform, latents_of_pair,
};

/// A Gaussian quantity stays within this many standard deviations of its mean.
pub const DEVIATIONS: f64 = 4.0;
/// Keeps the Box-Muller transform's rounding from taking a quantity past that.
const INSIDE: f64 = 1.0 - 1e-7;
/// The share of a sample's coordinates that lie on an end. Extremes are often there, and a uniform
/// draw is hardly ever near several ends at once.
const ON_AN_END: f64 = 0.4;
/// A signal with more variables than this is also sampled in stretches of like values. Independent
/// ones would average out, and hardly move a slow system.
const MANY: usize = 16;

pub(super) type Point = Vec<f64>;

pub(super) struct Space {
    effects: Vec<Effect>,
    /// The coordinates that have an effect.
    active: Vec<usize>,
    /// The places of the Gaussian draws, and the standard deviations that a coordinate of 1 means.
    gaussians: Vec<(Range<usize>, f64)>,
    /// The places of the signals that have [`MANY`] variables.
    long_signals: Vec<Range<usize>>,
}

impl Space {
    pub(super) fn new(layout: &Layout, scenarios: &Scenarios) -> Self {
        let effects = layout.effects(scenarios);
        let reach = |Draw { law, places, .. }: &Draw| match law {
            _ if effects[places.clone()].first() != Some(&Effect::Gaussian) => None,
            // Clipping hides whatever goes further than the range.
            Law::Signal(Waveform::Class(_, InputClass::GaussianNoise { deviation })) => {
                Some((places.clone(), deviation.recip().min(INSIDE * DEVIATIONS)))
            }
            _ => Some((places.clone(), INSIDE * DEVIATIONS)),
        };
        let is_long = |draw: &&Draw| matches!(draw.law, Law::Signal(_)) && draw.places.len() > MANY;
        Self {
            active: (0..effects.len()).filter(|&at| effects[at] != Effect::Idle).collect(),
            gaussians: layout.draws.iter().filter_map(reach).collect(),
            long_signals: layout.draws.iter().filter(is_long).map(|it| it.places.clone()).collect(),
            effects,
        }
    }

    /// The number of coordinates.
    pub(super) fn len(&self) -> usize {
        self.effects.len()
    }

    /// The coordinates that have an effect.
    pub(super) fn active(&self) -> &[usize] {
        &self.active
    }

    pub(super) fn has_gaussians(&self) -> bool {
        !self.gaussians.is_empty()
    }

    /// The latent variables of the scenario at `point`.
    pub(super) fn latents(&self, point: &[f64]) -> Vec<f64> {
        let mut latents = point.to_vec();
        for (places, reach) in &self.gaussians {
            for pair in latents[places.clone()].as_chunks_mut().0 {
                *pair = latents_of_pair(pair.map(|coordinate| reach * coordinate));
            }
        }
        latents
    }

    /// Turns what [`Draw::pull_back`] gives into a gradient with respect to a point.
    pub(super) fn gradient(&self, mut slopes: Vec<f64>) -> Vec<f64> {
        for (places, reach) in &self.gaussians {
            slopes[places.clone()].iter_mut().for_each(|slope| *slope *= reach);
        }
        slopes.into_iter().map(|slope| if slope.is_finite() { slope } else { 0.0 }).collect()
    }

    /// A random point.
    pub(super) fn sample(&self, random: &mut Random) -> Point {
        let mut point: Point = (0..self.len()).map(|at| self.coordinate(at, random)).collect();
        for places in &self.long_signals {
            let stretch = libm::pow(places.len() as f64, random.symmetric().max(0.0));
            let mut held = None;
            for at in places.clone().filter(|&at| self.effects[at] != Effect::Timing) {
                let kept = held.filter(|_| !random.chance(stretch.recip()));
                point[at] = *held.insert(kept.unwrap_or(point[at]));
            }
        }
        point
    }

    /// A random point that has much in common with `parent`. This is how holds and choices improve,
    /// since they have no gradient.
    pub(super) fn vary(&self, parent: &[f64], random: &mut Random) -> Point {
        let (mut point, count) = (parent.to_vec(), self.active.len());
        let changes = libm::pow(count as f64 / 2.0, random.symmetric().abs()).round().max(1.0);
        let stride = random.chance(0.5).then(|| libm::exp2(-1.0 - 4.0 * random.symmetric().abs()));
        for _ in 0..changes as usize {
            let at = self.active[random.below(count)];
            point[at] = match stride.filter(|_| self.effects[at] != Effect::Choice) {
                Some(stride) => (point[at] + stride * random.gaussian()).clamp(-1.0, 1.0),
                None => self.coordinate(at, random),
            };
        }
        point
    }

    fn coordinate(&self, at: usize, random: &mut Random) -> f64 {
        let uniform = random.symmetric();
        let has_ends = self.effects[at] != Effect::Choice;
        if has_ends && random.chance(ON_AN_END) { uniform.signum() } else { uniform }
    }

    /// The root mean square of the differences between two points.
    pub(super) fn distance(&self, first: &[f64], second: &[f64]) -> f64 {
        let differences = zip(first, second).zip(&self.effects).filter(|it| *it.1 != Effect::Idle);
        let squares: f64 = differences.map(|((a, b), _)| (a - b) * (a - b)).sum();
        (squares / self.active.len() as f64).sqrt()
    }
}
