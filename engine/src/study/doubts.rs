//! Settings that are valid, but probably not what the user meant.

use super::Settings;
use crate::decimal::rounded;
use crate::plant::{Pairing, Reference};
use crate::scenario::{Excitation, Scenarios};
use crate::{Limit, Model};

/// A normalised input of this size is far from the data that a model was trained on.
const FAR: f64 = 4.0;

impl Settings {
    /// Reasons to think that these settings do not suit `model`.
    pub fn warnings(&self, model: &Model) -> Vec<String> {
        let excitation = self.excitation_for(model);
        let scenarios =
            Scenarios::new(model, &excitation, self.amplitudes.first().copied().unwrap_or(1.0))
                .ok();
        let doubts = [
            self.of_guarantees(),
            model.window_doubt(),
            self.reference_model.as_ref().and_then(|other| {
                other.model.window_doubt().map(|doubt| format!("the reference: {doubt}"))
            }),
            of_short_window(&excitation, model),
            model.length_notice(excitation.horizon),
            scenarios
                .as_ref()
                .and_then(Scenarios::horizon_doubt)
                .filter(|_| self.settling.is_none()),
            scenarios.as_ref().and_then(|scenarios| self.of_pairing(model, scenarios)),
            self.of_amplitudes(model),
            of_forecaster(model),
        ];
        let ranges = self.excitation.ranges.iter().map(|range| of_range(range, model));
        doubts.into_iter().chain(ranges).flatten().collect()
    }

    fn of_guarantees(&self) -> Option<String> {
        let mut probabilities = self
            .guarantees
            .iter()
            .flat_map(|guarantee| [("beta", guarantee.beta), ("epsilon", guarantee.epsilon)]);
        let (name, value) = probabilities.find(|(_, value)| value.get() > 0.5)?;
        Some(format!(
            "{name} is {}, which guarantees next to nothing; it is a chance of failure, so 99% is \
             written as 0.01",
            rounded(value.get(), 4)
        ))
    }

    fn of_pairing(&self, model: &Model, scenarios: &Scenarios) -> Option<String> {
        let reference = Reference::Model(self.reference_model.as_deref()?);
        Pairing::new(model, scenarios, reference).ok()?.window_doubt()
    }

    fn of_amplitudes(&self, model: &Model) -> Option<String> {
        if self.excitation.ranges.len() == model.inputs.len() {
            let unused = "every input has a range of its own, so the amplitude has no effect";
            return (self.amplitudes != [1.0]).then(|| unused.into());
        }
        let amplitude = self.amplitudes.iter().find(|&&amplitude| amplitude > FAR)?;
        Some(format!(
            "an amplitude of {amplitude} is {amplitude} times each input's scale; for physical \
             units, give the input a range"
        ))
    }
}

fn of_forecaster(model: &Model) -> Option<String> {
    let (input, output) = model.own_output()?;
    Some(format!(
        "the input {} seems to be the model's own output {}, but is drawn independently of it: the \
         result is for one step ahead only, and says nothing of a run on the model's own predictions",
        input.name, output.name
    ))
}

fn of_short_window(excitation: &Excitation, model: &Model) -> Option<String> {
    let horizon = excitation.horizon;
    let window = model.usage.window().filter(|&window| window > horizon as usize)?;
    Some(format!(
        "the model's windows have {window} steps, but the horizon is {horizon}: the certificate is \
         about shorter windows than the model is used on"
    ))
}

fn of_range(Limit { name, low, high }: &Limit, model: &Model) -> Option<String> {
    let input = model.inputs.iter().find(|input| input.name == *name)?;
    (input.normalised(*low) > FAR || input.normalised(*high) < -FAR).then(|| {
        let [least, most] = [-1.0, 1.0].map(|end| rounded(input.physical(end), 4));
        format!(
            "the range of {name}, {low} to {high}, is far from the {least} to {most} that the \
             model is scaled for; ranges are in physical units"
        )
    })
}
