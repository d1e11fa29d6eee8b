//! Settings that are valid, but probably not what the user meant.

use super::specification::Specification;
use crate::Limit;
use crate::decimal::rounded;
use crate::model::Interface;
use crate::plant::{self, Pairing};
use crate::scenario::{Excitation, Scenarios};
use crate::setting::FEEDBACK;
use crate::system::{Definition, Reference};

/// A normalised input of this size is far from the data that a model was trained on.
const FAR: f64 = 4.0;

impl Specification {
    /// Reasons to think that this does not suit what `definition` gives.
    pub fn warnings(&self, definition: &Definition) -> Vec<String> {
        if let Some(closed_loop) = definition.closed_loop() {
            return self.of_guarantees().into_iter().chain(closed_loop.doubts()).collect();
        }
        let (model, interface) = (definition.network(), definition.interface());
        let other = self.question.reference().and_then(Reference::model);
        let amplitude = self.amplitudes.first().copied().unwrap_or(1.0);
        let scenarios = self.scenarios(interface, amplitude).ok();
        let pairing =
            || Pairing::new(model?, scenarios.as_ref()?, plant::Reference::Model(other?)).ok();
        let is_settling = self.question.settling().is_some();
        let doubts = [
            self.of_guarantees(),
            definition.network().and_then(|model| model.poor_fit_warning()),
            model.and_then(|model| model.window_doubt()),
            other.and_then(|it| it.model.window_doubt()).map(|it| format!("the reference: {it}")),
            of_short_window(&self.excitation_for(interface), interface),
            model.and_then(|model| model.length_notice(self.excitation_for(interface).horizon)),
            scenarios.as_ref().and_then(Scenarios::horizon_doubt).filter(|_| !is_settling),
            pairing().and_then(|pairing| pairing.window_doubt()),
            self.of_amplitudes(interface),
            of_forecaster(definition),
        ];
        let ranges = self.excitation.ranges.iter().map(|range| of_range(range, interface));
        doubts.into_iter().chain(ranges).flatten().collect()
    }

    fn of_guarantees(&self) -> Option<String> {
        let mut probabilities = self
            .method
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

    fn of_amplitudes(&self, interface: Interface<'_>) -> Option<String> {
        if self.excitation.ranges.len() == interface.inputs.len() {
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

fn of_forecaster(definition: &Definition) -> Option<String> {
    let (input, output) = definition.own_output()?;
    let pair = format!("{}={}", output.name, input.name);
    let remedy = definition.network().map(|_| format!("; {FEEDBACK}={pair} runs it so"));
    Some(format!(
        "the input {} seems to be the model's own output {}, but is drawn independently of it: the \
         result is for one step ahead only, and says nothing of a run on the model's own \
         predictions{}",
        input.name,
        output.name,
        remedy.unwrap_or_default()
    ))
}

fn of_short_window(excitation: &Excitation, interface: Interface<'_>) -> Option<String> {
    let horizon = excitation.horizon;
    let window = interface.window.filter(|&window| window > horizon as usize)?;
    Some(format!(
        "the model's windows have {window} steps, but the horizon is {horizon}: the certificate is \
         about shorter windows than the model is used on"
    ))
}

fn of_range(Limit { name, low, high }: &Limit, interface: Interface<'_>) -> Option<String> {
    let input = interface.inputs.iter().find(|input| input.name == *name)?;
    (input.normalised(*low) > FAR || input.normalised(*high) < -FAR).then(|| {
        let [least, most] = [-1.0, 1.0].map(|end| rounded(input.physical(end), 4));
        format!(
            "the range of {name}, {low} to {high}, is far from the {least} to {most} that the \
             model is scaled for; ranges are in physical units"
        )
    })
}
