//! A certificate in plain words, the same on a terminal, in JSON and on a page.

use super::replay::{AGREEMENT, GAP_ALLOWANCE, LARGE_GAP};
use super::{Answer, Arithmetic, Case, Certificate, Decision, Doubt, Settings, Settled, Study};
use crate::Limit;
use crate::decimal::{rounded, rounded_down, rounded_up};
use crate::model::{Channel, Wiring};
use crate::scenario::InputClass;
use crate::stability::{self, Evidence, Test};

/// A normalised output of this size shows that a model's unbounded cells are growing.
const RUNAWAY: f64 = 1e6;

impl Study {
    /// How sure the certificates are together, in words.
    pub fn joint_statement(&self) -> String {
        let each = format!("Each of the {} statements holds at its own beta", self.statements());
        // A sum of round betas must not be rounded up for its last bit.
        match self.joint_beta() * (1.0 - 1e-12) {
            beta if beta < 1.0 => {
                format!("{each}; all hold at once with confidence 1 - {}.", rounded_up(beta, 3))
            }
            _ => format!("{each}, but nothing is promised of all at once."),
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
        let holds = |test| self.black_box.is_none() && stability::holds(self.stability, test);
        let holding = Test::ALL.iter().filter(|&&test| holds(test));
        holding.map(|test| test.name()).collect()
    }

    /// What the stability tests show.
    pub fn stability_summary(&self) -> String {
        match self.stability_tests() {
            _ if self.black_box.is_some() => "not tested: that needs the weights".into(),
            _ if self.model.is_feed_forward() => "feed-forward, so it has no state".into(),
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
        (self.black_box.is_none() && stability::holds(self.stability, Test::DeltaIss)).then(|| {
            let input = |(channel, bound): (&Channel, f64)| {
                let [low, high] = [-1.0, 1.0].map(|side| channel.physical(side * bound.max(1.0)));
                format!("{} from {} to {}", channel.name, rounded(low, 6), rounded(high, 6))
            };
            let inputs = self.model.inputs.iter().zip(self.scenarios.input_bounds()).map(input);
            format!(
                "incrementally stable (delta-ISS) by the weights: it forgets its past as long as its \
                 normalised inputs stay within {} ({})",
                rounded_down(self.input_bound(), 6),
                inputs.collect::<Vec<_>>().join(", ")
            )
        })
    }

    /// The largest normalised input for which the stability tests were made.
    #[doc(hidden)]
    pub fn input_bound(&self) -> f64 {
        self.scenarios.input_bounds().into_iter().fold(1.0, f64::max)
    }

    /// Whether the model seems to be a forecaster, whose own output is drawn as an input.
    #[doc(hidden)]
    pub fn is_one_step_ahead(&self) -> bool {
        self.model.own_output().is_some()
    }

    /// A verdict or an answer, with the few words that must stand beside it.
    #[doc(hidden)]
    pub fn qualified(&self, word: &str) -> String {
        let assumed = self.caveat().map(|_| "wiring assumed");
        let ahead = self.is_one_step_ahead().then_some("one step ahead only");
        match assumed.into_iter().chain(ahead).collect::<Vec<_>>()[..] {
            [] => word.into(),
            ref marks => format!("{word} ({})", marks.join("; ")),
        }
    }

    /// The network's outline, or else the function's channels.
    #[doc(hidden)]
    pub fn description(&self) -> String {
        let (inputs, outputs) = (self.model.inputs.len(), self.model.outputs.len());
        match self.black_box {
            Some(_) => format!("a function of {inputs} input(s), with {outputs} output(s)"),
            None => self.model.to_string(),
        }
    }

    /// What must stand beside a verdict: that the wiring is assumed, and how to confirm it.
    pub fn caveat(&self) -> Option<String> {
        let file = shlex::try_quote(self.name).unwrap_or("MODEL".into());
        let dot = if self.name.starts_with('-') { "./" } else { "" };
        (self.model.wiring == Wiring::Assumed).then(|| {
            format!(
                "wiring assumed; confirm it with: lstmcert import {dot}{file} --check RUN.csv --out \
                 confirmed.json"
            )
        })
    }

    /// The length of the windows in each scenario, and how many of them count.
    pub fn windows(&self) -> Option<(usize, u32)> {
        let horizon = self.scenarios.horizon();
        let window = self.model.usage.window()?.min(horizon as usize);
        Some((window, horizon - self.scenarios.burn_in()))
    }

    /// What one scenario stands for, after "a new".
    fn unit(&self) -> String {
        match self.windows() {
            None => "random scenario".into(),
            Some((_, 1)) => "window".into(),
            Some((_, count)) => format!("run of {count} predictions"),
        }
    }

    /// What `certificate` guarantees, in a sentence or two.
    pub fn statement(&self, certificate: &Certificate) -> String {
        if let Some(settled) = &certificate.settled {
            return self.settling_statement(certificate, settled);
        }
        let [epsilon, beta] = probabilities(certificate);
        let claim = match (certificate.decided_by, certificate.safety) {
            (Decision::Proof, _) => {
                return format!(
                    "Proven: no input within the ranges takes the outputs out of the safe limits{}.",
                    certificate
                        .proven_from
                        .map_or(String::new(), |it| format!(" from step {it} on"))
                );
            }
            (Decision::Violation, Some(safety)) => {
                return format!(
                    "Scenario {} is violation number {}, so the limits cannot be certified at \
                     epsilon {epsilon} and beta {beta}. The pass stopped there, and earned no bound.",
                    safety.witness.scenario, safety.violations
                );
            }
            (_, None) if certificate.radius.is_infinite() => {
                return format!(
                    "No radius holds: in scenario {} the outputs grow without bound.",
                    certificate.witness().scenario
                );
            }
            (_, None) => format!(
                "exceeds the radius {} with probability at most {epsilon}",
                rounded_up(certificate.radius, 6)
            ),
            (_, Some(safety)) if safety.safe => {
                format!("leaves the safe limits with probability at most {epsilon}")
            }
            (_, Some(safety)) => format!(
                "leaves the safe limits with probability between {} and {}",
                rounded_down(safety.probability[0], 3),
                rounded_up(safety.probability[1], 3)
            ),
        };
        let scope = match (self.windows(), certificate.proven_from) {
            (Some((_, 1)), _) => {
                " That is for one prediction: a run of many needs --horizon.".into()
            }
            (_, Some(step)) => format!(" Proven: none does from step {step} on."),
            _ => String::new(),
        };
        format!("With confidence 1 - {beta}, a new {} {claim}.{scope}", self.unit())
    }

    fn settling_statement(&self, certificate: &Certificate, settled: &Settled) -> String {
        if let Some(window) = self.model.usage.window() {
            return format!("By construction, the model has forgotten all after {window} steps.");
        }
        let [epsilon, beta] = probabilities(certificate);
        let tolerance = self.settings.settling.unwrap_or_default().tolerance;
        let sentences = [("moving", settled.moving), ("held", settled.held)].map(|(name, time)| {
            let claim = match time.steps {
                Some(steps) => format!(
                    "is within {tolerance} from step {steps} to the horizon, except with \
                     probability at most {epsilon}"
                ),
                None => format!(
                    "is still apart at the horizon with probability between {} and {}",
                    rounded_down(time.probability[0], 3),
                    rounded_up(time.probability[1], 3)
                ),
            };
            format!("With confidence 1 - {beta}, a new pair under a {name} input {claim}.")
        });
        sentences.join(" ")
    }

    /// Why the answer about settling is what it is.
    pub fn reason(&self, settled: &Settled) -> String {
        let values = |channels: &[Channel], values: &[f64]| {
            let named = channels.iter().zip(values).take(8);
            let named = named.map(|(it, &value)| format!("{} = {}", it.name, rounded(value, 5)));
            named.chain((values.len() > 8).then(|| "...".into())).collect::<Vec<_>>().join(", ")
        };
        let (inputs, outputs) = (&self.model.inputs, &self.model.outputs);
        let horizon = self.scenarios.horizon();
        let unsampled = match settled.spread {
            Some(_) => {
                ". It was found from start states all over the state box, not from the \
                        sampled pasts"
            }
            None => "",
        };
        match (settled.answer, settled.evidence.as_ref().map(|(_, evidence)| evidence)) {
            (Answer::Forgets, _) if self.windows().is_some() => {
                "the model is restarted for each window".into()
            }
            (Answer::Forgets, _) => {
                "every pair settled within the first half of the horizon; that speaks for the \
                 pasts that were sampled"
                    .into()
            }
            _ if settled.doubt == Some(Doubt::NeverApart) => {
                "the two copies never differed by more than the tolerance, so they show nothing. \
                 Give them a --past, or a larger --initial"
                    .into()
            }
            _ if settled.doubt.is_some() => format!(
                "the outputs are within the tolerance, but the states of pair {} are still drifting \
                 apart at the horizon: the model may be unstable. Try --horizon {}",
                settled.worst().1,
                settled.horizon_to_try(horizon).unwrap_or(horizon.into()),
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
                 or drift. Try --horizon {}",
                match settled.moving.apart + settled.held.apart {
                    0 => "settled only in the second half of the horizon",
                    _ => "are still apart",
                },
                settled.horizon_to_try(horizon).unwrap_or(horizon.into()),
            ),
        }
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

    /// What the scenarios take for granted: their inputs, their start and the steps that count.
    pub(crate) fn premises(&self) -> Vec<String> {
        let excitation = self.scenarios.excitation();
        let others = match excitation.class {
            InputClass::Recorded(_) => "It speaks of this log's windows, not of future operation.",
            _ => "Other kinds of input are not covered.",
        };
        let inputs = format!("Inputs are {}: {}. {others}", excitation.class, self.input_ranges());
        let own = [inputs, self.start(excitation.initial), self.steps()];
        own.into_iter().chain(self.model.assumptions.iter().cloned()).collect()
    }

    /// What the certificates of this case take for granted.
    pub fn assumptions(&self) -> Vec<String> {
        let mut assumptions = self.premises();
        assumptions.extend(self.model.length_notice(self.scenarios.horizon()));
        if self.settings.discard > 0 {
            let discard = self.settings.discard;
            assumptions.push(match self.settings.settling {
                Some(_) => format!("Each settling time leaves out the {discard} slowest pairs."),
                None => format!(
                    "The radius and the verdict leave out the {discard} worst scenarios; the ranges \
                     do not."
                ),
            });
        }
        if let Some(other) = &self.settings.reference_model {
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

    fn start(&self, initial: f64) -> String {
        let subject = if self.windows().is_some() { "Each window" } else { "The model" };
        match (initial, &self.model.start) {
            _ if self.black_box.is_some() => {
                format!("{subject} starts in the function's own state.")
            }
            _ if self.model.is_feed_forward() => "The model has no state.".into(),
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
        match (self.windows(), self.settings.settling) {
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

    /// Reasons to read `certificate` with care.
    pub fn warnings(&self, certificate: &Certificate) -> Vec<String> {
        let mut warnings = self.settings.warnings(self.model);
        warnings.extend(self.doubts(certificate).map(String::from));
        warnings
    }

    /// Those of the [`warnings`](Self::warnings) that only the run could show.
    pub fn doubts(&self, certificate: &Certificate) -> impl Iterator<Item = &'static str> + use<> {
        let is_large = certificate.has_bounds() && certificate.radius > RUNAWAY;
        let growth = match certificate.overflow {
            Some(_) => Some("the outputs grow without bound, until they overflow; see the witness"),
            None => (is_large && self.model.can_diverge()).then_some(
                "the outputs grow far beyond their scale, and may do so without bound; see the witness",
            ),
        };
        growth.into_iter().chain(certificate.warning())
    }
}

fn probabilities(certificate: &Certificate) -> [String; 2] {
    [certificate.guarantee.epsilon, certificate.guarantee.beta].map(|it| rounded_up(it.get(), 4))
}

impl Certificate {
    /// What `f32` leaves open, if the certificate rests on it.
    pub fn arithmetic_assumption(&self) -> Option<&'static str> {
        match self.arithmetic {
            Arithmetic::Screened if self.decided_by == Decision::Scenarios => Some(
                "Only the leading scenarios were replayed in f64, so one that f32 sent down another \
                 path would be missed; --precision f64 rules that out.",
            ),
            Arithmetic::Single => Some(
                "The certificate is about the network under the f32 rounding of lstmcert's kernel; \
                 another program rounds differently.",
            ),
            _ => None,
        }
    }

    /// Set if the arithmetic leaves a doubt.
    pub fn warning(&self) -> Option<&'static str> {
        if self.arithmetic == Arithmetic::Single {
            let scale = self.settled.as_ref().map_or(LARGE_GAP * self.radius, |_| 1.0);
            (self.rounding > scale).then_some(
                "the model magnifies rounding: another program's f32, and f64, give other outputs, \
                 by about the rounding shown or more",
            )
        } else if self.arithmetic == Arithmetic::Screened || !self.has_bounds() {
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
