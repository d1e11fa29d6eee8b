//! The search for cliffs: places near the edge of the inputs' ranges where an output jumps.
//!
//! Chains follow an output uphill. A unit that is silent until several inputs are extreme together
//! gives them nothing to follow, so they find it by luck or not at all. Inputs that keep to the ends
//! of their ranges meet it often, whatever the class. The output's gradient on the cliff then says
//! which inputs lead there, and becomes a [`Guide`].

use super::guide::{Guide, Term};
use super::simulator::Simulator;
use crate::Error;
use crate::kernel::{Float, Machine, Stopped};
use crate::monitor::Extreme;
use crate::random::Random;
use crate::scenario::{InputClass, Scenarios};
use crate::system::Definition;

/// The most steps of the search's scenarios, and so the furthest that a guide looks back.
const MAX_STEPS: u32 = 64;
/// The most scenarios at the ends of the ranges, and the most runs for gradients.
const MAX_CORNERS: u64 = 10_000;
/// Within that, each gets one in so many of the estimate's runs.
const RUNS_PER_CORNER: u64 = 50;
/// A cliff needs no guide if one of so many plain scenarios gets as high.
const PLAIN_SCENARIOS: u64 = 256;
/// The mean steps between draws of an input's end, which the scenarios take in turn.
const HOLDS: [usize; 5] = [1, 1, 4, 16, 256];
/// The equal parts of the way from the middle of the ranges to a corner.
const PARTS: usize = 16;
/// A cliff is this many times as steep as the way up to it.
const STEEPNESS: f64 = 4.0;
/// The change of an input, in half-ranges, from which a gradient is taken.
const DIFFERENCE: f64 = 1e-6;
const MAX_GUIDES: usize = 4;

/// Short scenarios whose latent variables are the inputs themselves, input after input.
pub(super) struct CliffSearch<'a> {
    simulator: Simulator<'a>,
    /// The precision in which the corners are ranked.
    float: Float,
    /// The normalised range of each input.
    ranges: Vec<[f64; 2]>,
    steps: usize,
    corners: usize,
    seed: u64,
}

impl<'a> CliffSearch<'a> {
    /// There is none for a recorded log, whose windows no guide can lead between, or for a system,
    /// whose inputs each have a class of their own.
    pub(super) fn new(
        (definition, scenarios, amplitude): (&'a Definition, &Scenarios, f64),
        runs: u64,
        float: Float,
        machine: Machine<'a>,
    ) -> Result<Option<Self>, Error> {
        let Some(model) = definition.model() else { return Ok(None) };
        let mut excitation = scenarios.excitation().clone();
        if matches!(excitation.class, InputClass::Recorded(_)) {
            return Ok(None);
        }
        let steps = scenarios.window().unwrap_or(excitation.horizon).min(MAX_STEPS);
        excitation.class = InputClass::UniformNoise;
        excitation.horizon = steps;
        excitation.burn_in = excitation.burn_in.min(steps / 2);
        excitation.initial = 0.0;
        let short = Scenarios::new(model, &excitation, amplitude)?;
        Ok(Some(Self {
            ranges: short.input_box(),
            simulator: Simulator::new(definition, &short, machine),
            float,
            steps: steps as usize,
            corners: (runs / RUNS_PER_CORNER).min(MAX_CORNERS) as usize,
            seed: excitation.seed,
        }))
    }

    /// A guide to each different cliff that is found on these `sides` of the outputs, and that the
    /// scenarios of `plain` seldom climb.
    pub(super) fn guides(
        &self,
        sides: &[Extreme],
        plain: &Simulator<'_>,
    ) -> Result<Vec<Guide>, Stopped> {
        let usual = plain.run(self.float, &(0..PLAIN_SCENARIOS).collect::<Vec<_>>())?;
        let rankings = self.rankings(sides)?;
        let (mut guides, mut spent) = (Vec::<Guide>::new(), 0);
        // The highest cliff fills the first ranks, and a lower one may be the likelier.
        for rank in (0..=self.corners.ilog2()).map(|power| (1 << power) - 1) {
            for (&side, ranking) in sides.iter().zip(&rankings) {
                let reached =
                    usual.iter().map(|it| it.value(side)).fold(f64::NEG_INFINITY, f64::max);
                let corner = self.corner(ranking[rank]);
                let Some(point) = self.cliff(side, &corner, reached)? else { continue };
                let found = Guide::new(self.gradient(side, &point)?, &self.ranges);
                guides.extend(found.filter(|new| !guides.iter().any(|old| old.resembles(new))));
                spent += point.len();
                if guides.len() == MAX_GUIDES || spent > self.corners {
                    return Ok(guides);
                }
            }
        }
        Ok(guides)
    }

    /// The scenario of this `number`, in which every input is always at an end of its range.
    fn corner(&self, number: usize) -> Vec<f64> {
        let mut random = Random::new(Random::new(self.seed).seed().wrapping_add(number as u64));
        let (hold, mut level) = (HOLDS[number % HOLDS.len()], 0.0);
        let next = |place: usize| {
            if place.is_multiple_of(self.steps) || random.below(hold) == 0 {
                level = random.symmetric().signum();
            }
            level
        };
        (0..self.ranges.len() * self.steps).map(next).collect()
    }

    /// For each side, the corners' numbers, from the one that goes furthest down.
    fn rankings(&self, sides: &[Extreme]) -> Result<Vec<Vec<usize>>, Stopped> {
        let values = self.values(self.float, self.corners, |number| self.corner(number), sides)?;
        let rank = |values: Vec<f64>| {
            let mut numbers: Vec<usize> = (0..self.corners).collect();
            numbers.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
            numbers
        };
        Ok(values.into_iter().map(rank).collect())
    }

    /// A point on the face of the cliff, if the outer half of the way to `corner` has one that
    /// rises above what plain scenarios have `reached`.
    fn cliff(
        &self,
        side: Extreme,
        corner: &[f64],
        reached: f64,
    ) -> Result<Option<Vec<f64>>, Stopped> {
        let opposite = match side {
            Extreme::Above(output) => Extreme::Below(output),
            Extreme::Below(output) => Extreme::Above(output),
            Extreme::Peak => side,
        };
        let along = |share: f64| corner.iter().map(|end| share * end).collect::<Vec<_>>();
        let share = |part: usize| part as f64 / PARTS as f64;
        let way = |part| along(share(part));
        let values = self.values(Float::F64, PARTS + 1, way, &[side, opposite])?;
        let rise = |values: &[f64], part: usize| values[part + 1] - values[part];
        let is_cliff = |&part: &usize| {
            // A side that has hardly moved so far is measured by the other one.
            let moved = values.iter().map(|it| (it[part] - it[0]).abs()).fold(0.0, f64::max);
            let rise = rise(&values[0], part);
            let is_rare = values[0][part].midpoint(values[0][part + 1]) > reached;
            is_rare && rise.is_finite() && rise > STEEPNESS * moved / part as f64
        };
        let Some(part) = (PARTS / 2..PARTS).find(is_cliff) else { return Ok(None) };

        // A gate's cliff is flat at its foot and at its top, so the point is taken halfway up.
        let halfway = values[0][part].midpoint(values[0][part + 1]);
        let (mut low, mut high) = (share(part), share(part + 1));
        while high - low > DIFFERENCE {
            let middle = low.midpoint(high);
            let outcomes = self.simulator.run_latent(Float::F64, &[&along(middle)])?;
            if outcomes.get(0).value(side) < halfway { low = middle } else { high = middle }
        }
        Ok(Some(along(high)))
    }

    /// How `side` changes with each input, in half-ranges, at each step up to the one that sets it.
    fn gradient(&self, side: Extreme, point: &[f64]) -> Result<Vec<Term>, Stopped> {
        let outcomes = self.simulator.run_latent(Float::F64, &[point])?;
        let (value, last) = (outcomes.get(0).value(side), outcomes.get(0).step(side) as usize);
        // A step outwards raises the value at `last`. One inwards could be hidden by a step that
        // ties with it.
        let changed = |place: usize| {
            let mut changed = point.to_vec();
            changed[place] += DIFFERENCE.copysign(point[place]);
            changed
        };
        let values = self.values(Float::F64, point.len(), changed, &[side])?.concat();
        let term = |(place, moved): (usize, f64)| {
            let weight = (moved - value) / DIFFERENCE.copysign(point[place]);
            let lag = last.checked_sub(place % self.steps)?;
            Some(Term { input: place / self.steps, lag, weight })
        };
        Ok(values.into_iter().enumerate().filter_map(term).collect())
    }

    /// For each of `sides`, its values in the first `count` scenarios that `scenario` makes.
    fn values(
        &self,
        float: Float,
        count: usize,
        scenario: impl Fn(usize) -> Vec<f64>,
        sides: &[Extreme],
    ) -> Result<Vec<Vec<f64>>, Stopped> {
        let (lanes, mut values) = (self.simulator.lanes(float), vec![Vec::new(); sides.len()]);
        for first in (0..count).step_by(lanes) {
            let pack: Vec<_> = (first..count.min(first + lanes)).map(&scenario).collect();
            let pack: Vec<&[f64]> = pack.iter().map(Vec::as_slice).collect();
            let outcomes = self.simulator.run_latent(float, &pack)?;
            for (values, &side) in values.iter_mut().zip(sides) {
                values.extend(outcomes.iter().map(|outcome| outcome.value(side)));
            }
        }
        Ok(values)
    }
}
