//! From a gradient with respect to the values that are drawn, to one with respect to the latent
//! variables.

use std::f64::consts::PI;
use std::iter::zip;

use super::layout::{Draw, Law};
use super::mprs::Mprs;
use super::quantity::{Distribution, Normal, Waveform};
use super::signal::tone_frequency;
use super::{InputClass, Scenarios};

impl Draw {
    /// Given the `slopes` of some result with respect to its values, those with respect to its own
    /// `latents`. Holds, periods and choices have none. In the places of a Gaussian pair are the
    /// slopes with respect to the two standard normal numbers that the pair makes.
    pub(crate) fn pull_back(
        &self,
        scenarios: &Scenarios,
        latents: &[f64],
        slopes: &[f64],
    ) -> Vec<f64> {
        let half_width = |[low, high]: [f64; 2]| (high - low) / 2.0;
        let (gain, mut own) = match self.law {
            Law::Value(Distribution::Fixed(_) | Distribution::Choice(_)) => (0.0, Vec::new()),
            Law::Value(Distribution::Uniform(ends)) => (half_width(ends), slopes.to_vec()),
            Law::Value(Distribution::Normal(Normal { deviation, .. }))
            | Law::Signal(Waveform::Noise(Normal { deviation, .. })) => {
                (deviation, slopes.to_vec())
            }
            Law::Signal(Waveform::Levels(ends, ref changes)) => {
                (half_width(ends), of_levels(slopes, |step| changes.binary_search(&step).is_ok()))
            }
            Law::Signal(Waveform::Class(ends, ref class)) => {
                (half_width(ends), of_class(class, scenarios, latents, slopes))
            }
            Law::State { distance, .. } => (distance, slopes.to_vec()),
        };
        own.resize(latents.len(), 0.0);
        own.into_iter().map(|slope| gain * slope).collect()
    }
}

/// For an input from -1 to 1. Variables after the last that has a slope may be left out.
fn of_class(
    class: &InputClass,
    scenarios: &Scenarios,
    latents: &[f64],
    slopes: &[f64],
) -> Vec<f64> {
    match *class {
        InputClass::Mprs { hold } => {
            let mut mprs = Mprs::new(vec![latents.iter()], hold, scenarios.window.is_some());
            let changes = |_| {
                let mut has_changed = false;
                mprs.advance(|_, _| has_changed = true);
                has_changed
            };
            of_levels(slopes, changes).into_iter().flat_map(|level| [level, 0.0]).collect()
        }
        InputClass::UniformNoise => slopes.to_vec(),
        InputClass::GaussianNoise { deviation } => slopes.iter().map(|it| deviation * it).collect(),
        InputClass::Walk { rate } => of_walk(rate, latents, slopes),
        InputClass::Multisine { tones, period } => {
            let of_tone = |&[of_period, of_phase]: &[f64; 2]| {
                let frequency = tone_frequency(period, of_period);
                let cosine = |step: u32| libm::cos(PI * of_phase + frequency * f64::from(step));
                let sum: f64 = zip(0.., slopes).map(|(step, slope)| slope * cosine(step)).sum();
                [0.0, PI * sum / f64::from(tones)]
            };
            latents.as_chunks().0.iter().flat_map(of_tone).collect()
        }
        InputClass::Recorded(_) => Vec::new(),
    }
}

/// The sum of the `slopes` over each stretch of a held signal. `changes` is asked of every step.
fn of_levels(slopes: &[f64], mut changes: impl FnMut(u32) -> bool) -> Vec<f64> {
    let mut sums: Vec<f64> = Vec::new();
    for (step, &slope) in zip(0.., slopes) {
        match (changes(step), sums.last_mut()) {
            (false, Some(sum)) => *sum += slope,
            _ => sums.push(slope),
        }
    }
    sums
}

/// The start, and each step, moves all later positions, the other way after each reflection.
fn of_walk(rate: f64, latents: &[f64], slopes: &[f64]) -> Vec<f64> {
    let mut position = latents[0];
    let reflects = |step: &f64| {
        let moved = position + rate * step;
        position = 2.0 * moved.clamp(-1.0, 1.0) - moved;
        moved.abs() > 1.0
    };
    let reflections: Vec<bool> = latents[1..].iter().map(reflects).collect();
    let (mut own, mut later) = (vec![0.0; latents.len()], 0.0);
    for step in (1..latents.len()).rev() {
        later = if reflections[step - 1] { -(later + slopes[step]) } else { later + slopes[step] };
        own[step] = rate * later;
    }
    own[0] = later + slopes[0];
    own
}
