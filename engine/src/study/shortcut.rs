//! The verdict alone: a violation or a proof in place of the pass, or of most of its steps.

use super::certificate::{Arithmetic, Certificate, Decision, Safety};
use super::job::Job;
use super::progress::{Pass, Stage};
use crate::kernel::{BLOCK, Stopped};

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

pub(super) enum Shortcut {
    /// No pass is needed.
    Answer(Stage),
    /// The pass needs only the steps before this one.
    ProvenFrom(u32),
}

impl Job<'_> {
    /// Looks for a violation and for a proof in turns, with growing effort.
    pub(super) fn shortcut(&self) -> Result<Option<Shortcut>, Stopped> {
        let (scenarios, cost) = (self.settings.scenarios(), self.cost);
        let mut left = (PROOF_SHARE * scenarios as f64 * cost).min(ALL_PROOFS);
        let (mut pass, mut effort) =
            (Pass::new(self, self.first_float(), 0, Vec::new()), FIRST_PROOF);
        let admits_proof = self.admits_proof();
        while left > 0.0 && admits_proof {
            // What would be left for a last attempt, no better than this one, is spent now.
            let allowance = if left < 2.0 * effort { left } else { effort };
            let searched = ((SEARCH_SHARE * allowance / cost) as u64 / BLOCK).max(1) * BLOCK;
            self.sample(&mut pass.summary, searched.min(scenarios))?;
            if self.is_decided(&pass.summary) {
                return Ok(match pass.next_stage(self)? {
                    Stage::Sampling(_) => None,
                    stage => Some(Shortcut::Answer(stage)),
                });
            }
            if pass.summary.largest_count() == 0
                && let Some(step) = self.safe_from(&self.later_steps(), allowance)?
            {
                return Ok(Some(self.proven(step)));
            }
            (left, effort) = (left - allowance, effort * GROWTH);
        }
        Ok(None)
    }

    /// The steps from which a proof would be of use, in order.
    fn later_steps(&self) -> Vec<u32> {
        let (horizon, burn_in) = (self.scenarios.horizon(), self.scenarios.burn_in());
        let is_long = self.settings.scenarios() as f64 * self.cost >= LONG_PASS;
        let latest_cut = if is_long { (MOST_LEFT * f64::from(horizon)) as u32 } else { 0 };
        let of_burn_in = (1..LATER_STEPS[LATER_STEPS.len() - 1]).contains(&burn_in);
        let mut steps: Vec<u32> =
            LATER_STEPS.into_iter().chain(of_burn_in.then_some(burn_in)).collect();
        steps.retain(|&step| step <= burn_in.max(latest_cut));
        steps.sort_unstable();
        steps.dedup();
        steps
    }

    /// What follows from a proof of the limits from `step` on.
    fn proven(&self, step: u32) -> Shortcut {
        if step > self.scenarios.burn_in() {
            return Shortcut::ProvenFrom(step);
        }
        let (probability, witness) = ([0.0, 1.0], Default::default());
        let safety = Safety { safe: true, violations: 0, probability, margin: 0.0, witness };
        let certificate = |&guarantee| Certificate {
            arithmetic: Arithmetic::Double,
            safety: Some(safety),
            proven_from: Some(step).filter(|&step| step > 0),
            ..Certificate::without_bounds(guarantee, self.model.outputs.len(), Decision::Proof)
        };
        Shortcut::Answer(Stage::answered(
            self.settings.guarantees.iter().map(certificate).collect(),
        ))
    }
}
