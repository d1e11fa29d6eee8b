//! Wirings with one activation between all their dense layers.
//!
//! Most deep networks are like that, but each activation adds to a wiring's cost, so the search of
//! a large network runs out of work before it reaches them.

use lstmcert_engine::model::Activation::{Elu, Relu, Sigmoid, Tanh};

use super::evaluator::Evaluator;
use super::evidence::{Evidence, Trial};
use super::plan::{Plan, Step};
use super::unwired::{NamedLayer, UnwiredNetwork};
use crate::stage::Function;

/// How many of the nearest wirings, and how many of the simplest, are varied.
const VARIED: usize = 8;

/// The untried variants of the likeliest wirings in `evidence`, each at this `cost`.
pub(super) fn variants(evidence: &Evidence, cost: u32, mut evaluator: Evaluator) -> Vec<Trial> {
    let mut variants: Vec<Trial> = Vec::new();
    for base in evidence.nearest(VARIED).into_iter().chain(evidence.trials().iter().take(VARIED)) {
        for activation in [Relu, Elu, Tanh, Sigmoid] {
            let plan = throughout(evaluator.network, &base.plan, Function::Plain(activation));
            let is_tried = evidence.trials().iter().chain(&variants).any(|it| it.plan == plan);
            if !is_tried && !evaluator.is_spent() {
                let error = evaluator.error(&plan, base.order);
                variants.push(Trial { plan, cost, error, ..*base });
            }
        }
    }
    variants
}

/// `plan` with just `function` between any two dense layers that follow each other.
fn throughout(network: &UnwiredNetwork, plan: &Plan, function: Function) -> Plan {
    let is_dense = |step: &Step| match step {
        Step::Layer(name, _) => network.layer(name).is_ok_and(NamedLayer::is_dense),
        _ => false,
    };
    let mut steps: Vec<Step> = Vec::new();
    for step in &plan.0 {
        let previous = steps.iter().rposition(|it| !matches!(it, Step::Activation(_)));
        if let Some(previous) = previous.filter(|&at| is_dense(step) && is_dense(&steps[at])) {
            steps.truncate(previous + 1);
            steps.push(Step::Activation(function));
        }
        steps.push(step.clone());
    }
    Plan(steps)
}
