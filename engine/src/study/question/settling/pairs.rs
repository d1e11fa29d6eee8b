//! The pairs that are asked about.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::scenario::{Regime, Scenarios, Twins};
use crate::stability::{self, Evidence};
use crate::study::pass::{AUDIT_SAMPLE, Job};

/// How to ask whether a model forgets its past: with twins, which have independent pasts and then
/// the same input.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settling {
    /// The steps of each past.
    pub past: u32,
    /// How near the twins' normalised outputs must stay, in the Euclidean norm.
    pub tolerance: f64,
}

impl Default for Settling {
    fn default() -> Self {
        Self { past: 500, tolerance: 1e-3 }
    }
}

impl Settling {
    /// The twins of `scenarios` or, with a `spread`, held pairs that start anywhere within it.
    pub(crate) fn twins(self, scenarios: &Scenarios, spread: Option<f64>) -> Result<Twins, Error> {
        let twins = Twins::new(scenarios, self.past, self.tolerance)?;
        Ok(match spread {
            Some(distance) => twins.spread(distance),
            None => twins,
        })
    }

    /// Whether any of the first pairs was apart at some time of its past.
    pub(super) fn ever_differ(self, job: &Job<'_>) -> bool {
        let twins = self.twins(job.scenarios(), None).ok().zip(job.definition.model());
        twins.is_some_and(|(twins, model)| (0..AUDIT_SAMPLE).any(|it| twins.ever_differ(model, it)))
    }

    /// What becomes of a held pair after the horizon.
    pub(super) fn examine(
        self,
        job: &Job<'_>,
        pair: u64,
        spread: Option<f64>,
    ) -> Result<Evidence, Error> {
        let model = job.definition.weights("settling")?;
        let ending = self.twins(job.scenarios(), spread)?.ending(model, pair, Regime::Held);
        stability::examine(
            model,
            &ending.normalised_input,
            ending.states.each_ref(),
            self.tolerance,
        )
    }
}
