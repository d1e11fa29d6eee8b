//! The files of `save_weights`, which hold a model's arrays and not its configuration.

use super::source::damaged;
use super::tree::Tree;
use super::weights::{LAYER_FOLDERS, Weights};
use crate::error::{Result, bail, ensure};
use crate::stage::refusals::BACKWARDS;
use crate::tensor::Tensor;

/// The arrays of one layer, as Keras stores and orders them.
pub(crate) struct LayerWeights {
    pub(crate) name: String,
    pub(crate) arrays: Vec<Tensor>,
    /// Whether the layers are listed in the model's order. Keras 3 numbers each class apart.
    pub(crate) ordered: bool,
}

/// Each layer of a file that has no configuration. Keras 3 names a layer for its class.
pub(super) fn layers(tree: &Tree) -> Result<Vec<LayerWeights>> {
    if tree.has_group("model_weights/") {
        return Err(damaged("its model_config cannot be read"));
    }
    ensure!(!tree.arrays.keys().any(|path| path.contains("backward_")), Unsupported, "{BACKWARDS}");
    let layers = match tree.texts("", "layer_names") {
        Some(names) => listed(tree, names)?,
        None if tree.has_group("vars/") || tree.has_group(LAYER_FOLDERS[0]) => numbered(tree)?,
        None => bail!(Unsupported, "is HDF5, but not a model or weights that Keras saved"),
    };
    let count: usize = layers.iter().map(|layer| layer.arrays.len()).sum();
    ensure!(
        count == tree.arrays.keys().filter(|path| !is_metric(path)).count(),
        Unsupported,
        "has arrays that belong to no layer; save the whole model, with model.save(\"m.keras\")"
    );
    Ok(layers)
}

fn is_metric(path: &str) -> bool {
    path.split('/').any(|part| part == "metrics" || part.ends_with("_metrics"))
}

/// Keras 2 has a group for each layer. In that of a nested model, paths begin with its layers.
fn listed(tree: &Tree, names: &[String]) -> Result<Vec<LayerWeights>> {
    let (all, mut layers) = (Weights::grouped(tree, "", names)?, Vec::new());
    let mut ordered = true;
    for name in names {
        let own = all.below(&[&format!("{name}/")]);
        let scope = |path: &str| path.split_once('/').map_or(name.as_str(), |it| it.0).to_owned();
        let mut inner = gather(&own, scope)?;
        match &mut inner[..] {
            [] => inner.push(LayerWeights { name: name.clone(), arrays: vec![], ordered: true }),
            [only] => only.name.clone_from(name),
            _ => {}
        }
        // A nested model lists the arrays of its frozen layers last.
        ordered &= inner.len() == 1;
        layers.extend(inner);
    }
    layers.iter_mut().for_each(|layer| layer.ordered = ordered);
    Ok(layers)
}

/// Keras 3 has paths such as `layers/lstm_1/cell/vars/0`.
fn numbered(tree: &Tree) -> Result<Vec<LayerWeights>> {
    let mut all = Weights::numbered(tree);
    all.arrays.retain(|(path, _)| !is_metric(path));
    let name = |path: &str| {
        let is_own = |part: &&str| !["layers", "layer", "cell"].contains(part);
        let parts = path.split('/').take_while(|part| *part != "vars").filter(is_own);
        parts.collect::<Vec<_>>().join(".")
    };
    gather(&all, name)
}

/// Gathers the arrays whose paths give the same name.
fn gather(weights: &Weights, name: impl Fn(&str) -> String) -> Result<Vec<LayerWeights>> {
    let mut layers: Vec<LayerWeights> = Vec::new();
    for &(path, array) in &weights.arrays {
        let (name, array) = (name(path), array.clone()?);
        match layers.iter_mut().find(|layer| layer.name == name) {
            Some(layer) => layer.arrays.push(array),
            None => layers.push(LayerWeights { name, arrays: vec![array], ordered: false }),
        }
    }
    Ok(layers)
}
