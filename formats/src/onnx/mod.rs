//! ONNX graphs, in and out.
//!
//! A graph is read by running it in the abstract. Whatever does not depend on the inputs' values
//! is evaluated. Whatever does is a [`Signal`], which collects the stages that it has passed and
//! keeps track of its time, batch and feature axes. A size that the file leaves open gets a
//! stand-in; the graph is run with two sets of them, and must be the same network for both.

mod constant;
mod data_path;
mod export;
mod labels;
mod lstm;
mod node;
mod proto;
mod shape;
mod signal;
mod stored;
#[cfg(test)]
mod tests;
mod walk;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use lstmcert_engine::model::{Parts, Usage};

use crate::error::{Result, bail, ensure, fault, listed, quoted};
use crate::stage::{self, SUPPORTED};
use node::Value;
use proto::{Dimension, GraphProto, ValueInfoProto};
use signal::{Kind, Role, Signal};
use walk::Walk;

pub use export::{ExportError, model_to_onnx};

/// Sizes for open axes. Distinct primes, so that no two axes can be taken for each other.
const STAND_INS: [[usize; 4]; 2] = [[5, 7, 11, 13], [17, 19, 23, 29]];
/// Before this operator set, broadcasting and the LSTM had other rules.
const OLDEST_OPERATOR_SET: i64 = 7;

pub(crate) fn read(bytes: &[u8], folder: &Path) -> Result<Parts> {
    let model = proto::decode(bytes)?;
    let version =
        model.opset_import.iter().find(|set| ["", "ai.onnx"].contains(&set.domain.as_str()));
    let (Some(graph), Some(version)) = (&model.graph, version.map(|set| set.version)) else {
        bail!(Invalid, "is truncated or not ONNX: it lacks a graph or an operator set")
    };
    ensure!(
        version >= OLDEST_OPERATOR_SET,
        Unsupported,
        "uses operator set {version}; export it with {OLDEST_OPERATOR_SET} or later"
    );
    check_recurrent(graph)?;

    let output = trace(graph, folder, STAND_INS[0])?;
    ensure!(
        output.stages == trace(graph, folder, STAND_INS[1])?.stages,
        Unsupported,
        "computes another function for each sequence length or batch size; {SUPPORTED}"
    );
    let mut parts = stage::assemble(output.stages.iter().map(|stage| &**stage))?;
    let time = output.time.unwrap_or_default();
    if output.given_state {
        parts.assumptions.push(
            "The graph takes its initial states as inputs. Each call is assumed to be given the \
             final states of the call before."
                .into(),
        );
    }
    let every_step = output.axes.iter().flatten().any(|factor| factor.role == Role::Time);
    parts.usage = match () {
        _ if output.given_state || every_step => Usage::Stream,
        _ if time.iter().any(|factor| factor.open) => Usage::LastStep,
        _ => Usage::of_window(signal::size(&time)),
    };
    labels::restore(&model.metadata_props, &mut parts);
    Ok(parts)
}

/// Without an LSTM node, says what stands in its place.
fn check_recurrent(graph: &GraphProto) -> Result<()> {
    if graph.node.iter().any(|node| node.op_type == "LSTM") {
        return Ok(());
    }
    let is_recurrent =
        |name: &str| ["LSTM", "GRU", "RNN", "Loop", "Scan"].iter().any(|word| name.contains(word));
    let suspects =
        graph.node.iter().filter(|node| is_recurrent(&node.op_type) || !node.domain.is_empty());
    for node in suspects {
        node::check_known(node).map_err(|fault| fault.at(walk::describe(node)))?;
    }
    bail!(
        Unsupported,
        "has no LSTM operator. If its cells were unrolled, as nn.LSTMCell is, give the PyTorch \
         or Keras file; {SUPPORTED}"
    )
}

/// The graph's one output, when its open sizes are `stand_ins`.
fn trace(graph: &GraphProto, folder: &Path, stand_ins: [usize; 4]) -> Result<Signal> {
    let stored: HashSet<&str> =
        graph.initializer.iter().map(|stored| stored.name.as_str()).collect();
    let mut sizes = OpenSizes { stand_ins, named: HashMap::new(), features: input_features(graph) };
    let inputs = graph.input.iter().filter(|input| !stored.contains(input.name.as_str()));
    let inputs = inputs.enumerate().map(|(source, input)| {
        let signal = sizes
            .signal(source, input)
            .map_err(|fault| fault.at(format!("input {}", quoted(&input.name))));
        (input.name.as_str(), signal.map(Value::Signal))
    });
    let outputs = Walk::new(folder, inputs).outputs(graph)?;
    let is_joined =
        |value: &Value| matches!(value, Value::States { layers, .. } if layers.len() > 1);
    ensure!(
        !outputs.iter().any(is_joined)
            || outputs.iter().any(|value| matches!(value, Value::Signal(_))),
        Unsupported,
        "has only the joined states of several layers as its output; export it with one prediction"
    );
    let signals: Vec<Signal> = outputs
        .into_iter()
        .flat_map(|value| match value {
            Value::Constant(_) => Vec::new(),
            Value::Signal(signal) => vec![signal],
            Value::States { layers, .. } => layers,
        })
        .collect();

    let main =
        signals.iter().max_by_key(|signal| (signal.kind != Kind::CellState, signal.stages.len()));
    let main = main.ok_or_else(|| fault!(Invalid, "has no output that depends on its inputs"))?;
    main.check_usable().map_err(|fault| fault.at("the graph's output"))?;
    let is_same = |other: &Signal| other.stages.len() == main.stages.len();
    let is_state = |other: &Signal| matches!(other.kind, Kind::HiddenState | Kind::CellState);
    ensure!(
        signals.iter().all(|other| other.leads_to(main) && (is_state(other) || is_same(other))),
        Ambiguous,
        "has the outputs {}, which are not one prediction and the LSTM's final states; export it \
         with one",
        listed(graph.output.iter().map(|output| &output.name))
    );
    let is_padded = main.axes.iter().flatten().any(|factor| factor.role == Role::PaddedTime);
    ensure!(!is_padded, Unsupported, "pads its output in time (Pad); {SUPPORTED}");
    Ok(main.clone())
}

/// The number of features that the first LSTM takes, if its weights are stored as they are used.
fn input_features(graph: &GraphProto) -> Option<i64> {
    let weights = graph.node.iter().find(|node| node.op_type == "LSTM")?.input.get(1)?;
    graph.initializer.iter().find(|stored| stored.name == *weights)?.dims.last().copied()
}

struct OpenSizes<'a> {
    stand_ins: [usize; 4],
    /// Axes with one name have one size.
    named: HashMap<&'a str, usize>,
    /// For a last axis that is left open.
    features: Option<i64>,
}

impl<'a> OpenSizes<'a> {
    fn signal(&mut self, source: usize, input: &'a ValueInfoProto) -> Result<Signal> {
        static UNSTATED: [Dimension; 3] =
            [const { Dimension { dim_value: None, dim_param: None } }; 3];
        let stated = input.kind.as_ref().and_then(|kind| kind.tensor_type.as_ref()?.shape.as_ref());
        let dimensions = stated.map_or(&UNSTATED[..], |shape| &shape.dim);
        let mut size = |(at, dimension): (usize, &'a Dimension)| {
            let fixed = dimension.dim_value.filter(|&size| size > 0);
            let fixed = fixed.or(self.features.filter(|&size| at == 2 && size > 0));
            let own = self.stand_ins[at % self.stand_ins.len()];
            let name = dimension.dim_param.as_deref().filter(|name| !name.is_empty());
            let open = name.map_or(own, |name| *self.named.entry(name).or_insert(own));
            (fixed.unwrap_or(open as i64), fixed.is_none())
        };
        let (sizes, open): (Vec<i64>, Vec<bool>) =
            dimensions.iter().enumerate().map(&mut size).unzip();
        let axes = shape::sizes(&sizes)?.into_iter().zip(open).enumerate();
        Ok(Signal::input(
            source,
            axes.map(|(at, (size, open))| signal::axis(Role::Undecided(at), size, open)).collect(),
        ))
    }
}
