//! From a pass's summary to certificates: replay its leaders, and decide whether `f32` was enough.

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use super::bounds::{self, closest_approach, gap_to_reference};
use super::certificate::{Arithmetic, Certificate, Decision, Run, Safety, WORST};
use super::job::Job;
use super::progress::{Cell, Pass, Stage};
use super::replay::Replay;
use super::settling;
use super::shortlist::Shortlist;
use crate::kernel::{Float, Stopped};
use crate::reducer::{Score, Summary};
use crate::sample_size::Guarantee;

impl Pass {
    pub(super) fn new(job: &Job<'_>, float: Float, first: u64, screened: Vec<Cell>) -> Self {
        Self { float, summary: job.empty_summary(first), screened, proven_from: job.proven_from }
    }

    /// What follows this pass, which is complete or has halted: the certificates, a failure, or a
    /// second pass in `f64`.
    pub(super) fn next_stage(&self, job: &Job<'_>) -> Result<Stage, Stopped> {
        let is_last = self.float == Float::F64 || job.settings.always_f32;
        if let Some(scenario) =
            self.summary.first_overflow.filter(|_| is_last && !job.can_diverge())
        {
            let float = if self.float == Float::F64 { "even in f64" } else { "in f32" };
            let failure =
                format!("scenario {scenario} gives an output that is not finite, {float}");
            return Ok(Stage::Failed(failure));
        }
        let mut cells = conclude(job, &self.summary, self.float)?;
        if self.float == Float::F64 {
            self.complete(job, cells.iter_mut().flatten());
        }
        let Ok(mut certificates) = cells.iter().cloned().collect::<Result<Vec<_>, _>>() else {
            return Ok(Stage::Sampling(Self::new(job, Float::F64, 0, cells)));
        };
        if certificates.iter().any(is_out_of_scale) {
            let failure = "an output is not finite in physical units; check its scale";
            return Ok(Stage::Failed(failure.into()));
        }
        if let Err(error) = settling::explain(job, &self.summary, &mut certificates)? {
            return Ok(Stage::Failed(error.to_string()));
        }
        if let Some(step) = job.proven_from {
            certificates = certificates.into_iter().map(|it| verdict_alone(it, step)).collect();
        }
        let run = Box::new(run(job, &self.summary, certificates));
        Ok(if job.settings.bracket.is_some() {
            Stage::Bracketing(run)
        } else {
            Stage::Finished(run)
        })
    }

    /// Completes the certificates of an `f64` pass. Those that screening had settled stand, so that
    /// a cell does not depend on which others were asked for.
    fn complete<'c>(&self, job: &Job<'_>, certificates: impl Iterator<Item = &'c mut Certificate>) {
        let mut gaps = HashMap::new();
        for (place, certificate) in certificates.enumerate() {
            match self.screened.get(place) {
                Some(Ok(settled)) => *certificate = settled.clone(),
                unsettled => {
                    certificate.rounding = *gaps
                        .entry((certificate.radius_witness.scenario, certificate.has_bounds()))
                        .or_insert_with(|| gap_to_reference(job, certificate));
                    if let Some(&Err(reason)) = unsettled {
                        certificate.arithmetic = reason;
                    }
                }
            }
        }
    }
}

fn is_out_of_scale(certificate: &Certificate) -> bool {
    let is_bounded = certificate.has_bounds() && certificate.overflow.is_none();
    is_bounded && certificate.range.iter().any(|range| !(range.high - range.low).is_finite())
}

/// A cell for each guarantee. One that needs more scenarios than the summary has, and that no
/// violation decides, is left to an `f64` pass.
pub(super) fn conclude(
    job: &Job<'_>,
    summary: &Summary,
    float: Float,
) -> Result<Vec<Cell>, Stopped> {
    let violations = deciding_violations(job, summary);
    let is_decided = |guarantee: &Guarantee| {
        violations.last().is_some_and(|&scenario| scenario < guarantee.scenarios)
    };
    let screens = float == Float::F32 && !job.settings.always_f32;
    let shortlist = |(place, guarantee): (usize, &Guarantee)| {
        let overflows = summary.first_overflow.is_some_and(|first| first < guarantee.scenarios);
        if screens && overflows {
            Err(Arithmetic::RedoneForOverflow)
        } else if is_decided(guarantee) || summary.seen.end < guarantee.scenarios {
            Err(Arithmetic::RedoneForGap)
        } else {
            Ok(Shortlist::new(job, summary, float, place))
        }
    };
    let guarantees = &job.settings.guarantees;
    let shortlists: Vec<_> = guarantees.par_iter().enumerate().map(shortlist).collect();
    let listed = shortlists.iter().flatten().flat_map(Shortlist::scenarios);
    let wanted: BTreeSet<u64> = listed.chain(violations.iter().copied()).collect();
    let replay = Replay::new(job, float, wanted.into_iter().collect())?;
    let cell = |(list, guarantee): (&Result<Shortlist<'_>, Arithmetic>, &Guarantee)| match list {
        _ if is_decided(guarantee) => refute(job, &replay, *guarantee, &violations),
        Ok(list) if job.settings.settling.is_some() => settling::certify(list, &replay),
        Ok(list) => bounds::certify(list, &replay),
        Err(reason) => Err(*reason),
    };
    Ok(shortlists.par_iter().zip(guarantees).map(cell).collect())
}

/// The first `k + 1` violations, if the study stops at them and the pass has met them.
fn deciding_violations(job: &Job<'_>, summary: &Summary) -> Vec<u64> {
    let place = job.ranking.place(Score::Violation).filter(|_| job.is_decided(summary));
    let count = job.rank(Score::Violation) + 1;
    let leaders = place.map(|place| summary.leaders(place, u64::MAX, count)).unwrap_or_default();
    leaders.iter().map(|entry| entry.scenario).collect()
}

/// The verdict "unsafe", if the replay confirms all these `violations`.
fn refute(job: &Job<'_>, replay: &Replay<'_>, guarantee: Guarantee, violations: &[u64]) -> Cell {
    let excess = |&scenario: &u64| (replay.score(Score::Excess, scenario), scenario);
    let slightest = violations.iter().map(excess).min_by(|a, b| a.0.total_cmp(&b.0));
    let (excess, scenario) =
        slightest.filter(|&(excess, _)| excess > 0.0).ok_or(Arithmetic::RedoneForVerdict)?;
    let safety = Safety {
        safe: false,
        violations: violations.len() as u64,
        probability: [0.0, 1.0],
        margin: -excess,
        witness: closest_approach(job, replay, violations[violations.len() - 1]),
    };
    Ok(Certificate {
        arithmetic: job.arithmetic(replay.follows_screening()),
        safety: Some(safety),
        margin_scenario: Some(scenario),
        ..Certificate::without_bounds(guarantee, job.model.outputs.len(), Decision::Violation)
    })
}

/// What the `certificate` of the steps before `proven_from` says of whole scenarios.
fn verdict_alone(certificate: Certificate, proven_from: u32) -> Certificate {
    let Certificate { guarantee, rounding, arithmetic, decided_by, margin_scenario, .. } =
        certificate;
    Certificate {
        rounding,
        arithmetic,
        safety: certificate.safety.map(|safety| Safety { probability: [0.0, 1.0], ..safety }),
        margin_scenario,
        proven_from: Some(proven_from),
        ..Certificate::without_bounds(guarantee, certificate.range.len(), decided_by)
    }
}

/// Puts finished certificates together with what a whole pass says of all its scenarios.
fn run(job: &Job<'_>, summary: &Summary, certificates: Vec<Certificate>) -> Run {
    if job.is_decided(summary) || job.proven_from.is_some() {
        return Run { certificates, ..Run::default() };
    }
    let worst = summary.leaders(0, job.settings.scenarios(), WORST);
    Run {
        certificates,
        histogram: summary.histogram(),
        worst: worst.iter().map(|entry| entry.scenario).collect(),
        bracket: None,
    }
}
