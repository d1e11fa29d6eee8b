//! Random changes to a scenario's latent variables.
//!
//! Each is reversible with respect to their uniform distribution. So a chain that takes a move only
//! if the result is in some set has the class's distribution, given that set.
//!
//! A short stretch of a long scenario sets its peak, and nothing here knows which. So every move
//! touches all stretches alike, by a small step or at a small share of the places. What it does far
//! from the peak costs no acceptance, and the horizon does not slow the chain.

use std::ops::Range;

use crate::random::Random;
use crate::scenario::{InputClass, Law, Layout, Scenarios, Waveform};

/// The share of moves that should be taken.
const ACCEPTANCE: f64 = 0.35;
/// The furthest apart that two steps of a walk are traded, as a power of two.
const WALK_OCTAVES: usize = 8;

/// The moves that suit what is drawn.
pub(super) struct Moves {
    count: usize,
    kinds: Vec<Kind>,
    /// The variables of each input that is a walk, and its rate.
    walks: Vec<(Range<usize>, f64)>,
}

enum Kind {
    /// Moves each of these variables a little.
    Nudge(Vec<usize>),
    /// Draws some of them afresh.
    Redraw(Vec<usize>),
    /// Moves the time at which a level changes, and keeps all others: one hold gains the steps that
    /// the next one loses. A hold of these `inputs` has so many possible `lengths`.
    Retime { inputs: Vec<Range<usize>>, lengths: usize },
    /// Shifts a stretch of a walk, and keeps the rest: one step gains what a later one loses.
    Bend { inputs: Vec<Range<usize>> },
}

impl Kind {
    /// The moves that only `inputs` of this `class` need. Their `timing` is among their variables.
    fn of_class(
        class: &InputClass,
        inputs: Vec<Range<usize>>,
        timing: Vec<usize>,
        scenarios: &Scenarios,
    ) -> Vec<Self> {
        match *class {
            InputClass::Mprs { hold: [least, most] } if least < most && inputs[0].len() > 2 => {
                let lengths = (most - least) as usize + 1;
                vec![Self::Redraw(timing), Self::Retime { inputs, lengths }]
            }
            InputClass::Multisine { .. } | InputClass::Recorded(_) => {
                vec![Self::Nudge(timing.clone()), Self::Redraw(timing)]
            }
            // Otherwise holds are all alike, or outlast a stream. A window still opens inside one.
            InputClass::Mprs { .. } if scenarios.window().is_some() => vec![Self::Redraw(timing)],
            InputClass::Walk { .. } if inputs[0].len() > 2 => vec![Self::Bend { inputs }],
            _ => Vec::new(),
        }
    }
}

/// The places of the holds, the periods or the first row of `inputs` of this `class`.
fn timing(class: &InputClass, inputs: &[Range<usize>]) -> Vec<usize> {
    let places = inputs.iter().cloned().flatten();
    match class {
        InputClass::Mprs { .. } => places.skip(1).step_by(2).collect(),
        InputClass::Multisine { .. } => places.step_by(2).collect(),
        InputClass::Recorded(_) => places.take(1).collect(),
        _ => Vec::new(),
    }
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
    pub(super) fn new(layout: &Layout, scenarios: &Scenarios) -> Self {
        let signals = layout.draws.iter().filter_map(|draw| match &draw.law {
            Law::Signal(Waveform::Class(_, class)) => Some((class, draw.places.clone())),
            _ => None,
        });
        let signals: Vec<_> = signals.collect();
        let (mut of_classes, mut walks) = (Vec::new(), Vec::new());
        let mut is_value = vec![true; layout.count()];
        for alike in signals.chunk_by(|(first, _), (second, _)| first == second) {
            let class = alike[0].0;
            let inputs: Vec<_> = alike.iter().map(|(_, places)| places.clone()).collect();
            // Holds and periods shift all that follows them, so they need sizes of their own.
            let timing = timing(class, &inputs);
            timing.iter().for_each(|&at| is_value[at] = false);
            if let InputClass::Walk { rate } = *class {
                walks.extend(inputs.iter().map(|input| (input.clone(), rate)));
            }
            of_classes.extend(Kind::of_class(class, inputs, timing, scenarios));
        }
        let values: Vec<_> = (0..layout.count()).filter(|&at| is_value[at]).collect();
        let mut kinds = vec![Kind::Nudge(values.clone()), Kind::Redraw(values)];
        kinds.extend(of_classes);
        // A parameter acts at every step, and would be lost among the many variables of a signal.
        let parameters = layout.draws.iter().filter(|draw| matches!(draw.law, Law::Value(_)));
        kinds.push(Kind::Nudge(parameters.flat_map(|draw| draw.places.clone()).collect()));
        kinds.retain(|kind| !matches!(kind, Kind::Nudge(at) | Kind::Redraw(at) if at.is_empty()));
        Self { count: layout.count(), kinds, walks }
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
            &Kind::Retime { ref inputs, lengths } => {
                let length = inputs[0].len();
                for _ in picks(inputs.len() * length / 2) {
                    let input = &mut latents[inputs[random.below(inputs.len())].clone()];
                    let hold = 1 + 2 * random.below(length / 2 - 1);
                    let steps = (0.5 * lengths as f64 * random.symmetric()).round();
                    trade(input, [hold, hold + 2], 2.0 * steps / lengths as f64);
                }
            }
            Kind::Bend { inputs } => {
                let length = inputs[0].len();
                for _ in picks(inputs.len() * length) {
                    let input = &mut latents[inputs[random.below(inputs.len())].clone()];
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
        for (input, rate) in &self.walks {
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
