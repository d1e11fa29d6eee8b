//! Dividing the runs among repetitions, and the repetitions among threads.

use crossbeam::channel;
use rayon::ThreadPool;
use rayon::prelude::*;

use super::cliffs::CliffSearch;
use super::curve::{Curve, Curves};
use super::ladder::{Climb, Ladder, stages};
use super::levels::{Goal, Scores};
use super::moves::Moves;
use super::simulator::Simulator;
use super::stage::{Particle, Sampler};
use crate::Error;
use crate::error::ensure;
use crate::formula::without_tie;
use crate::kernel::{Float, Stopped};
use crate::monitor::Extreme;
use crate::random::Random;
use crate::study::pass::Job;
use crate::study::specification::Specification;
use crate::system::Definition;

/// The smallest probability that can be asked for, and to which a violation is followed.
pub const MIN_EPSILON: f64 = 1e-12;
/// The most simulations, unless another number is given.
pub const DEFAULT_RUNS: u64 = 500_000;
const RUNS: [u64; 2] = [20_000, 50_000_000];

/// Fewer would give a poor interval.
const REPETITIONS: usize = 10;
/// The most runs of one climb, whose memory grows with them. Given more, a repetition is the mean
/// of several climbs.
const MAX_CLIMB: u64 = 100_000;
/// No stage gets more than its share of this many.
const MIN_STAGES: usize = 8;
/// The most random numbers in a scenario.
const MAX_LATENTS: usize = 60_000;
/// The bytes that the climbs under way may hold together.
const MEMORY: usize = 60_000_000;
/// What a chain holds of scenarios: its start, its state and its proposal, and a spare.
const COPIES: usize = 4;

/// The repetitions of one estimate, ready to run.
pub(super) struct Splitting<'a> {
    ladder: Ladder<'a>,
    cliff_search: Option<CliffSearch<'a>>,
    /// One for each climb. The repetitions take them in turn.
    seeds: Vec<u64>,
    /// The most runs.
    planned: u64,
}

/// What all repetitions found.
#[derive(Debug)]
pub(super) struct Findings {
    pub(super) curves: Curves,
    /// Each repetition's probability of leaving the limits.
    pub(super) violations: Vec<f64>,
    /// For each goal, the probability below which a score could have been missed.
    pub(super) blind: [f64; 2],
    pub(super) worst: Option<Replayed>,
    pub(super) runs: u64,
}

/// A climb's worst scenario, run again in `f64`.
#[derive(Clone, Debug)]
pub(super) struct Replayed {
    pub(super) latents: Vec<f64>,
    /// Its excess or, without limits and requirements, its peak.
    pub(super) score: f64,
    /// How far it stays inside the limits on the outputs.
    pub(super) margin: f64,
    /// The least robustness of any requirement.
    pub(super) robustness: Option<f64>,
    /// Where that is reached.
    pub(super) step: u32,
    pub(super) peak: f64,
    /// How far the peak is from the first run's.
    pub(super) gap: f64,
}

impl<'a> Splitting<'a> {
    pub(super) fn new(
        definition: &'a Definition,
        specification: &Specification,
        job: &Job<'a>,
        runs: u64,
    ) -> Result<Self, Error> {
        let scenarios = job.scenarios();
        let [least, most] = RUNS;
        ensure!((least..=most).contains(&runs), "the runs must be {least} to {most}, not {runs}");
        let epsilon = job.method.guarantees.iter().map(|it| it.epsilon.get()).fold(1.0, f64::min);
        ensure!(
            epsilon >= MIN_EPSILON * (1.0 - 1e-9),
            "the tail is estimated down to an epsilon of {MIN_EPSILON:e}, not {epsilon:e}"
        );
        let mut simulator = Simulator::new(definition, scenarios, job.machine);
        let latents = simulator.layout().count();
        ensure!(latents > 0, "nothing in the system is random, so it has no tail");
        ensure!(
            latents <= MAX_LATENTS,
            "a scenario is made of {latents} random numbers, and splitting takes {MAX_LATENTS} at \
             most; shorten the horizon"
        );

        let limits = specification.question.limits_with(definition.formulas());
        let requirements: Vec<_> = limits.requirements().cloned().collect();
        let columns = simulator.watch(definition, &requirements)?;
        let scores = Scores::new(definition.interface().outputs, &limits, columns)?;
        let deepest = if scores.foremost() == Goal::Excess { MIN_EPSILON } else { epsilon };
        let stages = stages(deepest.min(epsilon));
        let climbs = runs.div_ceil(MAX_CLIMB).next_multiple_of(REPETITIONS as u64);
        let samples = (runs / climbs) as usize / stages.max(MIN_STAGES);
        let chains = chains(samples, MEMORY / chain_bytes(latents));
        let length = samples / chains;

        let float = job.first_float();
        let subject = (definition, scenarios, specification.amplitudes[0]);
        let cliff_search = CliffSearch::new(subject, runs, float, job.machine)?;
        let sampler = Sampler {
            moves: Moves::new(simulator.layout(), scenarios),
            simulator,
            scenarios: scenarios.clone(),
            float,
            scores,
            length,
        };
        let mut random = Random::new(scenarios.excitation().seed);
        Ok(Self {
            ladder: Ladder { sampler, chains, floors: [epsilon, MIN_EPSILON] },
            cliff_search,
            seeds: (0..climbs).map(|_| random.seed()).collect(),
            planned: climbs * (stages * chains * length) as u64,
        })
    }

    /// Runs on `pool`, while this thread tells `watch` the runs that are done, and the most.
    pub(super) fn run(
        &mut self,
        pool: &ThreadPool,
        mut watch: impl FnMut(u64, u64),
    ) -> Result<Findings, Stopped> {
        if let Some(search) = &self.cliff_search {
            let Sampler { scores, simulator, .. } = &mut self.ladder.sampler;
            scores.guides = search.guides(&scores.sides(), simulator)?;
        }
        let splitting = &*self;
        let (sender, receiver) = channel::unbounded();
        let mut found = Err(Stopped);
        pool.in_place_scope(|scope| {
            let found = &mut found;
            // Sending fails only if `watch` has panicked.
            scope.spawn(move |_| *found = splitting.repeat(|runs| sender.send(runs).unwrap_or(())));
            let mut done = 0;
            for runs in receiver {
                done += runs;
                watch(done, splitting.planned);
            }
        });
        found
    }

    fn repeat(&self, advance: impl Fn(u64) + Sync) -> Result<Findings, Stopped> {
        let curves = Curves(vec![Curve::default(); REPETITIONS]);
        let violations = vec![0.0; REPETITIONS];
        let mut found = Findings { curves, violations, blind: [0.0; 2], worst: None, runs: 0 };
        let (rounds, mut number) = (self.seeds.len() / REPETITIONS, 0);
        for seeds in self.seeds.chunks(self.batch()) {
            let climb = |&seed: &u64| {
                let mut climb = self.ladder.climb(seed, &advance)?;
                let worst = climb.worst.take().map(|worst| self.replay(worst)).transpose()?;
                Ok((climb, worst))
            };
            for (climb, worst) in seeds.par_iter().map(climb).collect::<Result<Vec<_>, _>>()? {
                let Climb { curve, violation, blind, runs, .. } = climb;
                let (round, repetition) = (number / REPETITIONS, number % REPETITIONS);
                number += 1;
                found.curves.0[repetition].include(curve, round);
                found.violations[repetition] += violation / rounds as f64;
                for (mean, own) in found.blind.iter_mut().zip(blind) {
                    *mean += own / self.seeds.len() as f64;
                }
                let candidates = found.worst.into_iter().chain(worst);
                found.worst = candidates.max_by(|a, b| a.score.total_cmp(&b.score));
                found.runs += runs;
            }
        }
        Ok(found)
    }

    /// How many climbs are under way together.
    fn batch(&self) -> usize {
        let Ladder { sampler, chains, .. } = &self.ladder;
        // Scores are held by chain, by stage, and sorted.
        let samples = sampler.length * (24 * sampler.scores.len() + 80);
        let bytes = chains * (chain_bytes(sampler.moves.count()) + samples);
        (MEMORY / bytes).clamp(1, REPETITIONS)
    }

    fn replay(&self, Particle { latents, scores }: Particle) -> Result<Replayed, Stopped> {
        let sampler = &self.ladder.sampler;
        let outcomes = sampler.simulator.run_latent(Float::F64, &[&latents])?;
        let (outcome, peak) = (outcomes.get(0), outcomes.get(0).value(Extreme::Peak));
        let Scores { safe_set, requirements, .. } = &sampler.scores;
        let of_limits = safe_set.as_ref().map(|set| set.excess(|extreme| outcome.value(extreme)));
        let of_limits = of_limits.map(|(excess, extreme)| (excess, outcome.step(extreme)));
        let worse = |a: (f64, u32), b: (f64, u32)| if b.0 > a.0 { b } else { a };
        let failures = requirements.iter().map(|&at| (outcome.value(at), outcome.step(at)));
        let failure = failures.reduce(worse);
        let worst = of_limits.into_iter().chain(failure).reduce(worse);
        let (score, step) = worst.unwrap_or((peak, outcome.step(Extreme::Peak)));
        let margin = of_limits.map_or(f64::INFINITY, |(excess, _)| 0.0 - excess);
        let robustness = failure.map(|(failure, _)| without_tie(0.0 - failure));
        let gap = (peak - scores[Goal::Peak as usize]).abs();
        Ok(Replayed { latents, score, margin, robustness, step, peak, gap })
    }
}

/// What a chain holds of scenarios that have so many `latents`.
fn chain_bytes(latents: usize) -> usize {
    COPIES * latents * size_of::<f64>()
}

/// How many chains share a stage's `samples`, if memory has `room` for so many. Long chains forget
/// their starts, and many keep the scenarios diverse. A power of two fills the vectors.
fn chains(samples: usize, room: usize) -> usize {
    1 << (2 * samples.isqrt()).min(room).ilog2()
}
