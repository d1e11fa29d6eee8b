//! Finding the network among a file's variables.

use lstmcert_engine::setting::WEIGHTS;

use crate::error::{Fault, Result, bail, fault, listed, quoted};
use crate::matlab::{Object, Value, Workspace};

const NETWORKS: [&str; 3] = ["SeriesNetwork", "DAGNetwork", "dlnetwork"];
/// The class of the toolbox's older networks.
const SHALLOW: &str = "network";
const MAX_NETWORKS: usize = 2000;

/// The network in the variable `wanted`, or else the only one, with its name.
pub(super) fn choose<'a>(
    workspace: &'a Workspace,
    wanted: Option<&str>,
) -> Result<(String, &'a Object)> {
    if let Some(fault) = &workspace.object_fault {
        return Err(fault.clone());
    }
    let mut objects = Vec::new();
    for (name, value) in workspace.variables.iter() {
        gather(name, value, &mut objects);
    }
    let (mut networks, shallow): (Vec<_>, Vec<_>) =
        objects.into_iter().partition(|(_, object)| NETWORKS.contains(&&*object.class));
    let names = listed(networks.iter().map(|(name, _)| name));
    match (wanted, networks.len()) {
        (_, 0) => Err(no_network(workspace, &shallow)),
        (None, 1) => Ok(networks.remove(0)),
        (None, _) => bail!(Ambiguous, "holds the networks {names}; choose one with {WEIGHTS}=NAME"),
        (Some(wanted), _) => {
            networks.into_iter().find(|(name, _)| name == wanted).ok_or_else(|| {
                fault!(Invalid, "has no network {}; {WEIGHTS} takes one of {names}", quoted(wanted))
            })
        }
    }
}

/// Lists the first networks that stand alone, in cells or in structs.
fn gather<'a>(name: &str, value: &'a Value, found: &mut Vec<(String, &'a Object)>) {
    let is_network = |it: &&Object| NETWORKS.contains(&&*it.class) || &*it.class == SHALLOW;
    if let Some(network) = value.object().filter(is_network) {
        found.push((name.to_owned(), network));
    }
    for (name, member) in value.members(name).into_iter().flatten() {
        if found.len() < MAX_NETWORKS {
            gather(&name, member, found);
        }
    }
}

/// A file with a network that cannot be used is refused. One with only data is no model at all.
fn no_network(workspace: &Workspace, shallow: &[(String, &Object)]) -> Fault {
    let mut classes = workspace.classes.iter().map(|class| &**class);
    if let Some((name, _)) = shallow.first() {
        fault!(
            Unsupported,
            "{} is a shallow network, of the class `network` that narxnet and layrecnet make, \
             which lstmcert does not read; retrain with lstmLayer or gruLayer",
            quoted(name)
        )
    } else if let Some(class) = classes.clone().find(|class| NETWORKS.contains(class)) {
        fault!(
            Unsupported,
            "has a {class} only inside another object or a very large array; take it out, and save \
             it alone with save(\"net.mat\", \"net\")"
        )
    } else if classes.any(|class| class.starts_with("nnet.cnn.layer.")) {
        fault!(
            Unsupported,
            "holds layers, but no trained network; save what trainnet or trainNetwork returns"
        )
    } else {
        fault!(Unsupported, "is not a model file: it is a MATLAB file with data, but no network")
            .not_a_model()
    }
}
