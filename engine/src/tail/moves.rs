//! Random changes to a scenario's latent variables.
//!
//! Each is reversible with respect to their uniform distribution. So a chain that takes a move only
//! if the result is in some set has the class's distribution, given that set.
//!
//! A short stretch of a long scenario sets its peak, and nothing here knows which. So every move
//! touches all stretches alike, by a small step or at a small share of the places. What it does far
//! from the peak costs no acceptance, and the horizon does not slow the chain.

use std::ops::Range;

use super::random::Random;
use crate::Model;
use crate::scenario::{InputClass, Scenarios};

/// The share of moves that should be taken.
const ACCEPTANCE: f64 = 0.35;
/// The furthest apart that two steps of a walk are traded, as a power of two.
const WALK_OCTAVES: usize = 8;

/// The moves that suit a class.
pub(super) struct Moves {
    count: usize,
    kinds: Vec<Kind>,
    /// The variables of each input.
    inputs: Vec<Range<usize>>,
    /// Present for a walk.
    rate: Option<f64>,
}

enum Kind {
    /// Moves each of these variables a little.
    Nudge(Vec<usize>),
    /// Draws some of them afresh.
    Redraw(Vec<usize>),
    /// Moves the time at which a level changes, and keeps all others: one hold gains the steps that
    /// the next one loses. A hold has this many possible lengths.
    Retime(usize),
    /// Shifts a stretch of a walk, and keeps the rest: one step gains what a later one loses.
    Bend,
}

/// One change. It is a pure function of the scenario, so a chain can be retraced without the model.
#[derive(Clone, Copy)]
pub(super) struct Move {
    /// A place among the kinds; with none, everything is drawn afresh.
    pub(super) kind: Option<usize>,
    size: f64,
    seed: u64,
}

impl Move {
    pub(super) fn fresh(random: &mut Random) -> Self {
        Self { kind: None, size: 1.0, seed: random.seed() }
    }
}

/// How bold each kind of move is, from 0 to 1.
pub(super) struct Sizes(Vec<f64>);

impl Sizes {
    /// A move of any kind, of a half to twice its size.
    pub(super) fn draw(&self, random: &mut Random) -> Move {
        let kind = random.below(self.0.len());
        let size = (self.0[kind] * libm::exp2(random.symmetric())).min(1.0);
        Move { kind: Some(kind), size, seed: random.seed() }
    }

    /// Steers each kind towards the [`ACCEPTANCE`], given which of the moves `tried` were taken.
    pub(super) fn adapt(&mut self, tried: impl Iterator<Item = (Move, bool)>) {
        let mut counts = vec![[0.0; 2]; self.0.len()];
        for (kind, taken) in tried.filter_map(|(change, taken)| Some((change.kind?, taken))) {
            counts[kind][usize::from(taken)] += 1.0;
        }
        for (size, [refused, taken]) in self.0.iter_mut().zip(counts) {
            let surplus = (taken - ACCEPTANCE * (taken + refused)) / (taken + refused + 1.0);
            *size = (*size * libm::exp(3.0 * surplus)).clamp(1e-6, 1.0);
        }
    }
}

impl Moves {
    pub(super) fn new(model: &Model, scenarios: &Scenarios) -> Self {
        let (class, count) = (&scenarios.excitation().class, scenarios.latent_count(model));
        let inputs: Vec<_> =
            (0..model.inputs.len()).map(|input| scenarios.latents_of_input(input)).collect();
        // Holds and periods shift all that follows them, so they need sizes of their own.
        let of_inputs = inputs.last().map_or(0, |last| last.end);
        let is_timing = |&at: &usize| match class {
            InputClass::Mprs { .. } => at < of_inputs && at % 2 == 1,
            InputClass::Multisine { .. } => at < of_inputs && at % 2 == 0,
            InputClass::Recorded(_) => at < of_inputs,
            _ => false,
        };
        let (timing, values): (Vec<_>, Vec<_>) = (0..count).partition(is_timing);
        let mut kinds = vec![Kind::Nudge(values.clone()), Kind::Redraw(values)];
        match *class {
            InputClass::Mprs { hold: [least, most] } if least < most && inputs[0].len() > 2 => {
                kinds.extend([Kind::Redraw(timing), Kind::Retime((most - least) as usize + 1)]);
            }
            InputClass::Multisine { .. } | InputClass::Recorded(_) => {
                kinds.extend([Kind::Nudge(timing.clone()), Kind::Redraw(timing)]);
            }
            // Otherwise holds are all alike, or outlast a stream. A window still opens inside one.
            InputClass::Mprs { .. } if scenarios.window().is_some() => {
                kinds.push(Kind::Redraw(timing));
            }
            InputClass::Walk { .. } if inputs[0].len() > 2 => kinds.push(Kind::Bend),
            _ => {}
        }
        kinds.retain(|kind| !matches!(kind, Kind::Nudge(at) | Kind::Redraw(at) if at.is_empty()));
        let rate = if let InputClass::Walk { rate } = *class { Some(rate) } else { None };
        Self { count, kinds, inputs, rate }
    }

    /// How many latent variables a scenario has.
    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// The sizes to begin with.
    pub(super) fn sizes(&self) -> Sizes {
        Sizes(vec![0.5; self.kinds.len()])
    }

    pub(super) fn apply(&self, Move { kind, size, seed }: Move, latents: &mut [f64]) {
        let random = &mut Random::new(seed);
        let Some(kind) = kind else { return latents.fill_with(|| random.symmetric()) };
        // Places are picked independently, so any order of them is as likely as its reverse.
        let picks = |places: usize| 0..1 + (size * places as f64) as usize;
        let (inputs, length) = (self.inputs.len(), self.inputs[0].len());
        self.mirror(latents, Way::Unfold);
        match &self.kinds[kind] {
            Kind::Nudge(places) => {
                places.iter().for_each(|&at| latents[at] = nudged(latents[at], size, random));
            }
            Kind::Redraw(places) => {
                for _ in picks(places.len()) {
                    latents[places[random.below(places.len())]] = random.symmetric();
                }
            }
            &Kind::Retime(lengths) => {
                for _ in picks(inputs * length / 2) {
                    let input = &mut latents[self.inputs[random.below(inputs)].clone()];
                    let hold = 1 + 2 * random.below(length / 2 - 1);
                    let steps = (0.5 * lengths as f64 * random.symmetric()).round();
                    trade(input, [hold, hold + 2], 2.0 * steps / lengths as f64);
                }
            }
            Kind::Bend => {
                for _ in picks(inputs * length) {
                    let input = &mut latents[self.inputs[random.below(inputs)].clone()];
                    let (first, octave) =
                        (1 + random.below(length - 1), random.below(WALK_OCTAVES));
                    let second = first + (1 << octave) + random.below(1 << octave);
                    trade(input, [first, second], random.symmetric());
                }
            }
        }
        self.mirror(latents, Way::Fold);
    }

    /// Turns a walk's steps into those of a free walk whose folded image it is, or back. Both are
    /// uniform, but only in the free walk do two steps that cancel leave the rest where it was.
    fn mirror(&self, latents: &mut [f64], way: Way) {
        let Some(rate) = self.rate else { return };
        for input in &self.inputs {
            let (mut position, mut sign) = (latents[input.start], 1.0);
            for step in &mut latents[input.start + 1..input.end] {
                let given = std::mem::replace(step, sign * *step);
                position += rate * if way == Way::Unfold { given } else { *step };
                if position.abs() > 1.0 {
                    (position, sign) = (2.0_f64.copysign(position) - position, -sign);
                }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Unfold,
    Fold,
}

/// A Metropolis step on `atanh(x)`, whose density is `1 - x^2`. It shrinks towards the ends of the
/// interval, which is where the levels of an extreme scenario crowd.
fn nudged(x: f64, size: f64, random: &mut Random) -> f64 {
    let (step, chance) = random.pair();
    let moved = (x + size * step) / (1.0 + x * size * step);
    if chance * (1.0 - x * x) < 1.0 - moved * moved { moved } else { x }
}

/// Moves `amount` from one variable to another, if both exist and stay in range.
fn trade(latents: &mut [f64], places: [usize; 2], amount: f64) {
    if let Ok([first, second]) = latents.get_disjoint_mut(places)
        && (*first + amount).abs() < 1.0
        && (*second - amount).abs() < 1.0
    {
        (*first, *second) = (*first + amount, *second - amount);
    }
}
