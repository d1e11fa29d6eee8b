//! A model's error against a plant's logs, bounded by the scenario approach.
//!
//! The logs are cut into stretches, and each stretch is one scenario: the state is
//! estimated from its first rows, the others are predicted, and each output's largest error is its
//! score. All that follows from the estimated states is plain `f64`, and the same on every machine.

mod independence;
mod settings;
mod stretches;
mod trial;
mod validated;
mod wording;

use std::sync::atomic::AtomicBool;

use lstmcert_engine::study::Failure;

pub use settings::Settings;
pub(crate) use stretches::{Origin, Stretches};
pub(crate) use trial::{Trial, estimate_starts};
pub use validated::{OutputErrors, Validated};

use crate::Error;
use crate::error::unusable;

/// Some models, each with the bounds on its errors.
#[derive(Clone, Debug)]
pub struct Validation {
    /// What was asked.
    pub settings: Settings,
    /// That, and how the logs were read: the keywords of Python's `validate`, as JSON.
    pub(crate) request: String,
    /// At least one, the best first.
    pub models: Vec<Validated>,
    /// The models that could not be validated.
    pub failures: Vec<Failure>,
    /// Whether the user named a folder or several models, however many there were.
    pub is_batch: bool,
}

impl Validation {
    /// Predicts every stretch of the `trials`, and ranks their models.
    pub(crate) fn new(
        request: String,
        trials: Vec<Trial>,
        failures: Vec<Failure>,
        is_batch: bool,
    ) -> Result<Self, Error> {
        let settings = Settings::of_request(&request)?;
        let beta = settings.beta_of_each(trials.iter().map(|trial| &trial.model))?;
        let validated = trials.into_iter().map(|trial| Validated::new(trial, &settings, beta));
        let mut models = validated.collect::<Result<Vec<_>, _>>()?;
        if models.is_empty() {
            return Err(unusable!("no model was validated"));
        }
        models.sort_by(|a, b| a.severity().total_cmp(&b.severity()));
        Ok(Self { settings, request, models, failures, is_batch })
    }

    /// The model with the least bound.
    pub fn best(&self) -> &Validated {
        &self.models[0]
    }

    /// How many statements are made, each at its own `beta`.
    pub fn statements(&self) -> usize {
        settings::statements(self.models.iter().map(Validated::model))
    }

    /// The confidence with which all statements hold at once, and so that of the best model's.
    pub fn joint_confidence(&self) -> f64 {
        (1.0 - self.joint_beta()).max(0.0)
    }

    fn joint_beta(&self) -> f64 {
        match self.settings.joint {
            true => self.settings.beta.get(),
            false => self.settings.beta.get() * self.statements() as f64,
        }
    }

    /// Estimates every state again, and says where that gives a larger bound. The solver's last digits
    /// differ between machines, so a bound may grow a little.
    pub(crate) fn repeat(&self, stop: &AtomicBool) -> Result<Vec<String>, Error> {
        const GROWTH: f64 = 0.02;
        const NEGLIGIBLE: f64 = 1e-6;
        let mut findings = Vec::new();
        for stored in &self.models {
            let Trial { model, stretches, .. } = &stored.trial;
            let starts = estimate_starts(model, stretches, self.settings.warm_up, stop, &|| ());
            let starts = starts.ok_or_else(|| unusable!("the audit was interrupted"))?;
            let trial = Trial { starts, ..stored.trial.clone() };
            let again = Validated::new(trial, &self.settings, stored.guarantee.beta)?;
            for (old, new) in stored.outputs.iter().zip(&again.outputs) {
                if new.bound > (1.0 + GROWTH) * old.bound + NEGLIGIBLE * old.deviation {
                    findings.push(format!(
                        "{}: new estimates of the states give {} the bound {}, and not {}",
                        stored.name(),
                        old.name,
                        new.bound,
                        old.bound
                    ));
                }
            }
        }
        Ok(findings)
    }

    /// Whether every model has finite bounds that keep any limits.
    pub fn passes(&self) -> bool {
        self.failures.is_empty() && self.models.iter().all(Validated::passes)
    }
}
