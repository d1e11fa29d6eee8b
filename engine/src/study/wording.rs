//! What was run, and what it takes for granted, in plain words, the same on a terminal, in JSON and on a page.

use super::question::{Finding, Settled};
use super::results::Evaluation;
use crate::decimal::{rounded, rounded_down};
use crate::model::{Channel, Wiring};
use crate::scenario::InputClass;
use crate::setting::{CHECK, OUT};
use crate::stability::{self, Test};
use crate::system::Reference;
use crate::system::closed_loop::FreeRun;

/// A normalised output of this size shows that a model's unbounded cells are growing.
const RUNAWAY: f64 = 1e6;

impl Evaluation<'_> {
    /// The stability tests that hold in every layer.
    pub fn stability_tests(&self) -> Vec<&'static str> {
        let holds = |test| self.model().is_some() && stability::holds(self.stability, test);
        let holding = Test::ALL.iter().filter(|&&test| holds(test));
        holding.map(|test| test.name()).collect()
    }

    /// What the stability tests show.
    pub fn stability_summary(&self) -> String {
        match self.stability_tests() {
            _ if self.definition.closed_loop().is_some() => {
                "not tested: the tests are for a lone model".into()
            }
            _ if self.definition.free_run().is_some() => {
                "not tested: the tests do not cover feedback".into()
            }
            _ if self.model().is_none() => "not tested: that needs the weights".into(),
            _ if self.is_feed_forward() => "feed-forward, so it has no state".into(),
            tests if tests.is_empty() => {
                "not shown by any test; the certificate does not depend on it".into()
            }
            tests => format!(
                "input-to-state stable for normalised inputs within {}, by the tests: {}",
                rounded_down(self.input_bound(), 6),
                tests.join(", ")
            ),
        }
    }

    /// What the weights prove about forgetting, if they do.
    pub fn forgetting_proof(&self) -> Option<String> {
        (self.model().is_some() && stability::holds(self.stability, Test::DeltaIss)).then(|| {
            let input = |(channel, bound): (&Channel, f64)| {
                let [low, high] = [-1.0, 1.0].map(|side| channel.physical(side * bound.max(1.0)));
                format!("{} from {} to {}", channel.name, rounded(low, 6), rounded(high, 6))
            };
            let inputs = self.interface.inputs.iter().zip(self.scenarios.input_bounds()).map(input);
            format!(
                "incrementally stable (delta-ISS) by the weights: it forgets its past as long as its \
                 normalised inputs stay within {} ({})",
                rounded_down(self.input_bound(), 6),
                inputs.collect::<Vec<_>>().join(", ")
            )
        })
    }

    /// The largest normalised input for which the stability tests were made.
    pub fn input_bound(&self) -> f64 {
        self.scenarios.input_bounds().into_iter().fold(1.0, f64::max)
    }

    /// Whether the model seems to be a forecaster, whose own output is drawn as an input.
    pub fn is_one_step_ahead(&self) -> bool {
        self.definition.own_output().is_some()
    }

    /// A verdict or an answer, with the few words that must stand beside it.
    pub fn qualified(&self, word: &str) -> String {
        match self.marks()[..] {
            [] => word.into(),
            ref marks => format!("{word} ({})", marks.join("; ")),
        }
    }

    /// What must stand beside a verdict: that the wiring is assumed, and how to confirm it.
    pub fn caveat(&self) -> Option<String> {
        let name = if self.definition.closed_loop().is_some() { "NETWORK" } else { self.name };
        let file = shlex::try_quote(name).unwrap_or("MODEL".into());
        let dot = if name.starts_with('-') { "./" } else { "" };
        (self.definition.wiring() == Wiring::Assumed).then(|| {
            format!(
                "wiring assumed; confirm it with: lstmcert import {dot}{file} {CHECK}=RUN.csv {OUT}=\
                 confirmed.json"
            )
        })
    }

    /// The length of the windows in each scenario, and how many of them count.
    pub fn windows(&self) -> Option<(usize, u32)> {
        self.scenarios.windows()
    }

    /// What `finding` guarantees, in a sentence or two.
    pub fn statement(&self, finding: &Finding) -> String {
        self.specification.question.statement(finding, &self.limits(), self.scenarios)
    }

    /// Why the answer about settling is what it is.
    pub fn reason(&self, settled: &Settled) -> String {
        settled.reason(self.definition, self.scenarios.horizon())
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
            self.interface.inputs.iter().zip(self.scenarios.input_box()).map(input).collect();
        inputs.join(", ")
    }

    /// What the scenarios take for granted: their inputs, their start and the steps that count.
    pub(crate) fn premises(&self) -> Vec<String> {
        let excitation = self.scenarios.excitation();
        let others = match excitation.class {
            InputClass::Recorded(_) => "It speaks of this log's windows, not of future operation.",
            _ => "Other kinds of input are not covered.",
        };
        let inputs = format!("Inputs are {}: {}. {others}", excitation.class, self.input_ranges());
        let own = match self.definition.closed_loop() {
            Some(closed_loop) => self.loop_premises(closed_loop),
            None => {
                let feedback = self.definition.free_run().map(FreeRun::premise);
                [inputs]
                    .into_iter()
                    .chain(feedback)
                    .chain([self.start(excitation.initial)])
                    .collect()
            }
        };
        [&own[..], &[self.steps()], self.definition.assumptions()].concat()
    }

    /// What the certificates of this case take for granted.
    pub fn assumptions(&self) -> Vec<String> {
        [self.scope(), self.plant_fit().statements].concat()
    }

    /// The [assumptions](Self::assumptions), but for what is known of the fit to the plant.
    pub fn scope(&self) -> Vec<String> {
        let mut assumptions = self.premises();
        let horizon = self.scenarios.horizon();
        assumptions
            .extend(self.definition.network().and_then(|model| model.length_notice(horizon)));
        assumptions.extend(self.coverage());
        if self.specification.method.discard > 0 {
            let discard = self.specification.method.discard;
            assumptions.push(match self.specification.question.settling() {
                Some(_) => format!("Each settling time leaves out the {discard} slowest pairs."),
                None => format!(
                    "The radius and the verdict leave out the {discard} worst scenarios; the ranges \
                     do not."
                ),
            });
        }
        if let Some(other) = self.specification.question.reference().and_then(Reference::model) {
            assumptions
                .extend(other.model.assumptions.iter().map(|it| format!("{}: {it}", other.name)));
        }
        assumptions.push(
            "The certificate is about the model; it does not show that the model matches a real \
             plant."
                .into(),
        );
        assumptions
    }

    pub(super) fn is_feed_forward(&self) -> bool {
        self.definition.network().is_some_and(|model| model.is_feed_forward())
    }

    fn start(&self, initial: f64) -> String {
        let subject = if self.windows().is_some() { "Each window" } else { "The model" };
        let network = self.definition.network();
        match (initial, network.and_then(|model| model.start.as_ref())) {
            _ if network.is_none() => {
                format!("{subject} starts in the function's own state.")
            }
            _ if self.is_feed_forward() => "The model has no state.".into(),
            (0.0, None) => format!("{subject} starts in the zero state."),
            (0.0, Some(_)) => format!("{subject} starts in the learned start state."),
            (size, start) => format!(
                "Every state of the model starts uniformly random within {size} of {}.{}",
                if start.is_some() { "the learned start state" } else { "zero" },
                match self.windows() {
                    Some((_, 2..)) => " All the windows of a run share that one start.",
                    _ => "",
                }
            ),
        }
    }

    fn steps(&self) -> String {
        let (first, horizon) = (self.scenarios.burn_in(), self.scenarios.horizon());
        let running = "The input is cut from one that has long been running.";
        match (self.windows(), self.specification.question.settling()) {
            (Some((window, _)), _) if window == horizon as usize => {
                format!("Only the last step of a window of {window} counts. {running}")
            }
            (Some((window, _)), _) => format!(
                "A window of {window} steps slides along {horizon}, and its last step counts from \
                 step {first} on. {running}"
            ),
            (None, Some(twins)) => format!(
                "The two copies have independent pasts of {} steps, and then {horizon} steps of the \
                 same input.",
                twins.past
            ),
            (None, None) => format!("Only the outputs of steps {first} to {} count.", horizon - 1),
        }
    }

    /// Reasons to read `finding` with care.
    pub fn warnings(&self, finding: &Finding) -> Vec<String> {
        let mut warnings = self.specification.warnings(self.definition);
        warnings.extend(self.warnings_after(finding));
        warnings
    }

    /// Those of the [`warnings`](Self::warnings) that only the run could show.
    pub fn warnings_after(&self, finding: &Finding) -> Vec<String> {
        let of_formulas = finding.bounds().map(|bounds| self.formula_warnings(finding, bounds));
        let of_loop = self.definition.closed_loop().map(|it| self.loop_warnings(it, finding));
        let of_feedback = self.definition.free_run().zip(finding.bounds()).map(|(run, bounds)| {
            run.range_doubts(&bounds.range.iter().map(|it| [it.low, it.high]).collect::<Vec<_>>())
        });
        let of_inputs = Some(self.extrapolation_warnings());
        let others = [of_inputs, of_formulas, of_loop, of_feedback].into_iter().flatten().flatten();
        self.doubts(finding).map(String::from).chain(others).collect()
    }

    pub(crate) fn doubts(&self, finding: &Finding) -> impl Iterator<Item = &'static str> + use<> {
        let can_diverge = self.definition.free_run().is_some()
            || self.model().is_some_and(|model| model.can_diverge());
        let growth = finding.bounds().and_then(|bounds| match bounds.overflow {
            // A closed loop names what overflows.
            Some(_) if self.definition.closed_loop().is_some() => None,
            Some(_) => Some("the outputs grow without bound, until they overflow; see the witness"),
            None => (bounds.radius > RUNAWAY && can_diverge).then_some(
                "the outputs grow far beyond their scale, and may do so without bound; see the witness",
            ),
        });
        growth.into_iter().chain(finding.warning())
    }
}
