//! Finding the arrays and modules in whatever was saved, under the names of a state dict.

use super::array::{is_numpy, is_tensor};
use super::script::Code;
use crate::error::{Result, ensure};
use crate::pickle::Value;
use crate::weights::{Module, is_training_state, is_weight};

const MAX_DEPTH: usize = 32;
/// The most objects to look at. Shared ones count each time.
const MAX_VISITS: usize = 1_000_000;
const MAX_ARRAYS: usize = 10_000;
/// A longer list is a history of the training, and no part of a network.
const MAX_LIST: usize = 256;

pub(super) struct Contents<'a> {
    code: &'a Code,
    pub(super) arrays: Vec<Array<'a>>,
    pub(super) modules: Vec<Module>,
    /// The containers that are being looked through, outermost first.
    open: Vec<Value<'a>>,
    visits: usize,
}

pub(super) struct Array<'a> {
    pub(super) name: String,
    pub(super) value: Value<'a>,
    /// Whether it was saved beside the network's parameters and buffers, and is none of them.
    pub(super) is_beside: bool,
}

impl<'a> Contents<'a> {
    pub(super) fn of(root: Value<'a>, code: &'a Code) -> Result<Self> {
        let mut contents =
            Self { code, arrays: Vec::new(), modules: Vec::new(), open: Vec::new(), visits: 0 };
        contents.visit("", root, true)?;
        Ok(contents)
    }

    fn visit(&mut self, name: &str, value: Value<'a>, is_beside: bool) -> Result<()> {
        if is_tensor(value) || is_numpy(value) {
            let is_beside = (is_beside || is_numpy(value)) && !is_weight(name);
            if is_beside && is_training_state(name) {
                // Reading its name took as long as visiting some objects.
                self.visits += name.len();
            } else {
                self.arrays.push(Array { name: name.into(), value, is_beside });
            }
            return self.check_size();
        }
        if self.open.contains(&value) || is_optimiser(value) {
            return Ok(());
        }
        self.open.push(value);
        self.check_size()?;
        match value.state() {
            Some(state) if state.get("_modules").is_some() => self.module(name, value, state)?,
            Some(state) if value.class().is_some_and(|it| it.0.starts_with("__torch__")) => {
                self.script_module(name, value, state)?;
            }
            _ => self.container(name, value)?,
        }
        self.open.pop();
        Ok(())
    }

    fn check_size(&self) -> Result<()> {
        ensure!(
            self.open.len() <= MAX_DEPTH
                && self.visits <= MAX_VISITS
                && self.arrays.len().max(self.modules.len()) <= MAX_ARRAYS,
            TooLarge,
            "holds more than {MAX_ARRAYS} arrays or modules, {MAX_VISITS} other objects or \
             {MAX_DEPTH} levels; save the network's state_dict() alone"
        );
        Ok(())
    }

    /// Visits the values of a dictionary whose keys are `wanted`.
    fn entries(
        &mut self,
        name: &str,
        dictionary: Value<'a>,
        is_beside: bool,
        wanted: fn(&str) -> bool,
    ) -> Result<()> {
        for (key, value) in dictionary.entries() {
            self.visits += 1;
            let key = key.name().map(String::from).or_else(|| Some(key.integer()?.to_string()));
            if let Some(key) = key.filter(|key| value.is_compound() && wanted(key)) {
                self.visit(&joined(name, &key), value, is_beside)?;
            }
        }
        self.check_size()
    }

    fn container(&mut self, name: &str, container: Value<'a>) -> Result<()> {
        if container.items().len() <= MAX_LIST {
            for (index, item) in container.items().enumerate() {
                self.visits += 1;
                if item.is_compound() {
                    self.visit(&joined(name, &index.to_string()), item, true)?;
                }
            }
        }
        // A state dict lists its modules, even those that have no weights.
        let listing = container.state().and_then(|state| state.get("_metadata"));
        for (module, _) in listing.into_iter().flat_map(Value::entries) {
            self.visits += 1;
            self.modules.extend(module.name().map(|it| Module::new(joined(name, it), "")));
            self.check_size()?;
        }
        let is_state_dict = container
            .entries()
            .any(|(key, value)| value.is_compound() && key.name().is_some_and(is_weight));
        self.entries(name, container, !is_state_dict, |_| true)
    }

    fn module(&mut self, name: &str, module: Value<'a>, attributes: Value<'a>) -> Result<()> {
        self.modules.push(describe(name, module, attributes));
        for members in ["_parameters", "_buffers", "_modules"].map(|key| attributes.get(key)) {
            members.into_iter().try_for_each(|it| self.entries(name, it, false, |_| true))?;
        }
        // Such as a scaling that was never registered as a buffer.
        self.entries(name, attributes, true, |key| !key.starts_with('_') && key != "trainer")
    }

    /// TorchScript keeps parameters, buffers and modules as plain attributes.
    fn script_module(
        &mut self,
        name: &str,
        module: Value<'a>,
        attributes: Value<'a>,
    ) -> Result<()> {
        let mut described = describe(name, module, attributes);
        self.code.add_constants(module.class().map_or("", |(file, _)| file), &mut described);
        self.modules.push(described);
        self.entries(name, attributes, false, |key| key != "_flat_weights")
    }
}

fn describe(name: &str, module: Value<'_>, attributes: Value<'_>) -> Module {
    let mut described = Module::new(name, module.class().map_or("", |(_, class)| class));
    described.nonlinearity = attributes.get("nonlinearity").and_then(Value::name).map(String::from);
    described.read_numbers(|key| attributes.get(key)?.number());
    described
}

/// An optimiser's state dict. The optimiser itself is an object of which nothing is read.
fn is_optimiser(value: Value<'_>) -> bool {
    value.entries().take(8).any(|(key, _)| key.name() == Some("param_groups"))
}

fn joined(parent: &str, child: &str) -> String {
    let dot = if parent.is_empty() || child.is_empty() { "" } else { "." };
    format!("{parent}{dot}{child}")
}
