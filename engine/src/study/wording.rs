//! A certificate in plain words, the same on a terminal, in JSON and on a page.

use super::conclusion::{AGREEMENT, GAP_ALLOWANCE};
use super::{Arithmetic, Case, Certificate, Settings, Study};
use crate::Limit;
use crate::decimal::{rounded, rounded_down, rounded_up};
use crate::model::Channel;
use crate::scenario::InputClass;
use crate::stability::{self, Test};

impl Study {
    /// How sure the certificates are together, in words.
    pub fn joint_statement(&self) -> String {
        match self.joint_beta() {
            beta if beta < 1.0 => format!(
                "Each certificate holds at its own beta; all hold at once with confidence 1 - {}.",
                rounded(beta, 3)
            ),
            _ => "Each certificate holds at its own beta, but nothing is promised of all at once."
                .into(),
        }
    }
}

impl Settings {
    /// The safe limits in words; empty if there are none.
    pub fn safe_set(&self) -> String {
        let limit = |Limit { name, low, high }: &Limit| match (low.is_finite(), high.is_finite()) {
            (true, true) => format!("{name} from {low} to {high}"),
            (true, false) => format!("{name} at least {low}"),
            (false, _) => format!("{name} at most {high}"),
        };
        let radius = self.safe_radius.map(|radius| format!("radius at most {radius}"));
        self.safe.iter().map(limit).chain(radius).collect::<Vec<_>>().join(", ")
    }
}

impl Case<'_> {
    /// The stability tests that hold in every layer.
    pub fn stability_tests(&self) -> Vec<&'static str> {
        let holding = Test::ALL.iter().filter(|&&test| stability::holds(self.stability, test));
        holding.map(|test| test.name()).collect()
    }

    /// What the stability tests show.
    pub fn stability_summary(&self) -> String {
        match self.stability_tests() {
            tests if tests.is_empty() => {
                "not shown by any test; the certificate does not depend on it".into()
            }
            tests => format!("input-to-state stable, by the tests: {}", tests.join(", ")),
        }
    }

    /// What `certificate` guarantees, in one sentence.
    pub fn statement(&self, certificate: &Certificate) -> String {
        let [epsilon, beta] = [certificate.guarantee.epsilon, certificate.guarantee.beta]
            .map(|probability| rounded_up(probability.get(), 4));
        let radius = format!("exceeds the radius {}", rounded_up(certificate.radius, 6));
        let claim = match certificate.safety {
            None => format!("{radius} with probability at most {epsilon}"),
            Some(safety) if safety.safe => {
                format!("leaves the safe limits with probability at most {epsilon}")
            }
            Some(safety) => {
                let [low, high] = safety.probability;
                format!(
                    "leaves the safe limits with probability between {} and {}",
                    rounded_down(low, 3),
                    rounded_up(high, 3)
                )
            }
        };
        format!("With confidence 1 - {beta}, a new random scenario {claim}.")
    }

    /// Each input's physical range, in words.
    pub fn input_ranges(&self) -> String {
        let input = |(channel, interval): (&Channel, [f64; 2])| {
            let [low, high] = interval.map(|end| rounded(channel.physical(end), 6));
            if low == high {
                format!("{} held at {low}", channel.name)
            } else {
                format!("{} from {low} to {high}", channel.name)
            }
        };
        let inputs: Vec<_> =
            self.model.inputs.iter().zip(self.scenarios.input_box()).map(input).collect();
        inputs.join(", ")
    }

    /// What the certificates of this case take for granted.
    pub fn assumptions(&self) -> Vec<String> {
        let excitation = &self.settings.excitation;
        let others = match excitation.class {
            InputClass::Recorded(_) => {
                "The guarantee speaks of this log's windows, not of future operation."
            }
            _ => "Other kinds of input are not covered.",
        };
        let start = match excitation.initial {
            0.0 => "The model starts in the zero state.".to_owned(),
            size => {
                format!("Every state of the model starts uniformly random within {size} of zero.")
            }
        };
        let mut assumptions = vec![
            format!("Inputs are {}: {}. {others}", excitation.class, self.input_ranges()),
            start,
            format!(
                "Only the outputs of steps {} to {} count.",
                excitation.burn_in,
                excitation.horizon - 1
            ),
        ];
        if self.settings.discard > 0 {
            assumptions.push(format!(
                "The radius and the verdict leave out the {} worst scenarios; the ranges do not.",
                self.settings.discard
            ));
        }
        assumptions.extend(self.model.assumptions.iter().cloned());
        assumptions.push(
            "The certificate is about the model; it does not show that the model matches a real \
             plant."
                .into(),
        );
        assumptions
    }

    /// Reasons to read `certificate` with care.
    pub fn warnings(&self, certificate: &Certificate) -> Vec<String> {
        let mut warnings = self.settings.warnings(self.model);
        warnings.extend(certificate.warning().map(String::from));
        warnings
    }
}

impl Certificate {
    /// Set if even `f64` leaves a doubt.
    pub fn warning(&self) -> Option<&'static str> {
        if self.arithmetic == Arithmetic::Screened {
            None
        } else if self.rounding > AGREEMENT * (1.0 + self.radius) {
            Some(
                "the model is chaotic even in f64: the bounds describe this simulation, and other \
                 programs will not reproduce the witness",
            )
        } else {
            let is_close = self.safety?.margin.abs() < GAP_ALLOWANCE * self.rounding;
            is_close.then_some("the verdict is decided within the rounding of f64")
        }
    }
}
