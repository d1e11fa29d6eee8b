//! The words that all statements of the scenario approach share.

use crate::decimal::{rounded_down, rounded_up};
use crate::sample_size::Guarantee;
use crate::scenario::Scenarios;
use crate::setting::HORIZON;

/// `epsilon` and `beta`, rounded to the safe side.
pub(super) fn probabilities(guarantee: Guarantee) -> [String; 2] {
    [guarantee.epsilon, guarantee.beta].map(|probability| rounded_up(probability.get(), 4))
}

/// An interval for a probability, rounded outwards.
pub(super) fn between([low, high]: [f64; 2]) -> String {
    format!("between {} and {}", rounded_down(low, 3), rounded_up(high, 3))
}

/// The sentence that makes a `claim` about a new scenario.
pub(super) fn certified(scenarios: &Scenarios, guarantee: Guarantee, claim: &str) -> String {
    let [_, beta] = probabilities(guarantee);
    let (unit, scope) = match scenarios.windows() {
        None => ("random scenario".into(), String::new()),
        Some((_, 1)) => (
            "window".into(),
            format!(" That is for one prediction: a run of many needs {HORIZON}."),
        ),
        Some((_, count)) => (format!("run of {count} predictions"), String::new()),
    };
    format!("With confidence 1 - {beta}, a new {unit} {claim}.{scope}")
}
