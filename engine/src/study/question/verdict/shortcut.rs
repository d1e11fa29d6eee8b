//! A violation or a proof in place of the pass, or of most of its steps.

use crate::Model;
use crate::bracket::{self, Allowance};
use crate::kernel::{BLOCK, Float, Stopped};
use crate::monitor::Limits;
use crate::reducer::Summary;
use crate::study::pass::{Job, Revision};

/// The share of a pass's cost that the attempts at a proof may take together.
const PROOF_SHARE: f64 = 0.125;
/// The multiply-adds of the first attempt and, since none can be resumed, the most of all together.
const FIRST_PROOF: f64 = 1e9;
const ALL_PROOFS: f64 = 2e13;
/// Each attempt gets this many times the work of the one before.
const GROWTH: f64 = 6.0;
/// Before each attempt, scenarios look for a violation with this share of its work.
const SEARCH_SHARE: f64 = 0.125;

/// The steps from which a proof is tried where none holds from the start.
const LATER_STEPS: [u32; 4] = [16, 64, 256, 1024];
/// Cutting scenarios short forgoes the bounds. That is done only for a pass of this many
/// multiply-adds, a few seconds' worth, and only if it leaves at most this share of the steps.
const LONG_PASS: f64 = 2e11;
const MOST_LEFT: f64 = 0.25;

pub(in crate::study) enum Shortcut {
    /// The first scenarios hold enough violations, if a replay confirms them.
    Violations(Box<Summary>),
    /// The limits are proven from this step on.
    ProvenFrom(u32),
}

/// Looks for a violation of `limits` and for a proof of them in turns, with growing effort. No
/// proof covers requirements, so with those the pass is left to find a violation.
pub(in crate::study) fn shortcut(
    job: &Job<'_>,
    limits: &Limits,
) -> Result<Option<Shortcut>, Stopped> {
    let Some(model) = provable(job).filter(|_| !limits.has_requirements()) else { return Ok(None) };
    let (scenarios, cost) = (job.method.scenarios(), job.cost());
    let mut left = (PROOF_SHARE * scenarios as f64 * cost).min(ALL_PROOFS);
    let (mut summary, mut effort) = (job.empty_summary(0), FIRST_PROOF);
    while left > 0.0 {
        // What would be left for a last attempt, no better than this one, is spent now.
        let allowance = if left < 2.0 * effort { left } else { effort };
        let searched = ((SEARCH_SHARE * allowance / cost) as u64 / BLOCK).max(1) * BLOCK;
        job.sample(&mut summary, searched.min(scenarios))?;
        if job.is_decided(&summary) {
            return Ok(Some(Shortcut::Violations(Box::new(summary))));
        }
        if job.violations(&summary) == 0
            && let Some(step) = safe_from(job, model, limits, allowance)?
        {
            return Ok(Some(Shortcut::ProvenFrom(step)));
        }
        left -= allowance;
        effort *= GROWTH;
    }
    Ok(None)
}

/// The job's model, if a proof about the exact network speaks for the one that is certified.
fn provable<'a>(job: &Job<'a>) -> Option<&'a Model> {
    let is_rounded = job.certified_float() == Float::F32 || job.cancels(Float::F64);
    job.definition.model().filter(|_| job.method.revision < Revision::THIRD || !is_rounded)
}

/// The step from which so many `multiply_adds` prove that no input leaves the `limits`.
fn safe_from(
    job: &Job<'_>,
    model: &Model,
    limits: &Limits,
    multiply_adds: f64,
) -> Result<Option<u32>, Stopped> {
    let (allowance, stop) = (Allowance { multiply_adds, parallel: true }, job.machine.stop);
    let proven = job.normalised(limits).ok().and_then(|limits| {
        bracket::safe_from(model, (&job.domain(), &limits), &later_steps(job), allowance, stop.0)
    });
    stop.check().map(|()| proven)
}

/// The steps from which a proof would be of use, in order.
fn later_steps(job: &Job<'_>) -> Vec<u32> {
    let (horizon, burn_in) = (job.scenarios().horizon(), job.scenarios().burn_in());
    let is_long = job.method.scenarios() as f64 * job.cost() >= LONG_PASS;
    let latest_cut = if is_long { (MOST_LEFT * f64::from(horizon)) as u32 } else { 0 };
    let of_burn_in = (1..LATER_STEPS[LATER_STEPS.len() - 1]).contains(&burn_in);
    let mut steps: Vec<u32> =
        LATER_STEPS.into_iter().chain(of_burn_in.then_some(burn_in)).collect();
    steps.retain(|&step| step <= burn_in.max(latest_cut));
    steps.sort_unstable();
    steps.dedup();
    steps
}
