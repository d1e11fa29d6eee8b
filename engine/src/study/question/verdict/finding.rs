//! A verdict that earned no bounds.

use serde::{Deserialize, Serialize};

use crate::monitor::Limits;
use crate::sample_size::Guarantee;
use crate::scenario::Scenarios;
use crate::study::question::bounds::Judgement;
use crate::study::question::wording::{certified, probabilities};

/// A verdict that was reached without a whole pass.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum VerdictAlone {
    /// No input leaves the limits.
    Proof {
        /// The step from which that is so, if it is not the first. The steps before do not count.
        proven_from: Option<u32>,
    },
    /// The pass stopped at its `(k + 1)`-th violation.
    Violation {
        /// Of the violations so far. Its margin is an upper bound.
        judgement: Judgement,
        /// The step at which the scenarios were cut short, since a proof covers the rest.
        proven_from: Option<u32>,
    },
    /// All scenarios ran until a proof takes over.
    FirstSteps {
        /// Of the steps that were run.
        judgement: Judgement,
        /// The step from which the limits are proven.
        proven_from: u32,
    },
}

impl VerdictAlone {
    /// How the scenarios stand to the limits, if any were needed.
    pub fn judgement(&self) -> Option<Judgement> {
        match *self {
            Self::Proof { .. } => None,
            Self::Violation { judgement, .. } | Self::FirstSteps { judgement, .. } => {
                Some(judgement)
            }
        }
    }

    /// Set if the limits are proven from this step on, though not before.
    pub fn proven_from(&self) -> Option<u32> {
        match *self {
            Self::Proof { proven_from } | Self::Violation { proven_from, .. } => proven_from,
            Self::FirstSteps { proven_from, .. } => Some(proven_from),
        }
    }

    pub(in crate::study) fn statement(
        &self,
        limits: &Limits,
        scenarios: &Scenarios,
        guarantee: Guarantee,
    ) -> String {
        let [epsilon, beta] = probabilities(guarantee);
        let subject = if limits.has_requirements() { "safety" } else { "the limits" };
        match self {
            Self::Proof { proven_from } => format!(
                "Proven: no input within the ranges takes the outputs out of the safe limits{}.",
                proven_from.map_or(String::new(), |step| format!(" from step {step} on"))
            ),
            Self::Violation { judgement, .. } => format!(
                "Scenario {} is violation number {}, so {subject} cannot be certified at epsilon \
                 {epsilon} and beta {beta}. The pass stopped there, and earned no bound.",
                judgement.witness.scenario, judgement.violations
            ),
            Self::FirstSteps { judgement, proven_from } => {
                let claim = match judgement.safe {
                    true => format!("leaves the safe limits with probability at most {epsilon}"),
                    false => "may leave the safe limits".into(),
                };
                let certified = certified(scenarios, guarantee, &claim);
                format!("{certified} Proven: none does from step {proven_from} on.")
            }
        }
    }
}
