//! What a whole pass says of a system's outputs.

use serde::{Deserialize, Serialize};

use super::measures::MeasureRange;
use super::requirements::Robustness;
use crate::decimal::rounded_up;
use crate::monitor::{Limits, REFERENCE_ERROR, REFERENCE_RADIUS};
use crate::sample_size::Guarantee;
use crate::scenario::Scenarios;
use crate::study::pass::Witness;
use crate::study::question::wording::{between, certified, probabilities};

/// Bounds that all `N` scenarios have earned.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    /// The `(k + 1)`-th largest peak of the normalised `|y|_2`.
    pub radius: f64,
    /// Where the radius is reached.
    pub radius_witness: Witness,
    /// Each output's extremes.
    pub range: Vec<OutputRange>,
    /// The `epsilon` that the ranges earn together; `None` if `N` is too small for any.
    pub range_epsilon: Option<f64>,
    /// The first scenario in which the outputs grow beyond every `f64`, if they do in any.
    pub overflow: Option<Witness>,
    /// Present if there are limits or requirements.
    pub judgement: Option<Judgement>,
    /// With it, an interval that holds the violation probability with confidence `1 - beta`.
    pub violation_probability: Option<[f64; 2]>,
    /// One for each score of the monitors that watched, besides the extremes and the formulas.
    pub monitored: Vec<MonitoredBound>,
    /// One for each requirement.
    pub requirements: Vec<Robustness>,
    /// One for each measure.
    pub measures: Vec<MeasureRange>,
    /// The `epsilon` that their ranges earn together; `None` if `N` is too small for any.
    pub measures_epsilon: Option<f64>,
}

/// The bound on one score of a monitor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MonitoredBound {
    /// The score's name.
    pub name: String,
    /// Its `(k + 1)`-th largest value.
    pub value: f64,
    /// The scenario that has it. Version 1 files do not name it.
    pub scenario: Option<u64>,
}

impl MonitoredBound {
    /// What a sentence calls it.
    pub(crate) fn title(&self) -> String {
        match self.name.as_str() {
            REFERENCE_RADIUS => "reference's radius".into(),
            REFERENCE_ERROR => "model's error".into(),
            name => name.replace('_', " "),
        }
    }
}

/// How some scenarios stand to the limits and the requirements.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Judgement {
    /// Whether at most `k` scenarios left the safe set or failed a requirement.
    pub safe: bool,
    /// How many did.
    pub violations: u64,
    /// The normalised distance that the `(k + 1)`-th worst scenario keeps from the limits: negative
    /// outside them, and infinite without any. Requirements have their own units, and no part in it.
    pub margin: f64,
    /// That scenario. Version 1 files do not name it.
    pub margin_scenario: Option<u64>,
    /// The worst scenario's closest approach, or deepest violation. It is of the first that fails
    /// among the limits and then the requirements; if none does, of the first.
    pub witness: Witness,
    /// The place of the witness's requirement, unless it is of the limits.
    pub requirement: Option<usize>,
}

impl Judgement {
    /// What stands for a proof where a judgement is stored: the margin is not negative.
    pub const OF_PROOF: Self = Self {
        safe: true,
        violations: 0,
        margin: 0.0,
        margin_scenario: None,
        witness: Witness { scenario: 0, step: 0 },
        requirement: None,
    };

    /// The margin, if there are limits.
    pub fn limits_margin(&self) -> Option<f64> {
        Some(self.margin).filter(|&margin| margin != f64::INFINITY)
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        if self.safe { Verdict::Safe } else { Verdict::Unsafe }
    }
}

impl Bounds {
    /// The verdict's, if that is "unsafe" or has requirements; else any overflow; else where the
    /// radius is reached.
    pub fn witness(&self) -> Witness {
        let judgement = self.judgement.filter(|it| !it.safe || !self.requirements.is_empty());
        judgement.map(|it| it.witness).or(self.overflow).unwrap_or(self.radius_witness)
    }

    /// The bounds on a reference's radius and on the distance to it, if there is a reference.
    pub fn of_reference(&self) -> Option<[&MonitoredBound; 2]> {
        let named = |name| self.monitored.iter().find(|bound| bound.name == name);
        Some([named(REFERENCE_RADIUS)?, named(REFERENCE_ERROR)?])
    }

    /// The values of [`of_reference`](Self::of_reference).
    pub fn comparison(&self) -> Option<Comparison> {
        let [radius, error] = self.of_reference()?;
        Some(Comparison { plant_radius: radius.value, error: error.value })
    }

    pub(in crate::study) fn statement(
        &self,
        limits: &Limits,
        scenarios: &Scenarios,
        guarantee: Guarantee,
    ) -> String {
        let [epsilon, _] = probabilities(guarantee);
        let claim = match self.judgement.zip(self.violation_probability) {
            None if self.radius.is_infinite() => {
                return format!(
                    "No radius holds: in scenario {} the outputs grow without bound.",
                    self.witness().scenario
                );
            }
            None => format!(
                "exceeds the radius {} with probability at most {epsilon}",
                rounded_up(self.radius, 6)
            ),
            Some((judgement, _)) if judgement.safe => {
                format!("{} with probability at most {epsilon}", limits.violation())
            }
            Some((_, interval)) => {
                format!("{} with probability {}", limits.violation(), between(interval))
            }
        };
        certified(scenarios, guarantee, &claim)
    }
}

/// Whether a model keeps to its safe limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// At most `k` of the `N` scenarios leave them.
    Safe,
    /// More do.
    Unsafe,
}

impl Verdict {
    /// The word for it, in files and on screen.
    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Unsafe => "unsafe",
        }
    }
}

/// The physical extremes of one output.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutputRange {
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
    /// The scenarios that reach `low` and `high`.
    pub scenarios: [u64; 2],
}

/// The reference plant or model under the same inputs, in the model's normalised units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    /// The plant's radius.
    pub plant_radius: f64,
    /// The `(k + 1)`-th largest peak of `|y_model - y_plant|_2`.
    pub error: f64,
}

impl Comparison {
    /// As the bounds of the monitor that gives it, with the `scenarios` that set them.
    #[doc(hidden)]
    pub fn monitored(self, scenarios: Option<[u64; 2]>) -> Vec<MonitoredBound> {
        let bound = |at: usize, name: &str, value| MonitoredBound {
            name: name.into(),
            value,
            scenario: scenarios.map(|scenarios| scenarios[at]),
        };
        vec![bound(0, REFERENCE_RADIUS, self.plant_radius), bound(1, REFERENCE_ERROR, self.error)]
    }
}
