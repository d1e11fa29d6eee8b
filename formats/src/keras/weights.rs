//! Which arrays belong to which layer, in the two layouts that Keras has for them.

use std::collections::HashMap;

use super::config::Layer;
use super::source::damaged;
use super::tree::Tree;
use crate::error::{Result, bail, ensure, quoted};
use crate::tensor::{Budget, Tensor};

/// The folders of a model's layers in an archive. Keras 2.13 used the second.
pub(super) const LAYER_FOLDERS: [&str; 2] = ["layers/", "_layer_checkpoint_dependencies/"];

/// The arrays of one model or layer in Keras's order, each with its path below it.
#[derive(Clone)]
pub(super) struct Weights<'a> {
    pub(super) arrays: Vec<(&'a str, &'a Result<Tensor>)>,
    layout: Layout,
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// A `.keras` archive, which numbers layers within their class, whatever their names.
    Numbered,
    /// An `.h5` file, with a group named for each layer.
    Grouped,
    /// One such group, in which the layers of a nested model are named somewhere in the paths.
    Mixed,
}

impl<'a> Weights<'a> {
    pub(super) fn numbered(tree: &'a Tree) -> Self {
        let arrays = tree.arrays.iter().map(|(path, array)| (path.as_str(), array)).collect();
        Self { arrays, layout: Layout::Numbered }
    }

    /// The arrays that the groups of these `layers`, which are in `folder`, list in an attribute.
    pub(super) fn grouped(
        tree: &'a Tree,
        folder: &str,
        layers: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self> {
        let mut arrays = Vec::new();
        for layer in layers {
            let group = format!("{folder}{}/", layer.as_ref());
            for name in in_order(tree.texts(&group, "weight_names").unwrap_or_default()) {
                let Some((path, array)) = tree.arrays.get_key_value(&format!("{group}{name}"))
                else {
                    return Err(damaged(format!("{} is missing", quoted(name))));
                };
                arrays.push((&path[folder.len()..], array));
                ensure!(arrays.len() <= tree.arrays.len(), Invalid, "lists an array twice");
            }
        }
        Ok(Self { arrays, layout: Layout::Grouped })
    }

    /// The arrays of each of a model's `layers`.
    pub(super) fn of_layers(&self, layers: &[Layer]) -> Vec<Self> {
        let of_layer = |(layer, key): (&Layer, String)| match self.layout {
            Layout::Numbered => self.below(&LAYER_FOLDERS).below(&[&key]),
            Layout::Grouped => {
                Self { layout: Layout::Mixed, ..self.below(&[&format!("{}/", layer.name)]) }
            }
            Layout::Mixed if layer.is_model() || Layer::new(&layer.config["layer"]).is_model() => {
                self.clone()
            }
            Layout::Mixed => {
                let is_named = |path: &str| path.rsplit('/').skip(1).any(|part| part == layer.name);
                let arrays = self.arrays.iter().filter(|(path, _)| is_named(path)).copied();
                Self { arrays: arrays.collect(), ..*self }
            }
        };
        layers.iter().zip(keys(layers)).map(of_layer).collect()
    }

    /// The arrays of the layer that `TimeDistributed` wraps.
    pub(super) fn of_wrapped(&self) -> Self {
        if self.layout == Layout::Numbered { self.below(&["layer/"]) } else { self.clone() }
    }

    /// The arrays of `StackedRNNCells`, cell after cell.
    pub(super) fn of_cells(&self, cells: &[Layer]) -> Result<Self> {
        if self.layout == Layout::Numbered {
            let of_cell = |key: String| self.below(&["cell/cells/"]).below(&[&key]).arrays;
            return Ok(Self {
                arrays: keys(cells).into_iter().flat_map(of_cell).collect(),
                ..*self
            });
        }
        // An `.h5` file lists the arrays of frozen cells last, so only their names show the order.
        let of_cell = |cell: &Layer| {
            let is_own = |path: &str| path.rsplit('/').nth(1) == Some(cell.name);
            self.arrays.iter().filter(|(path, _)| is_own(path)).copied().collect::<Vec<_>>()
        };
        let arrays: Vec<_> = cells.iter().flat_map(of_cell).collect();
        if arrays.len() == self.arrays.len() {
            return Ok(Self { arrays, ..*self });
        }
        ensure!(
            cells.iter().all(|cell| cell.config["trainable"] == cells[0].config["trainable"]),
            Ambiguous,
            "has cells with trainable=False, and its arrays are not named for their cells; save it \
             as a .keras file"
        );
        Ok(self.clone())
    }

    pub(super) fn below(&self, folders: &[&str]) -> Self {
        let inside = |&(path, array): &(&'a str, _)| {
            Some((folders.iter().find_map(|folder| path.strip_prefix(folder))?, array))
        };
        Self { arrays: self.arrays.iter().filter_map(inside).collect(), ..*self }
    }

    /// The arrays, of which there must be `expected`. They are charged, since stages copy them.
    pub(super) fn take(&self, expected: usize, budget: &mut Budget) -> Result<Vec<&'a Tensor>> {
        let take = |&(_, array): &(_, &'a Result<Tensor>)| {
            let array = array.as_ref().map_err(Clone::clone)?;
            budget.spend(&array.shape).map(|_| array)
        };
        let arrays = self.arrays.iter().map(take).collect::<Result<Vec<_>>>()?;
        if arrays.len() != expected {
            let found = arrays.len();
            bail!(Invalid, "has {found} arrays of weights, expected {expected}; save it again");
        }
        Ok(arrays)
    }
}

/// Keras lists frozen arrays last. This puts each back in its place among its layer's.
fn in_order(paths: &[String]) -> Vec<&String> {
    const ROLES: [&str; 7] =
        ["kernel", "recurrent_kernel", "bias", "gamma", "beta", "moving_mean", "moving_variance"];
    let mut layers: HashMap<&str, usize> = HashMap::new();
    let mut places = Vec::new();
    for path in paths {
        let (layer, own) = path.rsplit_once('/').unwrap_or(("", path));
        let role = ROLES.iter().position(|role| *role == own.trim_end_matches(":0"));
        let count = layers.len();
        places.push((*layers.entry(layer).or_insert(count), role.unwrap_or(ROLES.len()), path));
    }
    places.sort_by_key(|&(layer, role, _)| (layer, role));
    places.into_iter().map(|(.., path)| path).collect()
}

/// Each layer's folder in an archive: `lstm/`, `lstm_1/` and so on.
fn keys(layers: &[Layer]) -> Vec<String> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    let key = |layer: &Layer| {
        let class = snake_case(layer.class);
        match *counts.entry(class.clone()).and_modify(|count| *count += 1).or_default() {
            0 => format!("{class}/"),
            count => format!("{class}_{count}/"),
        }
    };
    layers.iter().map(key).collect()
}

/// Keras's own rule: `TimeDistributed` is `time_distributed`, and `LSTM` is `lstm`.
fn snake_case(class: &str) -> String {
    let letters: Vec<char> = class.chars().collect();
    let mut name = String::new();
    for (at, letter) in letters.iter().enumerate() {
        let beside_lower = |at: usize| letters.get(at).is_some_and(char::is_ascii_lowercase);
        if at > 0 && letter.is_ascii_uppercase() && (beside_lower(at - 1) || beside_lower(at + 1)) {
            name.push('_');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}
