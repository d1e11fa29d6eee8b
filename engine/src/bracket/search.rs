//! The lower bound: climbs from many starts, given and guessed.

use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use rayon::prelude::*;

use super::circuit::Goal;
use super::climb::{Climber, GRADIENTS};
use super::interval::Interval;
use super::problem::Trajectory;
use super::record::Record;
use super::work::{Meter, Pass};

/// The climbs that run at once. It is fixed so that threads cannot change a result.
const WAVE: usize = 8;
/// The most climbs toward each goal.
const ROUNDS: usize = 96;
/// The numbers of free steps that the rounds take in turn. Short climbs are cheap and find
/// transients; long ones fill slow cells.
const SPANS: [usize; 7] = [48, 12, 160, 24, 3, 64, 2048];
/// The most values on one climb's tape.
const MOST_VALUES: usize = 1 << 20;
/// The longest that a guess holds its inputs, in steps, taken in turn.
const HOLDS: [f64; 5] = [f64::INFINITY, 8.0, 40.0, 1.0, 3.0];

/// The worst that `starts`, and climbs within the budget, reach.
pub(super) fn search(climber: Climber, starts: &[Trajectory], meter: &mut Meter) -> Record {
    let Climber { model, circuit, domain } = climber;
    let replay = |trajectory| Record::of(model, trajectory, domain.burn_in);
    let given = starts.par_iter().map(|start| replay(start.confined(model, domain)));
    let given: Vec<Record> = given.collect();
    let steps: usize = starts.iter().map(|start| start.inputs.len()).sum();
    meter.charge(steps as f64 * Pass::Replay.cost(circuit));
    // Whatever the budget, there is a witness.
    let mut record = given.iter().cloned().fold(replay(guess(climber, 0, 1)), Record::merged);

    // The radius comes first, in case the budget does not reach every goal.
    let mut goals: Vec<(usize, Goal)> = circuit.goals().into_iter().enumerate().collect();
    goals.rotate_right(1);
    let jobs = ROUNDS * goals.len();
    for first in (0..jobs).step_by(WAVE) {
        let climb = |job: usize| {
            // Every other climb of a model with many outputs goes to the radius.
            let (round, (peak, goal)) = match job % 2 {
                _ if goals.len() <= WAVE => (job / goals.len(), goals[job % goals.len()]),
                0 => (job / 2, goals[0]),
                _ => (job / 2 / (goals.len() - 1), goals[1 + job / 2 % (goals.len() - 1)]),
            };
            let mut meter = meter.portion(0.5 / WAVE as f64);
            let span = SPANS[round % SPANS.len()].min(longest_span(climber, &meter));
            let known = match round % 3 {
                0 => Some(&record),
                1 => given.get(round / 3),
                _ => None,
            };
            let start = match known.map(|record| &record.peaks()[peak]) {
                Some(peak) if peak.value.is_finite() => {
                    extended(peak.lead_up(), span.min(domain.horizon))
                }
                _ => guess(climber, job as u64, span),
            };
            meter.charge(start.inputs.len() as f64 * Pass::Replay.cost(circuit));
            (replay(climber.climb(goal, start, span, &mut meter)), meter.spent())
        };
        if longest_span(climber, &meter.portion(0.5 / WAVE as f64)) == 0 {
            break;
        }
        let wave: Vec<_> = (first..jobs.min(first + WAVE)).into_par_iter().map(climb).collect();
        for (reached, work) in wave {
            record = record.merged(reached);
            meter.charge(work);
        }
    }
    record
}

/// The most free steps for which `meter` pays for a third of a full climb, and its replay.
fn longest_span(Climber { circuit, domain, .. }: Climber, meter: &Meter) -> usize {
    let replays = 2.0 * domain.burn_in as f64 * Pass::Replay.cost(circuit);
    if !meter.affords(replays / WAVE as f64) {
        return 0;
    }
    let steps = meter.left() / ((GRADIENTS / 3) as f64 * Pass::Gradient.cost(circuit));
    (steps as usize).min((MOST_VALUES / circuit.nodes.len()).max(1))
}

/// `trajectory`, with its first input repeated until it has at least `steps`.
fn extended(mut trajectory: Trajectory, steps: usize) -> Trajectory {
    let missing = steps.saturating_sub(trajectory.inputs.len());
    trajectory.inputs.splice(..0, vec![trajectory.inputs[0].clone(); missing]);
    trajectory
}

/// A random trajectory of about `steps` steps, whose inputs jump between levels that are often
/// the ends of their ranges.
fn guess(Climber { model, circuit, domain }: Climber, seed: u64, steps: usize) -> Trajectory {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut uniform = move || -> f64 { StandardUniform.sample(&mut random) };
    let level = |range: Interval, share: f64| {
        range.clamp(range.center() + range.width() * (2.0 * share - 1.0))
    };
    let hold = HOLDS[seed as usize % HOLDS.len()];
    let mut u: Vec<f64> = domain.inputs.iter().map(|&range| level(range, uniform())).collect();
    let row = |_| {
        for (u, &range) in u.iter_mut().zip(&domain.inputs) {
            if hold * uniform() < 1.0 {
                *u = level(range, uniform());
            }
        }
        u.clone()
    };
    let inputs = (0..steps.clamp(domain.burn_in + 1, domain.horizon)).map(row).collect();
    let initial = circuit.state.clone().map(|_| level(Interval::within(domain.initial), uniform()));
    Trajectory::new(model, initial, inputs)
}
