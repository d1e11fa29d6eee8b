//! Tells a motion that goes on for good from one that dies away or drifts.

use super::cycle::{Cycle, distance};
use super::findings::Oscillation;
use super::held::Held;
use super::krylov::{add_scaled, difference};
use crate::reference::norm;

/// A state has come back when it is this share of its furthest distance from where it was.
const RETURNED: f64 = 1e-6;
/// From one stretch of a steady motion to the next, no entry's range moves by more than this share
/// of its width, give or take rounding; and the swing keeps this share of its size.
const DRIFT: f64 = 0.1;
const ROUNDING: f64 = 1e-9;
const SUSTAINED: f64 = 0.98;
/// The fewest cycles that a stretch must hold.
const CYCLES: usize = 8;

/// The attracting orbit of at most `longest` steps that `state` lies on, if the outputs swing by
/// more than `tolerance` along it.
pub(super) fn periodic(
    held: Held,
    state: &[f64],
    longest: usize,
    tolerance: f64,
) -> Option<Oscillation> {
    let cycle = Cycle::near(held, period(held, state, longest)?, state)?;
    let steps = period(held, &cycle.state, longest)?;
    let orbit = Stretch::run(held, cycle.state.clone(), steps);
    (norm(&widths(&orbit.outputs)) > tolerance && cycle.attracts(held))
        .then(|| orbit.oscillation(held, steps as f64, true))
}

/// The motion from `state`, if it is the same in two stretches of `steps` steps, swings the outputs
/// by more than `tolerance`, and surrounds an equilibrium that it cannot settle into.
pub(super) fn steady(
    held: Held,
    state: &[f64],
    steps: usize,
    tolerance: f64,
) -> Option<Oscillation> {
    let first = Stretch::run(held, state.to_vec(), steps);
    if norm(&widths(&first.outputs)) <= tolerance {
        return None;
    }
    let second = Stretch::run(held, first.end.clone(), steps);
    let stays = |(old, new): (&[f64; 2], &[f64; 2])| {
        let room = DRIFT * (new[1] - new[0]) + ROUNDING * (1.0 + new[0].abs());
        (0..2).all(|end| (old[end] - new[end]).abs() <= room)
    };
    let [before, swing] = [&first, &second].map(|stretch| norm(&widths(&stretch.states)));
    let is_steady = swing.is_finite()
        && swing >= SUSTAINED * before
        && first.states.iter().zip(&second.states).all(stays);
    let period = is_steady.then(|| second.mean_period(held, first.end, steps))??;
    let center = Cycle::near(held, 1, &second.mean)?;
    let is_surrounded = norm(&difference(&center.state, &second.mean)) <= swing;
    (center.repels() && is_surrounded).then(|| second.oscillation(held, period, false))
}

/// The first number of steps after which `start` has left and come back.
fn period(held: Held, start: &[f64], longest: usize) -> Option<usize> {
    let (mut state, mut furthest) = (start.to_vec(), 0.0_f64);
    (1..=longest).find(|_| {
        held.step(&mut state);
        let away = distance(start, &state);
        furthest = furthest.max(away);
        away < RETURNED * furthest
    })
}

/// What is kept of a run.
struct Stretch {
    /// The least and the greatest value of each entry of the state, and of each output.
    states: Vec<[f64; 2]>,
    outputs: Vec<[f64; 2]>,
    mean: Vec<f64>,
    end: Vec<f64>,
}

impl Stretch {
    fn run(held: Held, mut state: Vec<f64>, steps: usize) -> Self {
        let empty = |count| vec![[f64::INFINITY, f64::NEG_INFINITY]; count];
        let (mut states, mut outputs) = (empty(state.len()), empty(held.model.outputs.len()));
        let mut mean = vec![0.0; state.len()];
        for _ in 0..steps {
            widen(&mut outputs, &held.step(&mut state));
            widen(&mut states, &state);
            add_scaled(&mut mean, 1.0 / steps as f64, &state);
        }
        Self { states, outputs, mean, end: state }
    }

    /// The mean time between the widest output's rises through the middle of its range, when the
    /// stretch is run again from its `start`.
    fn mean_period(&self, held: Held, mut start: Vec<f64>, steps: usize) -> Option<f64> {
        let swings = widths(&self.outputs);
        let widest = (0..swings.len()).max_by(|&a, &b| swings[a].total_cmp(&swings[b]))?;
        let middle = self.outputs[widest][0] + 0.5 * swings[widest];
        let above: Vec<bool> = (0..steps).map(|_| held.step(&mut start)[widest] > middle).collect();
        let rises: Vec<usize> = (1..steps).filter(|&at| above[at] && !above[at - 1]).collect();
        let cycles = rises.len().checked_sub(1).filter(|&cycles| cycles >= CYCLES)?;
        Some((rises[cycles] - rises[0]) as f64 / cycles as f64)
    }

    fn oscillation(&self, held: Held, period: f64, periodic: bool) -> Oscillation {
        let swings = held.model.outputs.iter().zip(widths(&self.outputs));
        Oscillation {
            input: held.physical_input(),
            period,
            periodic,
            swing: swings.map(|(output, swing)| output.scale * swing).collect(),
            state: held.state(&self.end),
        }
    }
}

fn widen(ranges: &mut [[f64; 2]], values: &[f64]) {
    for ([low, high], &value) in ranges.iter_mut().zip(values) {
        (*low, *high) = (low.min(value), high.max(value));
    }
}

fn widths(ranges: &[[f64; 2]]) -> Vec<f64> {
    ranges.iter().map(|[low, high]| high - low).collect()
}
