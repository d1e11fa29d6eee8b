//! ONNX graphs, in and out.
//!
//! A graph is read by running it in the abstract. Whatever does not depend on the inputs' values
//! is evaluated. Whatever does is a signal, which keeps track of its time, batch and feature axes
//! and adds to the record of what is done to the features. The network is read off that record.
//!
//! The graph is run for each meaning that its input's axes may have, until one fits. A size that
//! the file leaves open gets a stand-in, and the network must be the same for two sets of them.

mod algebra;
mod arithmetic;
mod builder;
mod cell;
mod constant;
mod export;
mod extent;
mod flow;
mod inputs;
mod labels;
mod looping;
mod movement;
mod network;
mod node;
mod operators;
mod proto;
mod recurrent;
mod shape;
mod signal;
mod stateful;
mod stored;
#[cfg(test)]
mod tests;
mod trace;
mod unrolled;
mod value;
mod walk;

use std::path::Path;

use lstmcert_engine::model::Parts;

use crate::error::{ErrorKind, Result, bail, ensure, fault};
use crate::stage::SUPPORTED;
use inputs::{Inputs, Layout, StandIns};
use network::Network;
use proto::GraphProto;
use walk::Walk;

pub use export::{ExportError, model_to_onnx};
pub use stateful::model_to_stateful_onnx;

/// Distinct primes, so that no two axes can be taken for each other.
const STAND_INS: [StandIns; 2] = [StandIns { time: 7, batch: 5 }, StandIns { time: 19, batch: 17 }];

pub(crate) fn read(bytes: &[u8], folder: &Path) -> Result<Parts> {
    let model = proto::decode(bytes)?;
    let version =
        model.opset_import.iter().find(|set| ["", "ai.onnx"].contains(&set.domain.as_str()));
    let (Some(graph), Some(version)) = (&model.graph, version.map(|set| set.version)) else {
        bail!(Invalid, "is truncated or not ONNX: it lacks a graph or an operator set")
    };
    operators::check_version(graph, version)?;
    // A well-known layer says more than whatever goes wrong around it.
    let mut parts = read_graph(graph, folder)
        .map_err(|fault| operators::well_known_refusal(graph).unwrap_or(fault))?;
    labels::restore(&model.metadata_props, &mut parts);
    Ok(parts)
}

fn read_graph(graph: &GraphProto, folder: &Path) -> Result<Parts> {
    let inputs = Inputs::of(graph);
    // The network, and whether a recurrent layer has shown the layout to be the right one.
    let run = |layout: Layout, stand_ins| {
        let mut walk = Walk::new(folder);
        let network = (inputs.values(layout, stand_ins, &mut walk.trace))
            .and_then(|values| walk.outputs(graph, values))
            .and_then(|outputs| Network::of(outputs, &mut walk.trace));
        (network, walk.trace.has_recurred)
    };
    let mut first_fault = None;
    for layout in inputs.layouts() {
        let network = match run(layout, STAND_INS[0]) {
            (Err(fault), false) if fault.kind != ErrorKind::TooLarge => {
                first_fault.get_or_insert(fault);
                continue;
            }
            (network, _) => network?,
        };
        ensure!(
            run(layout, STAND_INS[1]).0? == network,
            Unsupported,
            "computes another function for each sequence length or batch size; {SUPPORTED}"
        );
        let mut parts = network.chain.assemble()?;
        network.interface.describe(&mut parts);
        if !parts.is_feed_forward() {
            parts.assumptions.extend(inputs.assumptions(layout));
        }
        return Ok(parts);
    }
    Err(first_fault.unwrap_or_else(|| fault!(Invalid, "has no input sequence")))
}
