//! A network's layers, in the order in which a signal passes them.

use super::layer::Layer;
use crate::error::{Result, bail, ensure, fault, listed, quoted};
use crate::matlab::{Fields, Object, Tabular, Value};
use crate::stage::MAX_STAGES;

const CHAIN: &str = "lstmcert reads a MATLAB network whose layers form one chain";

pub(super) struct Graph<'a> {
    pub(super) layers: Vec<Layer<'a>>,
    /// What a recorded run has yet to confirm.
    pub(super) doubt: Option<String>,
}

pub(super) fn read(Object { class, fields }: &Object) -> Result<Graph<'_>> {
    let (holder, graph) = layer_graph(fields).ok_or_else(|| {
        fault!(
            Unsupported,
            "is a {class} that was saved in a form that lstmcert does not know, with {}; export it \
             with exportONNXNetwork(net, \"model.onnx\")",
            listed(fields.iter().map(|(name, _)| name))
        )
    })?;
    let mut layers = layers(graph.get("Layers"))?;
    if &**class != "SeriesNetwork" {
        let connections = connections(graph.get("Connections"))?;
        layers = in_order(layers, &connections)?;
    }
    let is_initialised = fields.get("Initialized").scalar() != Some(0.0);
    ensure!(is_initialised, Invalid, "is not initialised; save it after training");
    check_outputs(fields.get("OutputNames"), &layers)?;

    let known = ["Version", "Layers", "Connections", "Initialized", "OutputNames", holder];
    let is_unread = |(name, value): &(&str, &Value)| !known.contains(name) && !value.is_empty();
    let unread = listed(fields.iter().filter(is_unread).map(|(name, _)| name));
    let doubt = match (&**class, unread.is_empty()) {
        (_, false) => Some(format!("that this {class} is just its layers: {unread} is not read")),
        ("dlnetwork", true) => Some("how this dlnetwork is read".into()),
        _ => None,
    };
    Ok(Graph { layers, doubt })
}

/// The fields that list the layers: the network's own, or those of its one layer graph. That comes
/// with the name of the field that holds it.
fn layer_graph(network: &Fields) -> Option<(&str, &Fields)> {
    let has_layers = |fields: &Fields| !fields.get("Layers").is_empty();
    if has_layers(network) {
        return Some(("Layers", network));
    }
    let inner = network.iter().filter_map(|(name, value)| Some((name, value.fields()?)));
    let mut graphs = inner.filter(|(_, fields)| has_layers(fields));
    graphs.next().filter(|_| graphs.next().is_none())
}

fn layers(array: &Value) -> Result<Vec<Layer<'_>>> {
    let mut layers = Vec::new();
    for cell in array.cells() {
        let Value::Objects(objects) = cell else {
            bail!(Invalid, "has {} in the place of its layers", quoted(cell.kind()))
        };
        for object in objects {
            ensure!(layers.len() < MAX_STAGES, TooLarge, "has more than {MAX_STAGES} layers");
            layers.push(Layer::new(object, layers.len() + 1)?);
        }
    }
    Ok(layers)
}

/// The source and the destination of each connection.
fn connections(table: &Value) -> Result<Vec<(String, String)>> {
    let read = || {
        let table = Tabular::of(table.object()?).ok()?;
        let [sources, destinations] = ["Source", "Destination"].map(|it| table.get(it)?.texts());
        Some(sources?.into_iter().zip(destinations?).collect())
    };
    read().ok_or_else(|| fault!(Unsupported, "its Connections cannot be read"))
}

fn in_order<'a>(
    layers: Vec<Layer<'a>>,
    connections: &[(String, String)],
) -> Result<Vec<Layer<'a>>> {
    let (mut next, mut is_fed) = (vec![None; layers.len()], vec![false; layers.len()]);
    for (source, destination) in connections {
        let from = position(&layers, source, "/out")?;
        let to = position(&layers, destination, "/in")?;
        ensure!(next[from].is_none(), Unsupported, "branches after {}; {CHAIN}", quoted(source));
        ensure!(!is_fed[to], Unsupported, "joins two paths at {}; {CHAIN}", quoted(destination));
        (next[from], is_fed[to]) = (Some(to), true);
    }
    // No layer is fed twice and the first is not fed at all, so the walk cannot go round.
    let first = is_fed.iter().position(|&is_fed| !is_fed);
    let order: Vec<usize> = std::iter::successors(first, |&at| next[at]).collect();
    if let Some(apart) = (0..layers.len()).find(|at| !order.contains(at)) {
        bail!(Unsupported, "{} is on a path of its own; {CHAIN}", quoted(&layers[apart].name));
    }
    Ok(order.into_iter().map(|at| layers[at].clone()).collect())
}

/// The layer that `end` of a connection names, with or without its main `port`.
fn position(layers: &[Layer<'_>], end: &str, port: &str) -> Result<usize> {
    let is_named =
        |layer: &Layer<'_>| [Some(end), end.strip_suffix(port)].contains(&Some(&layer.name));
    layers.iter().position(is_named).ok_or_else(|| {
        fault!(Unsupported, "uses {}, which is not a layer's main port; {CHAIN}", quoted(end))
    })
}

/// A `dlnetwork` can be told to return any layer's output, or several.
fn check_outputs(stated: &Value, layers: &[Layer<'_>]) -> Result<()> {
    let names =
        stated.texts().ok_or_else(|| fault!(Unsupported, "its OutputNames cannot be read"))?;
    let is_last =
        |name: &String| position(layers, name, "/out").is_ok_and(|at| at + 1 == layers.len());
    ensure!(
        names.iter().all(is_last),
        Unsupported,
        "has the OutputNames {}; only the last layer's output is modelled",
        listed(&names)
    );
    Ok(())
}
