//! What a closed loop is, what its scenarios take for granted, and what gives cause for doubt.

use std::fmt;

use super::definition::{ClosedLoop, MAX_NAMES};
use super::description::{Meaning, Network};
use super::external::{Behaviour, External};
use crate::decimal::rounded;
use crate::scenario::{Distribution, Scenarios};

/// The most quantities that one sentence describes.
const LISTED: usize = 12;
/// A network's normalised input is outside its range beyond this size.
const OUTSIDE: f64 = 1.05;
/// Two sample times agree to within this share.
const SAME_TIME: f64 = 1e-6;

/// The outline, such as "a system of 2 parameters, 1 network, 1 PID controller".
impl fmt::Display for ClosedLoop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quantities = &self.description.quantities;
        let count =
            |is: fn(&Meaning) -> bool| quantities.iter().filter(|it| is(&it.meaning)).count();
        let functions = self.externals().iter().filter_map(External::function).count();
        let kinds = [
            ("parameter", count(|it| matches!(it, Meaning::Parameter(_)))),
            ("input", count(|it| matches!(it, Meaning::Input(_)))),
            ("state", count(|it| matches!(it, Meaning::State(..)))),
            ("signal", count(|it| matches!(it, Meaning::Signal(_)))),
            ("network", self.networks().len()),
            ("reference plant", self.externals().len() - functions),
            ("function", functions),
            ("PID controller", count(|it| matches!(it, Meaning::Pid(_)))),
            ("linear block", self.description.linear.len()),
        ];
        let counted = |(noun, count): (&str, usize)| match count {
            0 => None,
            1 => Some(format!("1 {noun}")),
            _ => Some(format!("{count} {noun}s")),
        };
        let parts: Vec<_> = kinds.into_iter().filter_map(counted).collect();
        write!(formatter, "a system of {}", parts.join(", "))
    }
}

impl ClosedLoop {
    /// What is random: a sentence each for the parameters, the inputs and the starts.
    pub fn conditions(&self) -> Vec<String> {
        let random = |value: &Distribution| match value {
            Distribution::Fixed(_) => None,
            _ => Some(value.to_string()),
        };
        let parameters = self.sentence("Parameters", &|meaning| match meaning {
            Meaning::Parameter(value) => random(value),
            _ => None,
        });
        let inputs = self.sentence("Inputs", &|meaning| match meaning {
            Meaning::Input(waveform) => Some(waveform.to_string()),
            _ => None,
        });
        let inputs = inputs.map(|inputs| inputs + " Other kinds of input are not covered.");
        let starts = self.sentence("Starts", &|meaning| match meaning {
            Meaning::State(start, _) => random(start),
            _ => None,
        });
        [parameters, inputs, starts].into_iter().flatten().collect()
    }

    /// What is random, and how the system is run. Each network starts within `initial` of its start.
    pub(crate) fn premises(&self, initial: f64) -> Vec<String> {
        let has_memory = self.networks().iter().any(|network| network.model.state_size() > 0);
        let networks = has_memory.then(|| match initial {
            0.0 => "Each network starts in its start state, or at its rest.".into(),
            size => format!(
                "Every state of a network starts uniformly random within {size} of its start \
                 state, or of its rest."
            ),
        });
        let integrator = self.substeps().map(|substeps| {
            format!(
                "Rates are integrated with {substeps} Runge-Kutta step(s) in each step of {} s. \
                 Nothing is judged between two steps.",
                self.description.sample_time
            )
        });
        let plants = self.externals().iter().map(|External { name, behaviour, .. }| {
            let Behaviour::Plant { plant, rest } = behaviour else { return None };
            let rest: Vec<_> = rest.iter().map(f64::to_string).collect();
            let limits = plant.input_limits().iter().map(|[low, high]| format!("{low} to {high}"));
            Some(format!(
                "{name} is the reference plant {}, which starts at rest under the input {}. A \
                 scenario that drives it outside {}, where its equations hold, is a violation.",
                plant.name(),
                rest.join(", "),
                limits.collect::<Vec<_>>().join(", ")
            ))
        });
        let running = [networks, integrator].into_iter().chain(plants).flatten();
        self.conditions().into_iter().chain(running).collect()
    }

    /// Lists the quantities for whose meaning there are `words`.
    fn sentence(&self, label: &str, words: &dyn Fn(&Meaning) -> Option<String>) -> Option<String> {
        let quantities = self.description.quantities.iter();
        let mut described = quantities
            .filter_map(|it| Some(format!("{} is {}", it.name.text, words(&it.meaning)?)));
        let mut listed: Vec<_> = described.by_ref().take(LISTED).collect();
        let more = Some(described.count()).filter(|&more| more > 0);
        listed.extend(more.map(|more| format!("and {more} more are as the file says")));
        (!listed.is_empty()).then(|| format!("{label}: {}.", listed.join("; ")))
    }

    /// Reasons to think that a network is not run as it was meant to be.
    pub fn doubts(&self) -> Vec<String> {
        let of_network = |Network { name, model, every, .. }: &Network| {
            let period = f64::from(*every) * self.description.sample_time;
            let own = model.sample_time.filter(|own| (own - period).abs() > SAME_TIME * period);
            let timing = own.map(|own| {
                format!(
                    "the network {name} was made for steps of {} s, but the loop runs it every {} s",
                    rounded(own, 6),
                    rounded(period, 6)
                )
            });
            let window = model.window_doubt().map(|_| {
                format!(
                    "the network {name} is run as a stream, but may be meant for windows; say \
                     which with window = W, or window = 0, in [networks.{name}]"
                )
            });
            let fit =
                model.poor_fit_warning().map(|poor| format!("the network {name} has a {poor}"));
            [timing, window, fit]
        };
        self.networks().iter().flat_map(of_network).flatten().collect()
    }

    /// The warnings for networks that are driven too far, given the `ranges` of all outputs.
    pub(crate) fn range_doubts(&self, ranges: &[[f64; 2]]) -> Vec<String> {
        let probed = self.probes.iter().zip(ranges.iter().skip(self.named_outputs()));
        let is_outside = |normalised: f64| normalised.is_finite() && normalised.abs() > OUTSIDE;
        let outside = probed
            .filter(|(input, ends)| ends.iter().any(|&end| is_outside(input.normalised(end))));
        let doubts = outside.map(|(input, ends)| {
            let [low, high] = ends.map(|end| rounded(end, 4));
            let [least, most] = [-1.0, 1.0].map(|end| rounded(input.physical(end), 4));
            format!(
                "the loop drives {} from {low} to {high}, outside the {least} to {most} that the \
                 network is scaled for, where it may not have been trained",
                input.name
            )
        });
        doubts.collect()
    }

    /// Which name overflows, or is no number, at this `step` of the scenario `index`, if any is.
    pub(crate) fn overflow(&self, scenarios: &Scenarios, index: u64, step: u32) -> Option<String> {
        let [_, outputs] = self.scenario(scenarios, index).nth(step as usize)?;
        let size = |value: f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
        // Of several, the one that was computed first is the cause.
        let named =
            outputs.into_iter().zip(self.interface().outputs).zip(&self.program.channels[1]);
        let ((value, channel), _) = named.max_by(|((a, _), first), ((b, _), second)| {
            size(*a).total_cmp(&size(*b)).then(second.cmp(first))
        })?;
        // The peak is a sum of squares, which overflows before any of its terms does.
        if size(value) < f64::MAX.sqrt() / MAX_NAMES as f64 {
            return None;
        }
        let fate = if value.is_nan() { "is not a number" } else { "overflows" };
        Some(format!("{} {fate} at step {step} of scenario {index}; see the witness", channel.name))
    }
}
