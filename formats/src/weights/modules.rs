//! What a network's modules without weights say of its wiring.

use lstmcert_engine::model::Activation;

use super::named::{Module, is_training_state};
use crate::stage::Function;
use crate::wiring::{UnwiredNetwork, words};

/// Classes that leave values as they are once training is over.
const INERT: &str = "Identity Dropout Dropout1d Dropout2d Dropout3d AlphaDropout Flatten Unflatten \
    Sequential ModuleList ModuleDict ParameterList ParameterDict";
/// Classes whose weights are read as they use them.
const LAYERS: &str = "Linear LazyLinear NonDynamicallyQuantizableLinear LSTM GRU RNN LSTMCell \
    GRUCell RNNCell BatchNorm1d BatchNorm2d LazyBatchNorm1d SyncBatchNorm InstanceNorm1d";
/// Words in the name of a module that is likely to change values.
const ACTIVE: &str = "relu elu tanh sigmoid gelu selu silu swish mish leaky lrelu leakyrelu \
    softmax softplus act activation nonlinearity pool";

/// Places each activation that follows a layer in a sequence, and notes the other modules.
/// `arrays` are the names of all the network's arrays, and `layers` those of its layers.
pub(super) fn note(
    modules: &[Module],
    arrays: &[String],
    layers: &[String],
    network: &mut UnwiredNetwork,
) {
    let is_idle = |module: &&Module| {
        let inside = format!("{}.", module.name);
        let mut names = arrays.iter().chain(modules.iter().map(|module| &module.name));
        !module.name.is_empty() && !names.any(|name| name.starts_with(&inside))
    };
    for module in modules.iter().filter(is_idle).filter(|module| !is_inert(module)) {
        let own = module.name.rsplit('.').next().unwrap_or_default();
        if module.class.is_empty() {
            if is_active(own) || own.parse::<usize>().is_ok() {
                network.hints.push(module.name.clone());
            }
            continue;
        }
        let before = preceding(module, modules);
        let layer = before.and_then(|before| layers.iter().position(|name| *name == before.name));
        match (function(module), layer) {
            (Some(function), Some(layer)) => network.layers[layer].then = Some(function),
            (Some(function), None) => network.operations.push(function.to_string()),
            (None, _) => network.operations.push(module.class.clone()),
        }
    }
    // Another class may do anything with arrays of the usual names, as `Embedding` does.
    let owners = modules.iter().filter(|it| !it.class.is_empty() && layers.contains(&it.name));
    let unknown = owners.filter(|module| !has(LAYERS, &module.class));
    network.operations.extend(unknown.map(|module| module.class.clone()));
}

/// The activation that `module` is, if its class is modelled and its attributes are known.
fn function(module: &Module) -> Option<Function> {
    let finite = |number: Option<f64>| number.filter(|number| number.is_finite());
    match &*module.class {
        "ELU" => finite(module.alpha.or(Some(1.0))).map(Function::elu),
        "LeakyReLU" => finite(module.negative_slope).map(Function::leaky_relu),
        "Hardtanh" | "ReLU6" => Function::clip(module.min_val?, module.max_val?),
        class => Activation::from_name(&class.to_lowercase()).map(Function::Plain),
    }
}

fn has(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

fn is_active(name: &str) -> bool {
    has(ACTIVE, &name.to_lowercase()) || words(name).iter().any(|word| has(ACTIVE, word))
}

fn is_inert(module: &Module) -> bool {
    let own = module.name.rsplit('.').next().unwrap_or_default();
    // Metrics have all sorts of classes, so their names must show them.
    let is_metric =
        is_training_state(own) && !is_active(&module.class) && function(module).is_none();
    has(INERT, &module.class) || module.class.ends_with("Loss") || is_metric
}

/// The last module that does something before this one, in the list that numbers them.
fn preceding<'a>(module: &Module, modules: &'a [Module]) -> Option<&'a Module> {
    let own = module.name.rsplit('.').next()?;
    let parent = module.name.strip_suffix(own)?;
    let sibling = |index: usize| {
        let name = format!("{parent}{index}");
        modules.iter().find(|module| module.name == name)
    };
    let has_members = |it: &Module| it.class == "Sequential" || it.class == "ModuleList";
    (0..own.parse().ok()?).rev().map_while(sibling).find(|it| has_members(it) || !is_inert(it))
}
