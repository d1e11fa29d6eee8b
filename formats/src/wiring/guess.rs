//! The wiring that names and shapes suggest, where they leave one.

use std::fmt;

use lstmcert_engine::model::Activation;
use lstmcert_engine::setting::{CHECK, HEAD_ACTIVATIONS, WEIGHTS, WIRING};

use super::names::{mentions, numbered};
use super::order::{Order, regular_orders};
use super::plan::{Plan, Step};
use super::unwired::{NamedLayer, UnwiredNetwork};
use crate::error::{Fault, Result, bail, ensure, fault, listed, quoted};
use crate::stage::{Function, SUPPORTED};

/// What to do where the names and shapes leave the wiring open.
struct WayOut;

impl fmt::Display for WayOut {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "`lstmcert import {CHECK}=RUN.csv` finds the wiring from a recorded run, and {WIRING} \
             states it"
        )
    }
}

/// `stated` is the activation after each dense layer.
pub(crate) fn guess(network: &UnwiredNetwork, stated: Option<&[Activation]>) -> Result<Plan> {
    check_one_network(network)?;
    let order = one_order(network)?;
    check_nothing_is_open(network, stated.unwrap_or_default())?;
    check_stated(network, stated)?;
    let layers: Vec<&NamedLayer> =
        order.layers.iter().map(|&layer| &network.layers[layer]).collect();
    let activations = activations(&layers, stated)?;
    let steps = layers.iter().zip(activations).flat_map(|(layer, activation)| {
        let bend = activation.filter(|&it| it != Function::LINEAR).map(Step::Activation);
        [Step::layer(&layer.name)].into_iter().chain(bend)
    });
    Ok(Plan(steps.collect()))
}

/// Refuses recurrent modules that are versions of each other, or halves with a wiring of their own.
fn check_one_network(network: &UnwiredNetwork) -> Result<()> {
    let modules: Vec<&str> =
        network.layers.iter().filter(|it| it.is_recurrent()).map(|it| &*it.name).collect();
    let role = |name: &str| {
        let parent = name.rsplit_once('.').map_or("", |(parent, _)| parent);
        (numbered(parent).0, mentions(name, "dec decoder ema swa target backward bwd reverse"))
    };
    ensure!(
        modules.iter().all(|name| role(name) == role(modules[0])),
        Ambiguous,
        "has recurrent modules that may not be one stack: {}. If they are versions of one network, \
         pick one with {WEIGHTS}=PREFIX. Otherwise {WayOut}",
        listed(modules)
    );
    Ok(())
}

fn one_order(network: &UnwiredNetwork) -> Result<Order> {
    let open = |example: String| {
        let shapes = shapes(network);
        fault!(Ambiguous, "the layers {shapes} fit in more than one order{example}; {WayOut}")
    };
    let mut orders = regular_orders(network).ok_or_else(|| open(String::new()))?;
    orders.retain(|order| order.is_plausible);
    orders.sort_by_key(|order| order.cost);
    match &orders[..] {
        [] => Err(no_chain(network)),
        [first, second, ..] if first.cost == second.cost => Err(open(format!(
            ", such as {} and {}",
            first.bare_plan(network),
            second.bare_plan(network)
        ))),
        [first, ..] => Ok(first.clone()),
    }
}

/// The refusal of layers that do not all fit together.
pub(crate) fn no_chain(network: &UnwiredNetwork) -> Fault {
    fault!(
        Unsupported,
        "the layers {} do not form one chain; {SUPPORTED}. If the network leaves some of them \
         unused, {WayOut}",
        shapes(network)
    )
}

fn shapes(network: &UnwiredNetwork) -> String {
    listed(network.layers.iter().map(|layer| {
        let (inputs, outputs) = layer.body.widths();
        format!("{} ({inputs} to {outputs})", layer.name)
    }))
}

fn check_nothing_is_open(network: &UnwiredNetwork, stated: &[Activation]) -> Result<()> {
    ensure!(
        !network.needs_run,
        Ambiguous,
        "holds Keras weights alone, which do not show the layers' activations. Save the whole \
         model with model.save(\"model.keras\"), or else {WayOut}"
    );
    let spares = listed(network.spares.iter().filter(|it| !it.is_beside).map(|it| &it.name));
    let is_stated = |name: &String| stated.iter().any(|activation| activation.name() == name);
    let operations = listed(network.operations.iter().filter(|name| !is_stated(name)));
    let of_spares = (!spares.is_empty()).then(|| {
        format!("has arrays that belong to no layer, and may be scaling or a start state: {spares}")
    });
    let of_operations = (!operations.is_empty())
        .then(|| format!("applies {operations}, and lstmcert runs no code to see where"));
    let reasons: Vec<String> = of_spares.into_iter().chain(of_operations).collect();
    ensure!(reasons.is_empty(), Ambiguous, "{}. {WayOut}", reasons.join(". It "));
    Ok(())
}

/// Refuses a list that does not have one activation for each dense layer.
pub(crate) fn check_stated(network: &UnwiredNetwork, stated: Option<&[Activation]>) -> Result<()> {
    let dense: Vec<_> =
        network.layers.iter().filter(|it| it.is_dense()).map(|it| &it.name).collect();
    let (count, given) = (dense.len(), stated.map_or(dense.len(), <[_]>::len));
    ensure!(
        given == count,
        Invalid,
        "{HEAD_ACTIVATIONS} names {given}, but there are {count} dense layers [{}]; give one for \
         each, the last included",
        listed(dense)
    );
    Ok(())
}

/// The activation after each of `layers`.
fn activations(
    layers: &[&NamedLayer],
    stated: Option<&[Activation]>,
) -> Result<Vec<Option<Function>>> {
    let mut after: Vec<_> = layers.iter().map(|layer| layer.then).collect();
    let dense: Vec<usize> = (0..layers.len()).filter(|&at| layers[at].is_dense()).collect();
    for (number, &at) in dense.iter().enumerate() {
        let has_norm = layers.get(at + 1).is_some_and(|next| next.is_norm());
        let shown = (at..=at + usize::from(has_norm)).find(|&place| after[place].is_some());
        match stated.map(|stated| stated[number]) {
            Some(activation) if has_norm && shown.is_none() && activation != Activation::Linear => {
                let (name, layer) = (activation.name(), quoted(&layers[at].name));
                bail!(
                    Ambiguous,
                    "the {name} after {layer} may come before or after its normalisation; {WayOut}"
                )
            }
            Some(activation) => after[shown.unwrap_or(at)] = Some(Function::Plain(activation)),
            None => {
                ensure!(
                    shown.is_some() || number + 1 == dense.len(),
                    Ambiguous,
                    "has {} dense layers ({}), and weights do not show the activation after each. \
                 State them, as in {HEAD_ACTIVATIONS}={}linear, or else {WayOut}",
                    dense.len(),
                    listed(dense.iter().map(|&at| &layers[at].name)),
                    "relu,".repeat(dense.len() - 1)
                );
            }
        }
    }
    Ok(after)
}
