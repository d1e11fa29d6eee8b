//! From a pass's summary to certificates: replay in `f64`, and decide whether `f32` was enough.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rayon::prelude::*;

use super::job::Job;
use super::replay::Replay;
use super::{Arithmetic, Certificate, Comparison, OutputRange, Run, Safety, WORST, Witness};
use crate::kernel::{Extreme, Float, Simulator, Stopped};
use crate::model::Channel;
use crate::reducer::{Entry, Score, Summary};
use crate::sample_size::{Guarantee, Program, violation_interval};

/// The first scenarios are always replayed, so that the gap is not measured on extremes alone.
const AUDIT_SAMPLE: u64 = 8;
/// What two `f64` computations of a well-behaved model may differ by, relative to the result.
pub(super) const AGREEMENT: f64 = 1e-9;
/// Scenarios that were not replayed are trusted to be within this many measured gaps of `f64`.
pub(super) const GAP_ALLOWANCE: f64 = 8.0;

/// A certificate, or why screening could not give one.
pub(super) type Cell = Result<Certificate, Arithmetic>;

/// A cell for each guarantee, from a complete pass.
pub(super) fn conclude(
    job: &Job<'_>,
    simulator: &Simulator<'_>,
    summary: &Summary,
    float: Float,
) -> Result<Vec<Cell>, Stopped> {
    let shortlist = |(place, &guarantee): (usize, &Guarantee)| {
        let finite = summary.first_overflow.is_none_or(|scenario| scenario >= guarantee.scenarios);
        finite.then(|| Shortlist::new(job, summary, float, place, guarantee))
    };
    let shortlists: Vec<_> =
        job.settings.guarantees.par_iter().enumerate().map(shortlist).collect();
    let wanted: BTreeSet<u64> =
        shortlists.iter().flatten().flat_map(Shortlist::scenarios).collect();
    let replay = Replay::new(job, simulator, float, wanted.into_iter().collect())?;
    let cell = |shortlist: &Option<Shortlist<'_>>| {
        shortlist.as_ref().ok_or(Arithmetic::RedoneForOverflow)?.certify(&replay)
    };
    Ok(shortlists.par_iter().map(cell).collect())
}

/// Puts finished certificates together with what the pass says of all its scenarios.
pub(super) fn run(job: &Job<'_>, summary: &Summary, certificates: Vec<Certificate>) -> Run {
    let worst = summary.leaders(0, job.settings.scenarios(), WORST);
    Run {
        certificates,
        histogram: summary.histogram(),
        worst: worst.iter().map(|entry| entry.scenario).collect(),
        bracket: None,
    }
}

/// The scenarios that one certificate rests on. They do not depend on the study's other cells.
struct Shortlist<'a> {
    job: &'a Job<'a>,
    guarantee: Guarantee,
    screened_violations: u64,
    /// For each of the job's scores.
    windows: Vec<Window>,
    worst_excess: Vec<u64>,
}

/// The scenarios around the one that decides a score.
struct Window {
    scenarios: Vec<u64>,
    /// The deciding scenario's place among them.
    rank: usize,
}

impl<'a> Shortlist<'a> {
    fn new(
        job: &'a Job<'a>,
        summary: &Summary,
        float: Float,
        place: usize,
        guarantee: Guarantee,
    ) -> Self {
        let mut worst_excess = Vec::new();
        let window = |(at, &score): (usize, &Score)| {
            let spare = if float == Float::F32 { job.spare(score, guarantee.scenarios) } else { 0 };
            let leaders = summary.leaders(at, guarantee.scenarios, job.rank(score) + 1 + spare);
            let leaders = leaders.iter().map(|entry| entry.scenario);
            if score == Score::Excess {
                worst_excess = leaders.clone().take(1 + spare).collect();
            }
            let clearly_ahead = job.rank(score).saturating_sub(spare);
            Window {
                scenarios: leaders.skip(clearly_ahead).collect(),
                rank: job.rank(score) - clearly_ahead,
            }
        };
        let windows = job.scores.iter().enumerate().map(window).collect();
        Self {
            job,
            guarantee,
            screened_violations: summary.violations(place),
            windows,
            worst_excess,
        }
    }

    fn scenarios(&self) -> BTreeSet<u64> {
        let leaders =
            self.windows.iter().flat_map(|window| &window.scenarios).chain(&self.worst_excess);
        leaders.copied().chain(0..AUDIT_SAMPLE.min(self.guarantee.scenarios)).collect()
    }

    fn ranked(&self, replay: &Replay, score: Score, scenarios: &[u64]) -> Vec<Entry> {
        let entry = |&scenario: &u64| Entry {
            score: score.of(replay.double(scenario), &self.job.safe_set),
            scenario,
        };
        let mut entries: Vec<_> = scenarios.iter().map(entry).collect();
        entries.sort_unstable_by_key(|&entry| Reverse(entry));
        entries
    }

    /// The scenario that decides `score` in `f64`, if the job has that score.
    fn decider(&self, replay: &Replay, score: Score) -> Option<Entry> {
        let window = &self.windows[self.job.scores.iter().position(|&other| other == score)?];
        Some(self.ranked(replay, score, &window.scenarios)[window.rank])
    }

    fn certify(&self, replay: &Replay) -> Cell {
        let extreme = |extreme| {
            self.decider(replay, Score::Extreme(extreme)).expect("every job ranks the extremes")
        };
        let range = |(at, channel): (usize, &Channel)| {
            let (low, high) = (extreme(Extreme::Below(at)), extreme(Extreme::Above(at)));
            OutputRange {
                low: channel.physical(-low.score),
                high: channel.physical(high.score),
                scenarios: [low.scenario, high.scenario],
            }
        };
        let peak = extreme(Extreme::Peak);
        let compared =
            self.decider(replay, Score::PlantPeak).zip(self.decider(replay, Score::ModelError));
        let gaps = replay.gaps(self.scenarios());
        let mut certificate = Certificate {
            guarantee: self.guarantee,
            radius: peak.score,
            radius_witness: Witness {
                scenario: peak.scenario,
                step: replay.double(peak.scenario).step(Extreme::Peak),
            },
            rounding: gaps.largest,
            arithmetic: Arithmetic::Screened,
            range: self.job.model.outputs.iter().enumerate().map(range).collect(),
            range_epsilon: range_epsilon(self.job, self.guarantee),
            safety: self.safety(replay),
            comparison: compared
                .map(|(plant, error)| Comparison { plant_radius: plant.score, error: error.score }),
        };
        if !replay.follows_screening() {
            certificate.arithmetic = Arithmetic::Double;
        } else if gaps.are_magnified(certificate.radius) {
            return Err(Arithmetic::RedoneForGap);
        } else if certificate
            .safety
            .is_some_and(|safety| safety.margin.abs() <= GAP_ALLOWANCE * certificate.rounding)
        {
            return Err(Arithmetic::RedoneForVerdict);
        }
        Ok(certificate)
    }

    fn safety(&self, replay: &Replay) -> Option<Safety> {
        let safe_set = &self.job.safe_set;
        let margin = 0.0 - self.decider(replay, Score::Excess)?.score;
        let worst = self.ranked(replay, Score::Excess, &self.worst_excess)[0].scenario;
        let (_, extreme) = safe_set.excess(|extreme| replay.double(worst).value(extreme));

        let violates = |outcome| u64::from(Score::Excess.of(outcome, safe_set) > 0.0);
        let recount = |count: u64, scenario| {
            count + violates(replay.double(scenario)) - violates(replay.screened(scenario))
        };
        let violations = self.scenarios().into_iter().fold(self.screened_violations, recount);
        Some(Safety {
            safe: violations <= self.job.settings.discard,
            violations,
            probability: violation_interval(
                violations,
                self.guarantee.scenarios,
                self.guarantee.beta,
            ),
            margin,
            witness: Witness { scenario: worst, step: replay.double(worst).step(extreme) },
        })
    }
}

/// The ranges are a program of two variables per output, with nothing discarded.
pub(super) fn range_epsilon(job: &Job<'_>, guarantee: Guarantee) -> Option<f64> {
    let program = Program::new(job.settings.bound, 2 * job.model.outputs.len() as u64, 0).ok()?;
    Some(program.epsilon(guarantee.scenarios, guarantee.beta).ok()?.epsilon.get())
}

/// For an `f64` pass: how far the reference stepper ends from the kernel, on the radius's scenario.
pub(super) fn gap_to_reference(job: &Job<'_>, certificate: &Certificate) -> f64 {
    let Witness { scenario, step } = certificate.radius_witness;
    let y = job.scenarios.outputs(job.model, scenario).nth(step as usize).unwrap_or_default();
    (crate::reference::norm(&y) - certificate.radius).abs()
}
