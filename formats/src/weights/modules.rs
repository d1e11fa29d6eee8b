//! What a network's modules without weights say of its wiring.

use lstmcert_engine::model::Activation;

use super::named::{Module, is_training_state};
use crate::wiring::{UnwiredNetwork, words};

/// Classes that leave values as they are once training is over.
const INERT: &str = "Identity Dropout Dropout1d Dropout2d Dropout3d AlphaDropout Flatten Unflatten \
    Sequential ModuleList ModuleDict ParameterList ParameterDict";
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
            let is_active = |word: &String| ACTIVE.split_whitespace().any(|known| known == word);
            if words(own).iter().any(is_active) || own.parse::<usize>().is_ok() {
                network.hints.push(module.name.clone());
            }
            continue;
        }
        let class = module.class.to_lowercase();
        let activation =
            Activation::from_name(&class).filter(|_| module.alpha.is_none_or(|alpha| alpha == 1.0));
        let before = preceding(module, modules);
        let layer = before.and_then(|before| layers.iter().position(|name| *name == before.name));
        match (activation, layer) {
            (Some(activation), Some(layer)) => network.layers[layer].then = Some(activation),
            (Some(_), None) => network.operations.push(class),
            (None, _) => network.operations.push(module.class.clone()),
        }
    }
}

fn is_inert(module: &Module) -> bool {
    let own = module.name.rsplit('.').next().unwrap_or_default();
    INERT.split_whitespace().any(|class| class == module.class)
        || module.class.ends_with("Loss")
        || is_training_state(own)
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
