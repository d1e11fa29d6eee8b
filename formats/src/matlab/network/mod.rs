//! The networks of Deep Learning Toolbox.

mod graph;
mod layer;
mod normalisation;
mod properties;
mod recurrent;
mod search;

use lstmcert_engine::model::Wiring;

use super::{Object, Purpose, Workspace};
use crate::error::{Result, ensure, quoted};
use crate::keras::Configured;
use crate::stage::{Interface, Start};
use layer::{Builder, Layer};

/// How an assumption begins that a recorded run settles, and that makes the wiring assumed.
pub(crate) const UNCONFIRMED: &str = "No recorded run has confirmed";

/// The network in a MATLAB file. `wanted` is the variable that holds it, if there are several.
pub(crate) fn read_network(bytes: &[u8], wanted: Option<&str>) -> Result<Configured> {
    let workspace = Workspace::open(bytes.to_vec(), Purpose::Network)?;
    let (name, network) = search::choose(&workspace, wanted)?;
    configure(network).map_err(|fault| fault.at(format!("the network {}", quoted(&name))))
}

fn configure(network: &Object) -> Result<Configured> {
    let graph = graph::read(network)?;
    let mut builder = Builder::new();
    for layer in &graph.layers {
        builder.push(layer).map_err(|fault| layer.blame(fault))?;
    }
    let mut parts = builder.chain.assemble()?;
    let (taken, given) = (parts.inputs.len(), builder.inputs);
    ensure!(taken == given, Invalid, "its layers take {taken} inputs, but are given {given}");
    let every_step = !builder.is_last_step;
    Interface { steps: None, every_step, start: Start::Fresh, narrow: None }.describe(&mut parts);
    for doubt in graph.doubt.into_iter().chain(builder.doubts) {
        let sentence = format!("{UNCONFIRMED} {doubt}.");
        if !parts.assumptions.contains(&sentence) {
            parts.assumptions.push(sentence);
        }
        parts.wiring = Wiring::Assumed;
    }
    let unknown = graph.layers.iter().flat_map(Layer::unknown_settings).collect();
    Ok(Configured { parts, unknown })
}
