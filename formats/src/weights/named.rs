//! Arrays under PyTorch's names, from a file or from memory.

use crate::error::{Result, ensure, listed};
use crate::tensor::{Element, Tensor};
use crate::wiring::words;

/// A PyTorch network without its code: the arrays of its `state_dict()`, and what is known of its
/// modules. Both are added in the order of their declaration, which is evidence of the wiring.
#[derive(Clone, Debug, Default)]
pub struct Weights {
    pub(super) arrays: Vec<Array>,
    pub(super) modules: Vec<Module>,
    /// Functions that the network's code is known to call.
    pub(super) operations: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct Array {
    pub(super) name: String,
    pub(super) tensor: Tensor,
    pub(super) is_beside: bool,
}

/// One of a network's `named_modules()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Module {
    /// Its dotted name, which is empty for the network itself.
    pub name: String,
    /// The name of its class, such as `ReLU`. Empty if that is unknown.
    pub class: String,
    /// The attribute of an `RNN` or `RNNCell`.
    pub nonlinearity: Option<String>,
    /// The attribute of a `BatchNorm1d`.
    pub eps: Option<f64>,
    /// The attribute of an `ELU`.
    pub alpha: Option<f64>,
    /// The attribute of a `LeakyReLU`.
    pub negative_slope: Option<f64>,
    /// The attribute of a `Hardtanh` or `ReLU6`.
    pub min_val: Option<f64>,
    /// The attribute of a `Hardtanh` or `ReLU6`.
    pub max_val: Option<f64>,
}

impl Module {
    /// A module of which no attribute is known.
    pub fn new(name: impl Into<String>, class: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            class: class.into(),
            nonlinearity: None,
            eps: None,
            alpha: None,
            negative_slope: None,
            min_val: None,
            max_val: None,
        }
    }

    /// Sets each attribute that is a number, and that `attribute` gives for its name.
    #[doc(hidden)]
    pub fn read_numbers(&mut self, attribute: impl Fn(&str) -> Option<f64>) {
        for (name, field) in [
            ("eps", &mut self.eps),
            ("alpha", &mut self.alpha),
            ("negative_slope", &mut self.negative_slope),
            ("min_val", &mut self.min_val),
            ("max_val", &mut self.max_val),
        ] {
            *field = attribute(name).or(*field);
        }
    }
}

impl Weights {
    /// No weights yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a parameter or buffer, whose last index runs fastest in `values`.
    pub fn add_array(&mut self, name: &str, shape: &[usize], values: Vec<f64>) {
        self.push(
            name.into(),
            Tensor { shape: shape.into(), values, element: Element::F64 },
            false,
        );
    }

    /// Adds an array that is only an attribute, and which the network may or may not use.
    pub fn add_attribute(&mut self, name: &str, shape: &[usize], values: Vec<f64>) {
        self.push(name.into(), Tensor { shape: shape.into(), values, element: Element::F64 }, true);
    }

    /// Adds a module, whether it has weights or not.
    pub fn add_module(&mut self, module: Module) {
        self.modules.push(module);
    }

    /// Only what has `prefix`.
    pub(crate) fn under(mut self, prefix: Prefix<'_>) -> Result<Self> {
        prefix.check(self.arrays.iter().map(|array| &array.name))?;
        self.arrays.retain(|array| prefix.selects(&array.name));
        self.modules.retain(|module| prefix.selects(&module.name));
        Ok(self)
    }

    pub(crate) fn add_operation(&mut self, name: &str) {
        self.operations.push(name.into());
    }

    /// Whether any array is a network's, and not data or a scaler that could be saved beside one.
    pub(crate) fn has_parameters(&self) -> bool {
        self.arrays.iter().any(|array| !array.is_beside)
    }

    pub(crate) fn push(&mut self, name: String, tensor: Tensor, is_beside: bool) {
        self.arrays.push(Array { name, tensor, is_beside });
    }
}

/// The start of the names to read, as the user gives it.
#[derive(Clone, Copy)]
pub(crate) struct Prefix<'a>(pub(crate) Option<&'a str>);

impl Prefix<'_> {
    pub(crate) fn selects(self, name: &str) -> bool {
        self.0.is_none_or(|prefix| {
            name.strip_prefix(prefix.trim_end_matches('.')).is_some_and(|it| it.starts_with('.'))
        })
    }

    /// Refuses a prefix that none of `names` has.
    pub(crate) fn check<'n>(self, names: impl Iterator<Item = &'n String> + Clone) -> Result<()> {
        let Some(prefix) = self.0 else { return Ok(()) };
        ensure!(
            names.clone().any(|name| self.selects(name)),
            Invalid,
            "has no weights under {:?}; it has {}",
            format!("{}.", prefix.trim_end_matches('.')),
            listed(names)
        );
        Ok(())
    }
}

/// Whether a layer calls its arrays this.
pub(crate) fn is_weight(name: &str) -> bool {
    let last = name.rsplit('.').next().unwrap_or(name);
    let starts = ["weight_ih", "weight_hh", "weight_hr", "bias_ih", "bias_hh"];
    ["weight", "bias", "running_mean", "running_var", "weight_g", "weight_v", "weight_orig"]
        .contains(&last)
        || starts.iter().any(|start| last.starts_with(start))
}

/// Whether a checkpoint calls this what it keeps of the training.
pub(crate) fn is_training_state(name: &str) -> bool {
    const WORDS: &str = "optimizer optimizers optimiser optim opt scheduler schedulers callbacks \
        loops rng random epoch epochs step iteration lr loss losses history metrics best score val \
        mse rmse mae accuracy acc valid validation test err error criterion";
    words(name).iter().any(|word| WORDS.split_whitespace().any(|known| known == word))
}
