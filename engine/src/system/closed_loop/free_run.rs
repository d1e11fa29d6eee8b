//! A forecaster that runs on its own predictions.
//!
//! This is shorthand for a closed loop around one network. It keeps the model's channels, in their
//! normalised units, and the scenarios that the model would meet alone.

use std::fmt;

use super::definition::ClosedLoop;
use super::description::{Description, Equation, Meaning, Mistake, Network, Port, Quantity, Text};
use crate::decimal::rounded;
use crate::error::ensure;
use crate::formula::unknown_name;
use crate::model::{Channel, Interface};
use crate::reference::State;
use crate::scenario::Excitation;
use crate::setting::{FEEDBACK, HORIZON};
use crate::{Error, Model};

/// A normalised prediction of this size is far from the data that a model was trained on.
const FAR: f64 = 4.0;

/// An output that becomes an input, both by their places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Feedback {
    /// The prediction.
    pub output: usize,
    /// The input that takes its physical value.
    pub input: usize,
}

impl Feedback {
    /// Reads `OUTPUT=INPUT`. Either name may hold `=` too.
    fn parse(text: &str, model: &Model) -> Result<Self, Error> {
        let pair = |(at, _)| -> Result<Self, Error> {
            let output = place("output", &text[..at], &model.outputs)?;
            Ok(Self { output, input: place("input", &text[at + 1..], &model.inputs)? })
        };
        let readings = text.match_indices('=').map(pair);
        readings.reduce(|first, next| first.or(next)).unwrap_or_else(|| {
            Err(Error::new(format!("{FEEDBACK} takes OUTPUT=INPUT, and not {text:?}")))
        })
    }
}

fn place(role: &str, name: &str, channels: &[Channel]) -> Result<usize, Error> {
    let names: Vec<&str> = channels.iter().map(|channel| channel.name.as_str()).collect();
    names.iter().position(|known| known.trim() == name.trim()).ok_or_else(|| {
        let problem = unknown_name(name.trim(), &names);
        Error::new(format!("{FEEDBACK} takes OUTPUT=INPUT, and among the {role}s {problem}"))
    })
}

/// A model, some of whose inputs are its own outputs.
#[derive(Debug)]
pub struct FreeRun {
    model: Model,
    /// In the order of the inputs.
    feedback: Vec<Feedback>,
    pub(crate) closed_loop: ClosedLoop,
}

impl FreeRun {
    /// Closes `model` with `pairs` of names, each written as `OUTPUT=INPUT`.
    pub fn named(model: Model, pairs: &[String]) -> Result<Self, Error> {
        let feedback = pairs.iter().map(|pair| Feedback::parse(pair, &model));
        let feedback = feedback.collect::<Result<_, _>>()?;
        Self::new(model, feedback)
    }

    /// Closes `model` with this `feedback`.
    pub fn new(model: Model, mut feedback: Vec<Feedback>) -> Result<Self, Error> {
        let exists =
            |it: &Feedback| it.output < model.outputs.len() && it.input < model.inputs.len();
        ensure!(feedback.iter().all(exists), "the model lacks a channel that is fed back");
        feedback.sort_by_key(|it| it.input);
        feedback.dedup();
        if let Some(twice) = feedback.windows(2).find(|pair| pair[0].input == pair[1].input) {
            let name = &model.inputs[twice[0].input].name;
            return Err(Error::new(format!("two outputs are fed back to the input {name}")));
        }
        let closed_loop = expand(&model, &feedback)?;
        Ok(Self { model, feedback, closed_loop })
    }

    /// The network.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// What is fed back, in the order of the inputs.
    pub fn feedback(&self) -> &[Feedback] {
        &self.feedback
    }

    /// The same as channels: each output with its input.
    pub fn pairs(&self) -> impl Iterator<Item = [&Channel; 2]> {
        let (outputs, inputs) = (&self.model.outputs, &self.model.inputs);
        self.feedback.iter().map(move |it| [&outputs[it.output], &inputs[it.input]])
    }

    /// Whether the `input` in this place takes an output.
    pub fn feeds(&self, input: usize) -> bool {
        self.feedback.iter().any(|it| it.input == input)
    }

    /// The steps from an output to the input that takes it: 1, or 0 if the model is strictly proper.
    pub fn lag(&self) -> usize {
        lag(&self.closed_loop.networks()[0])
    }

    /// The first steps, at which there is no prediction yet and every input is given.
    pub fn given_steps(&self) -> usize {
        given_steps(&self.closed_loop.networks()[0])
    }

    /// The model's own. One window would feed nothing back, so a scenario is as long as a stream's.
    pub(crate) fn interface(&self) -> Interface<'_> {
        let interface = self.model.interface();
        let steps = |window: usize| Excitation::default().horizon.max(2 * window as u32);
        Interface { horizon: interface.window.map(steps), ..interface }
    }

    /// Refuses a `horizon` within which no prediction could affect another.
    pub(crate) fn admit(&self, horizon: u32) -> Result<(), Error> {
        let first = self.model.usage.window().unwrap_or(1);
        ensure!(
            horizon as usize > first,
            "within {horizon} step(s) no prediction is fed back; give a {HORIZON} above {first}"
        );
        Ok(())
    }

    /// Runs the model from `state` in plain `f64`. Each call takes the normalised inputs that are
    /// given for the next step, and returns its normalised outputs. From
    /// [`given_steps`](Self::given_steps) on, those that are fed back are not read.
    ///
    /// # Panics
    /// If `state` does not have the model's shape.
    pub fn stepper(&self, state: State) -> impl FnMut(&[f64]) -> Vec<f64> {
        self.closed_loop.stepper(state)
    }

    /// Whether an input that is still drawn seems to be one of the outputs, and which.
    pub(crate) fn own_output(&self) -> Option<(&Channel, &Channel)> {
        let (interface, inputs) = (self.model.interface(), self.model.inputs.chunks(1));
        let mut drawn = inputs.enumerate().filter(|&(place, _)| !self.feeds(place));
        drawn.find_map(|(_, inputs)| Interface { inputs, ..interface }.own_output())
    }

    /// What is fed back, and from when, in a sentence.
    pub fn premise(&self) -> String {
        let when = if self.lag() == 0 { "the same step" } else { "the step before" };
        let pair = |[output, input]: [&Channel; 2]| {
            format!("the input {} is the output {} of {when}", input.name, output.name)
        };
        let pairs = self.pairs().map(pair).collect::<Vec<_>>().join(", and ");
        match self.given_steps() {
            0 => format!("The model runs on its own predictions: {pairs}, and is never drawn."),
            first => format!(
                "The model runs on its own predictions: from step {first} on, {pairs}. Only before \
                 that is it drawn."
            ),
        }
    }

    /// The warnings for inputs that the predictions drive too far, given the outputs' `ranges`.
    pub(crate) fn range_doubts(&self, ranges: &[[f64; 2]]) -> Vec<String> {
        let doubt = |feedback: &Feedback| {
            let (input, ends) = (&self.model.inputs[feedback.input], ranges[feedback.output]);
            let is_far = |&end: &f64| end.is_finite() && input.normalised(end).abs() > FAR;
            let [low, high] = ends.map(|end| rounded(end, 4));
            let [least, most] = [-1.0, 1.0].map(|end| rounded(input.physical(end), 4));
            ends.iter().any(is_far).then(|| {
                format!(
                    "the predictions drive the input {} from {low} to {high}, far outside the \
                     {least} to {most} that the model is scaled for",
                    input.name
                )
            })
        };
        self.feedback.iter().filter_map(doubt).collect()
    }
}

impl fmt::Display for FreeRun {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}; run on its own predictions", self.model)
    }
}

fn lag(network: &Network) -> usize {
    network.waits_for_input().into()
}

/// The first prediction is that of the first step, or of the last step of the first window.
fn given_steps(network: &Network) -> usize {
    network.model.usage.window().unwrap_or(1) - 1 + lag(network)
}

/// The loop in which `drawn0`, `drawn1` and so on are the model's inputs as they would be without
/// feedback, `y0` and so on are its outputs, and `fed0` and so on are what is fed back.
fn expand(model: &Model, feedback: &[Feedback]) -> Result<ClosedLoop, Error> {
    let text = |text: String| Text { text, span: 0..0 };
    let refusal = |mistake: Mistake| Error::new(mistake.problem);
    let equation = |written: String| Equation::parse(&text(written)).map_err(refusal);
    let mut network =
        Network { name: String::new(), model: unscaled(model)?, inputs: Vec::new(), every: 1 };

    let mut quantities = Vec::new();
    let mut define = |name: String, meaning| {
        quantities.push(Quantity { name: text(name), meaning });
        quantities.len() - 1
    };
    let drawn = (0..model.inputs.len()).map(|at| define(format!("drawn{at}"), Meaning::ModelInput));
    let mut inputs: Vec<usize> = drawn.collect();
    let outputs = (0..model.outputs.len())
        .map(|output| define(format!("y{output}"), Meaning::Network(Port { block: 0, output })));
    let outputs: Vec<usize> = outputs.collect();
    for &Feedback { output, input } in feedback {
        let (from, to) = (&model.outputs[output], &model.inputs[input]);
        let (gain, offset) = (from.scale / to.scale, to.normalised(from.center));
        let value = match [gain, offset] == [1.0, 0.0] {
            true => format!("y{output}"),
            false => format!("{gain:e} * y{output} + ({offset:e})"),
        };
        let fed = match (given_steps(&network), lag(&network)) {
            (first, lag) if first == lag => format!("delay({value}, {lag}, drawn{input})"),
            (first, lag) => format!("if(step < {first}, drawn{input}, delay({value}, {lag}, 0))"),
        };
        inputs[input] = define(format!("fed{input}"), Meaning::Signal(equation(fed)?));
    }
    let applied = inputs.iter().map(|&place| equation(quantities[place].name.text.clone()));
    network.inputs = applied.collect::<Result<_, _>>()?;

    let mut description = Description::new(String::new(), model.sample_time.unwrap_or(1.0), 1);
    description.quantities = quantities;
    description.networks.push(network);
    let closed_loop = ClosedLoop::new(description).map_err(refusal)?;
    Ok(closed_loop.showing([inputs, outputs], [model.inputs.clone(), model.outputs.clone()]))
}

/// The same network, which takes and gives normalised values.
fn unscaled(model: &Model) -> Result<Model, Error> {
    let mut parts = model.clone().into_parts();
    for channel in parts.inputs.iter_mut().chain(&mut parts.outputs) {
        channel.center = 0.0;
        channel.scale = 1.0;
    }
    Model::new(parts).map_err(|error| Error::new(error.to_string()))
}
