//! A plan as a model, and as the sentences that its certificates repeat.

use lstmcert_engine::model::{Activation, Parts};
use lstmcert_engine::setting::WIRING;

use super::operation::Operation;
use super::plan::{Cells, Operator, Plan, Step};
use super::unwired::{NamedLayer, UnwiredNetwork};
use crate::error::{Result, ensure, listed, quoted};
use crate::stage::{self, MAX_STAGES};

/// `Wiring::implied_by` knows a model of version 1 by this start of its assumption.
const WEIGHTS_ALONE: &str = "The file holds only weights.";

pub(crate) fn build(network: &UnwiredNetwork, Plan(steps): &Plan) -> Result<Parts> {
    ensure!(steps.len() <= MAX_STAGES, TooLarge, "{WIRING} has more than {MAX_STAGES} steps");
    let mut stages = Vec::new();
    for (at, step) in steps.iter().enumerate() {
        stages.extend(Operation::of(network, &steps[..at], step)?.stages());
    }
    let mut parts = stage::assemble(stages.iter())?;
    parts.assumptions.extend(network.narrow_type.map(|name| {
        format!(
            "The weights are stored in {name}. If the network computes in that 16-bit arithmetic, \
             it can differ from the exact one that is certified by much more than the printed \
             rounding."
        )
    }));
    Ok(parts)
}

/// The sentences for a plan that nothing confirms.
pub(crate) fn assumption(network: &UnwiredNetwork, plan: &Plan) -> String {
    let mut text = format!(
        "{WEIGHTS_ALONE} The network is assumed to be {}, with no other activation, scaling or \
         connection in its code.{}",
        in_words(network, plan),
        left_out(network, plan)
    );
    let is_bent = plan.0.iter().any(|step| matches!(step, Step::Activation(_)));
    if !network.hints.is_empty() && !is_bent {
        text +=
            &format!(" Its modules {} have no weights, and are left out.", listed(&network.hints));
    }
    text
}

/// The sentences for the one plan that reproduces a recorded run.
pub(crate) fn confirmation(network: &UnwiredNetwork, plan: &Plan) -> String {
    format!(
        "{WEIGHTS_ALONE} The network is taken to be {}, which reproduces a recorded run.{}",
        in_words(network, plan),
        left_out(network, plan)
    )
}

fn left_out(network: &UnwiredNetwork, Plan(steps): &Plan) -> String {
    let layers = network.layers.iter().map(|layer| &layer.name);
    let names = layers.chain(network.spares.iter().map(|spare| &spare.name));
    let unused = listed(names.filter(|name| !steps.iter().any(|step| step.uses(name))));
    let mut text = String::new();
    if !unused.is_empty() {
        text += &format!(" It does not use {unused}.");
    }
    if !network.copies.is_empty() {
        text += &format!(" Copies of its layers are left out: {}.", listed(&network.copies));
    }
    text
}

fn in_words(network: &UnwiredNetwork, Plan(steps): &Plan) -> String {
    let (mut phrases, mut rest, mut place) = (Vec::new(), steps.iter().peekable(), "dense");
    if network.layers.iter().any(NamedLayer::is_recurrent) {
        place = "front";
    }
    while let Some(step) = rest.next() {
        let Step::Layer(name, cells) = step else {
            phrases.push(phrase(step));
            continue;
        };
        let Ok(layer) = network.layer(name) else { continue };
        let notes = if layer.is_dense() {
            let next = rest.next_if(|next| matches!(next, Step::Activation(_)));
            let activation = next.map_or(Activation::Linear.name().into(), Step::to_string);
            vec![format!("{activation} {place} layer")]
        } else if layer.is_norm() {
            let epsilon = cells.epsilon.or(layer.statistics.as_ref().map(|it| it.epsilon));
            let epsilon = epsilon.map(|epsilon| format!("eps {epsilon:?}"));
            ["normalisation".into()].into_iter().chain(epsilon).collect()
        } else {
            place = "head";
            let plain = layer.body.cells().find(|cell| cell.gate_activation().is_none());
            settings(cells, plain.map(|cell| cell.activation()))
        };
        let notes =
            if notes.is_empty() { String::new() } else { format!(" ({})", notes.join(", ")) };
        phrases.push(quoted(name) + &notes);
    }
    phrases.join(", then ")
}

/// `open` is the activation of a layer whose kind does not imply one.
fn settings(
    Cells { activation, slope, h0, c0, .. }: &Cells,
    open: Option<Activation>,
) -> Vec<String> {
    let start = |part: &str, array: &String| format!("{part} starts at {}", quoted(array));
    let notes = [
        activation.or(open).map(|activation| format!("{} cells", activation.name())),
        slope.map(|slope| format!("hard sigmoid gates of slope {slope:.3}")),
        h0.as_ref().map(|array| start("h", array)),
        c0.as_ref().map(|array| start("c", array)),
    ];
    notes.into_iter().flatten().collect()
}

fn phrase(step: &Step) -> String {
    match step {
        Step::Scale(operator, array, added) => {
            let words = match operator {
                Operator::Add => "plus",
                Operator::Sub => "minus",
                Operator::Mul => "times",
                Operator::Div => "divided by",
                Operator::MulSqrt => "times the root of",
                Operator::DivSqrt => "divided by the root of",
            };
            match added {
                0.0 => format!("{words} {}", quoted(array)),
                _ => format!("{words} ({} + {added:?})", quoted(array)),
            }
        }
        Step::FromRange(ends) => format!("scaled from the range of {} to [0, 1]", listed(ends)),
        Step::ToRange(ends) => format!("scaled from [0, 1] to the range of {}", listed(ends)),
        Step::Skip(0) => "plus the input".into(),
        Step::Skip(first) => format!("plus the input from number {} on", first + 1),
        Step::SkipThrough(name) => format!("plus {} of the input", quoted(name)),
        Step::Layer(..) | Step::Activation(_) => step.to_string(),
    }
}
