//! The lower bound: climbs from many starts, given and guessed.

use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use rayon::prelude::*;

use super::climb::{Climber, GRADIENTS};
use super::interval::Interval;
use super::problem::Trajectory;
use super::record::Record;
use super::work::{Meter, Pass};
use crate::reference::state_of;

/// The climbs that run at once. It is fixed so that threads cannot change a result.
const WAVE: usize = 8;
/// The most of the work still left that one wave may take.
const WAVE_SHARE: f64 = 0.5;
/// The climbs of each span toward each goal, if the budget lasts.
const CLIMBS: usize = 12;
/// The numbers of free steps that the rounds take in turn. Short climbs are cheap and find
/// transients, down to a peak at the very first step; long ones fill slow cells.
pub(crate) const SPANS: &[usize] = &[48, 1, 12, 160, 2, 24, 3, 64, 6, 2048];
/// Those behind the brackets of version 1 result files, which an audit must repeat exactly.
pub(crate) const VERSION_1_SPANS: &[usize] = &[48, 12, 160, 24, 3, 64, 2048];
/// The most values on one climb's tape.
const MOST_VALUES: usize = 1 << 20;
/// The longest that a guess holds its inputs, in steps, taken in turn.
const HOLDS: [f64; 5] = [f64::INFINITY, 8.0, 40.0, 1.0, 3.0];

/// The worst that `starts`, and climbs within the budget, reach.
pub(super) fn search(
    climber: Climber,
    starts: &[Trajectory],
    spans: &[usize],
    meter: &mut Meter,
) -> Record {
    let Climber { model, circuit, region } = climber;
    let replay = |trajectory| Record::of(model, trajectory, region.burn_in);
    let given = starts.par_iter().map(|start| replay(region.confine(model, start)));
    let given: Vec<Record> = given.collect();
    let steps: usize = starts.iter().map(|start| start.inputs.len()).sum();
    meter.charge(steps as f64 * Pass::Replay.cost(circuit));
    // Whatever the budget, there is a witness.
    let mut record = given.iter().cloned().fold(replay(guess(climber, 0, 1)), Record::merged);

    let goals = circuit.goals();
    for first in (0..CLIMBS * spans.len() * goals.len()).step_by(WAVE) {
        let portion = || meter.portion(WAVE_SHARE / WAVE as f64);
        let (longest_span, longest_start) = affordable(climber, &portion());
        if longest_span == 0 || longest_start <= region.burn_in {
            break;
        }
        let climb = |job: usize| {
            let (round, goal) = schedule(job, goals.len());
            let span = spans[round % spans.len()].min(longest_span).min(region.horizon);
            let known = match round % 3 {
                0 => Some(&record),
                1 => given.get(round / 3),
                _ => None,
            };
            let start = match known.map(|record| &record.peaks()[goal]) {
                Some(peak) if peak.value.is_finite() => fitted(peak.lead_up(), span, longest_start),
                _ => guess(climber, job as u64, span),
            };
            let mut meter = portion();
            meter.charge(start.inputs.len() as f64 * Pass::Replay.cost(circuit));
            (replay(climber.climb(goals[goal], start, span, &mut meter)), meter.spent())
        };
        let wave: Vec<_> =
            (first..first + WAVE).into_par_iter().with_min_len(meter.grain()).map(climb).collect();
        for (reached, work) in wave {
            record = record.merged(reached);
            meter.charge(work);
        }
    }
    record
}

/// The round and the goal of a climb. Where goals are many, every other climb goes to the last,
/// the radius, since the budget may not reach them all.
fn schedule(job: usize, goals: usize) -> (usize, usize) {
    match job % 2 {
        _ if goals <= WAVE => (job / goals, job % goals),
        0 => (job / 2, goals - 1),
        _ => (job / 2 / (goals - 1), job / 2 % (goals - 1)),
    }
}

/// The most free steps, and the most steps in all, of a climb that `meter` pays for.
fn affordable(Climber { circuit, .. }: Climber, meter: &Meter) -> (usize, usize) {
    let work = if meter.stopped() { 0.0 } else { meter.left() };
    // Half of the gradients do most of the climbing. Every step is replayed up to twice.
    let span = work / ((GRADIENTS / 2) as f64 * Pass::Gradient.cost(circuit));
    let steps = work / (3.0 * Pass::Replay.cost(circuit));
    ((span as usize).min((MOST_VALUES / circuit.nodes.len()).max(1)), steps as usize)
}

/// `trajectory` with `least` to `most` steps: its first input is repeated, or its first are
/// dropped.
fn fitted(mut trajectory: Trajectory, least: usize, most: usize) -> Trajectory {
    let inputs = &mut trajectory.inputs;
    let missing = vec![inputs[0].clone(); least.saturating_sub(inputs.len())];
    inputs.splice(..inputs.len().saturating_sub(most), missing);
    trajectory
}

/// A random trajectory of about `steps` steps, whose inputs jump between levels that are often
/// the ends of their ranges.
fn guess(Climber { model, region, .. }: Climber, seed: u64, steps: usize) -> Trajectory {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut uniform = move || -> f64 { StandardUniform.sample(&mut random) };
    let level = |range: Interval, share: f64| {
        range.clamp(range.center() + range.width() * (2.0 * share - 1.0))
    };
    let hold = HOLDS[seed as usize % HOLDS.len()];
    let mut u: Vec<f64> = region.inputs.iter().map(|&range| level(range, uniform())).collect();
    let row = |_| {
        for (u, &range) in u.iter_mut().zip(&region.inputs) {
            if hold * uniform() < 1.0 {
                *u = level(range, uniform());
            }
        }
        u.clone()
    };
    let inputs = (0..steps.clamp(region.burn_in + 1, region.horizon)).map(row).collect();
    let initial = region.start.iter().map(|&range| level(range, uniform()));
    Trajectory { initial: state_of(model, initial), inputs }
}
