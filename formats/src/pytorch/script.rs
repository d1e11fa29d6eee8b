//! What TorchScript's code shows of a network, without being run.
//!
//! The classes of `torch.nn` are known by name, so only their constants are read. In all other code,
//! each call that is not known to leave values alone is noted as an operation of the network.

use std::collections::{BTreeSet, HashMap};

use super::calls::{Call, calls, literal};
use crate::stage::Function;
use crate::weights::{Module, Weights};

/// Functions that rearrange, select or copy values, or make the zeros of a start state.
const MOVES: &str = "cat chunk clone concat contiguous copy cpu cuda data detach expand expand_as \
    flatten index index_select narrow new_zeros permute repeat reshape select slice split squeeze \
    stack swapaxes t transpose type_as unbind unflatten unsqueeze view view_as zero zeros zeros_like";
/// Functions of shapes, lists and the like.
const BOOKKEEPING: &str = "and append contains derive_index device dim dtype extend format insert \
    IntImplicit is is_cuda isnot layout len list not numel NumToTensor or RaiseException \
    range_length ScalarImplicit set_item shape size TupleIndex unchecked_unwrap_optional warn";
/// The work of the layers whose weights are read.
const LAYERS: &str = "addmm gru gru_cell linear lstm lstm_cell rnn_tanh rnn_tanh_cell";
/// The numbers of `float32` and `float64` among the types of a tensor.
const WIDE_TYPES: [f64; 2] = [6.0, 7.0];
/// The most operations, and the most numbers, that are noted.
const MAX_NOTED: usize = 32;

#[derive(Default)]
pub(super) struct Code {
    /// What the code says of each class of `torch.nn`, by its Python module and its name.
    classes: HashMap<(String, String), Module>,
    operations: BTreeSet<String>,
    /// The literal operands of arithmetic, which may be scaling.
    numbers: Vec<f64>,
    /// Whether the code uses tensors that are stored with it, and not in a module.
    pub(super) has_tensors: bool,
}

impl Code {
    /// `path` is the file's within the archive's folder.
    pub(super) fn add_file(&mut self, path: &str, text: &str) {
        let file = path.trim_start_matches("code/").trim_end_matches(".py").replace('/', ".");
        self.has_tensors |= text.contains("CONSTANTS.c");
        if file.starts_with("__torch__.torch.nn.modules.") {
            for class in format!("\n{text}").split("\nclass ").skip(1) {
                self.add_class(&file, class);
            }
        } else if !file.starts_with("__torch__.torch.nn.") {
            for call in calls(text) {
                self.note(training_mode(&call).or_else(|| operation(&call)));
                self.note_operands(&call);
            }
        }
    }

    /// Gives `module`, whose class is in the Python module `file`, the constants of that class.
    pub(super) fn add_constants(&self, file: &str, module: &mut Module) {
        if let Some(class) = self.classes.get(&(file.into(), module.class.clone())) {
            *module = Module { name: module.name.clone(), ..class.clone() };
        }
    }

    pub(super) fn add_findings(self, weights: &mut Weights) {
        self.operations.iter().for_each(|operation| weights.add_operation(operation));
        for number in self.numbers {
            weights.add_attribute(&format!("constant_{number:?}"), &[], vec![number]);
        }
    }

    /// A scripted class declares its constants. A traced one has them as the arguments of its call.
    fn add_class(&mut self, file: &str, text: &str) {
        let name = text.split('(').next().unwrap_or_default();
        let declared = |key: &str| {
            let declaration = text.split_once(&format!("\n  {key} : Final["))?.1.lines().next()?;
            Some(declaration.split_once(" = ")?.1.trim_matches('"'))
        };
        let mut class = Module::new("", name);
        for call in calls(text) {
            self.note(training_mode(&call));
            // An argument that cannot be read must not be taken for the default.
            let number = |at, default| Some(call.number(at, default).unwrap_or(f64::NAN));
            match call.name {
                "elu" => class.alpha = number(1, 1.0),
                "leaky_relu" => class.negative_slope = number(1, 0.01),
                "hardtanh" => (class.min_val, class.max_val) = (number(1, -1.0), number(2, 1.0)),
                "batch_norm" => class.eps = call.number(7, 1e-5),
                "rnn_relu" | "rnn_relu_cell" => class.nonlinearity = Some("relu".into()),
                "rnn_tanh" | "rnn_tanh_cell" => class.nonlinearity = Some("tanh".into()),
                _ => {}
            }
        }
        class.read_numbers(|key| literal(declared(key)?));
        let mode = declared("mode").and_then(|mode| mode.strip_prefix("RNN_"));
        let nonlinearity = mode.or(declared("nonlinearity")).map(str::to_lowercase);
        class.nonlinearity = nonlinearity.or(class.nonlinearity);
        self.classes.insert((file.into(), name.into()), class);
    }

    fn note(&mut self, operation: Option<String>) {
        if self.operations.len() < MAX_NOTED {
            self.operations.extend(operation);
        }
    }

    fn note_operands(&mut self, call: &Call) {
        if !["add", "sub", "mul", "div"].contains(&call.name) {
            return;
        }
        for number in call.arguments().into_iter().flatten().filter_map(literal) {
            if self.numbers.len() < MAX_NOTED && !self.numbers.contains(&number) {
                self.numbers.push(number);
            }
        }
    }
}

/// The name of a layer's call that was traced before `eval()`, if that changes what it does.
fn training_mode(call: &Call) -> Option<String> {
    let drops = |rate: usize| call.is_true(rate + 1) && call.number(rate, 0.0) != Some(0.0);
    let is_training = match call.name {
        "dropout" => drops(1),
        "lstm" | "gru" | "rnn_tanh" | "rnn_relu" => drops(5),
        "batch_norm" => call.is_true(5),
        _ => false,
    };
    is_training.then(|| format!("{} in training mode", call.name))
}

/// The name of what `call` does to values, with its parameters if it is an activation. There is
/// none if it is known to do nothing that the weights do not show.
fn operation(call: &Call) -> Option<String> {
    let is_listed = |list: &&str| list.split_whitespace().any(|known| known == call.name);
    let arguments = || call.arguments().unwrap_or_default();
    let is_harmless = match call.name {
        "dropout" => true,
        // Comparing tensors makes a step function of them.
        "eq" | "ne" | "lt" | "le" | "gt" | "ge" => {
            let sizes = ["torch.dim(", "torch.size(", "torch.len("];
            let is_size = |text: &&str| sizes.iter().any(|size| text.starts_with(size));
            call.is_condition || arguments().iter().any(is_size)
        }
        "to" => {
            let stated = arguments().into_iter().map(|text| text.trim_start_matches("dtype="));
            stated.filter_map(literal).take(1).all(|number| WIDE_TYPES.contains(&number))
        }
        _ => [MOVES, BOOKKEEPING, LAYERS].iter().any(is_listed),
    };
    // A plain ELU is what the bare name would be taken for.
    let name = || if call.name == "elu" { "elu with a variable alpha" } else { call.name }.into();
    (!is_harmless).then(|| function(call).map_or_else(name, |it| it.to_string()))
}

/// The activation that `call` applies, if its parameters are literal numbers.
fn function(call: &Call) -> Option<Function> {
    let (lowest, highest) = (f64::NEG_INFINITY, f64::INFINITY);
    match call.name {
        "rnn_relu" | "rnn_relu_cell" => Some(Function::RELU),
        "leaky_relu" => call.number(1, 0.01).map(Function::leaky_relu),
        "elu" => call.number(1, 1.0).map(Function::elu),
        "relu6" => Function::clip(0.0, 6.0),
        "hardtanh" => Function::clip(call.number(1, -1.0)?, call.number(2, 1.0)?),
        "clamp" | "clip" | "clamp_min" => {
            Function::clip(call.number(1, lowest)?, call.number(2, highest)?)
        }
        "clamp_max" => Function::clip(lowest, call.number(1, highest)?),
        _ => None,
    }
}
