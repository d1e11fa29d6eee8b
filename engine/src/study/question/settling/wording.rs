//! An answer about settling in words.

use super::finding::{Answer, Doubt, Settled};
use crate::decimal::rounded;
use crate::model::{Channel, Interface};
use crate::sample_size::Guarantee;
use crate::scenario::Regime;
use crate::setting::{HORIZON, INITIAL, PAST};
use crate::stability::Evidence;
use crate::study::question::wording::{between, probabilities};
use crate::system::Definition;

/// What the pairs guarantee.
pub(in crate::study) fn statement(
    settled: &Settled,
    tolerance: f64,
    guarantee: Guarantee,
) -> String {
    let [epsilon, beta] = probabilities(guarantee);
    let sentences = Regime::ALL.map(|regime| {
        let (name, time) = (regime.name(), settled.of(regime));
        let claim = match time.steps {
            Some(steps) => format!(
                "is within {tolerance} from step {steps} to the horizon, except with probability at \
                 most {epsilon}"
            ),
            None => {
                format!("is still apart at the horizon with probability {}", between(time.probability))
            }
        };
        format!("With confidence 1 - {beta}, a new pair under a {name} input {claim}.")
    });
    sentences.join(" ")
}

impl Settled {
    /// Why the answer is what it is.
    pub(crate) fn reason(&self, definition: &Definition, horizon: u32) -> String {
        let values = |channels: &[Channel], values: &[f64]| {
            let named = channels.iter().zip(values).take(8);
            let named = named.map(|(it, &value)| format!("{} = {}", it.name, rounded(value, 5)));
            named.chain((values.len() > 8).then(|| "...".into())).collect::<Vec<_>>().join(", ")
        };
        let Interface { inputs, outputs, window, .. } = definition.interface();
        let has_state = definition.model().is_none_or(|model| model.state_size() > 0);
        let unsampled = match self.spread {
            Some(_) => {
                ". It was found from start states all over the state box, not from the \
                        sampled pasts"
            }
            None => "",
        };
        match (self.answer, self.evidence.as_ref().map(|(_, evidence)| evidence)) {
            (Answer::Forgets, _) if window.is_some() => {
                "the model is restarted for each window".into()
            }
            (Answer::Forgets, _) if !has_state => "the model has no state".into(),
            (Answer::Forgets, _) => {
                "every pair settled within the first half of the horizon; that speaks for the \
                 pasts that were sampled"
                    .into()
            }
            _ if self.doubt == Some(Doubt::NeverApart) => {
                format!(
                    "the two copies never differed by more than the tolerance, so they show nothing. \
                 Give them a {PAST}, or a larger {INITIAL}"
                )
            }
            _ if self.doubt.is_some() => format!(
                "the outputs are within the tolerance, but the states of pair {} are still drifting \
                 apart at the horizon: the model may be unstable. Try {HORIZON}={}",
                self.worst().1,
                self.horizon_to_try(horizon).unwrap_or(horizon.into()),
            ),
            (_, Some(Evidence::Equilibria(found))) => format!(
                "held at {}, the model has two equilibria, with {} and with {}. That disproves \
                 incremental stability (delta-ISS){unsampled}",
                values(inputs, &found.input),
                values(outputs, &found.outputs[0]),
                values(outputs, &found.outputs[1]),
            ),
            (_, Some(Evidence::Oscillation(found))) => format!(
                "held at {}, the model keeps oscillating, with a period of about {} steps and \
                 swings of {}; its phase depends on its past{unsampled}",
                values(inputs, &found.input),
                rounded(found.period, 3),
                values(outputs, &found.swing),
            ),
            _ => format!(
                "some pairs {}, but nothing shows that they never settle: the model may be slow, \
                 or drift. Try {HORIZON}={}",
                match self.moving.apart + self.held.apart {
                    0 => "settled only in the second half of the horizon",
                    _ => "are still apart",
                },
                self.horizon_to_try(horizon).unwrap_or(horizon.into()),
            ),
        }
    }
}
