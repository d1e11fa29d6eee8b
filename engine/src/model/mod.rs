//! An LSTM network with its scaling: what everything else reads, trains or certifies.

mod activation;
mod matrix;
mod validation;

use std::fmt;
use std::ops::Deref;

pub use activation::{Activation, GateActivation};
pub use matrix::Matrix;
pub use validation::{MAX_LAYERS, MAX_WIDTH, ModelError};

/// A network whose shapes agree and whose weights are finite. It dereferences to its [`Parts`].
#[derive(Clone, Debug, PartialEq)]
pub struct Model(Parts);

impl Model {
    /// Checks `parts` and makes them a model.
    pub fn new(parts: Parts) -> Result<Self, ModelError> {
        validation::validate(&parts)?;
        Ok(Self(parts))
    }

    /// Takes the model apart, to be changed and checked again.
    pub fn into_parts(self) -> Parts {
        self.0
    }
}

impl Deref for Model {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

/// The outline, such as "2 inputs, 8 + 8 cells, 1 output".
impl fmt::Display for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counted =
            |count: usize, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let cells: Vec<_> = self.layers.iter().map(|layer| layer.cells().to_string()).collect();
        let (inputs, outputs) =
            (counted(self.inputs.len(), "input"), counted(self.outputs.len(), "output"));
        write!(formatter, "{inputs}, {} cells, {outputs}", cells.join(" + "))
    }
}

/// The unchecked contents of a [`Model`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parts {
    /// The inputs `u`.
    pub inputs: Vec<Channel>,
    /// The outputs `y`.
    pub outputs: Vec<Channel>,
    /// The recurrent layers. Each takes the new `xi` of the one before.
    pub layers: Vec<Layer>,
    /// Dense layers from the last layer's `xi` to `y`. With none, `y` is that `xi`.
    pub head: Vec<Dense>,
    /// Whether `y(k)` is read before `u(k)` is applied (the paper) or after (PyTorch, Keras, ONNX).
    pub strictly_proper: bool,
    /// The time between steps, in seconds.
    pub sample_time: Option<f64>,
    /// The sequence length that the source file fixed.
    pub window: Option<usize>,
    /// What had to be assumed in reading the model. Certificates repeat it.
    pub assumptions: Vec<String>,
}

impl Parts {
    /// A network with the frameworks' output timing and unscaled channels named `u1..` and `y1..`.
    pub fn new(layers: Vec<Layer>, head: Vec<Dense>) -> Self {
        let inputs = layers.first().map_or(0, Layer::inputs);
        let cells = layers.last().map_or(0, Layer::cells);
        let outputs = head.last().map_or(cells, |dense| dense.weight.rows());
        let channels = |prefix, count| {
            (1..=count).map(|number| Channel::new(format!("{prefix}{number}"), 0.0, 1.0)).collect()
        };
        Self {
            inputs: channels('u', inputs),
            outputs: channels('y', outputs),
            layers,
            head,
            strictly_proper: false,
            sample_time: None,
            window: None,
            assumptions: Vec::new(),
        }
    }
}

/// A named signal and its scaling: physical = `center` + `scale` * normalised.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    /// The name, as in tables and on the command line.
    pub name: String,
    /// The physical value of a normalised 0.
    pub center: f64,
    /// The physical size of a normalised 1. Positive.
    pub scale: f64,
}

impl Channel {
    /// A channel from its three fields.
    pub fn new(name: impl Into<String>, center: f64, scale: f64) -> Self {
        Self { name: name.into(), center, scale }
    }

    /// The physical value of a normalised one.
    pub fn physical(&self, normalised: f64) -> f64 {
        self.center + self.scale * normalised
    }

    /// The normalised value of a physical one.
    pub fn normalised(&self, physical: f64) -> f64 {
        (physical - self.center) / self.scale
    }

    /// The channel that applies `inner`'s scaling to a normalised value, and then this one's.
    pub fn around(self, inner: &Self) -> Self {
        Self { center: self.physical(inner.center), scale: self.scale * inner.scale, ..self }
    }
}

/// One LSTM layer, with cell state `x` (PyTorch's `c`) and output `xi` (PyTorch's `h`).
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    /// The squashing function of `forget`, `input` and `output`.
    pub gate_activation: GateActivation,
    /// `W_f`, `U_f`, `b_f`.
    pub forget: Gate,
    /// `W_i`, `U_i`, `b_i`.
    pub input: Gate,
    /// `W_c`, `U_c`, `b_c`, squashed by `tanh`.
    pub candidate: Gate,
    /// `W_o`, `U_o`, `b_o`.
    pub output: Gate,
}

impl Layer {
    /// The subscripts of the gates, in the order of [`new`](Self::new) and [`gates`](Self::gates).
    pub const GATE_LETTERS: [char; 4] = ['f', 'i', 'c', 'o'];

    /// A layer from its forget, input, candidate and output gates.
    pub fn new(gate_activation: GateActivation, gates: [Gate; 4]) -> Self {
        let [forget, input, candidate, output] = gates;
        Self { gate_activation, forget, input, candidate, output }
    }

    /// The forget, input, candidate and output gates.
    pub fn gates(&self) -> [&Gate; 4] {
        [&self.forget, &self.input, &self.candidate, &self.output]
    }

    /// The number of cells, `n_x`.
    pub fn cells(&self) -> usize {
        self.forget.bias.len()
    }

    /// The number of values that the layer takes.
    pub fn inputs(&self) -> usize {
        self.forget.input.columns()
    }
}

/// The affine map `W u + U xi + b` inside a gate.
#[derive(Clone, Debug, PartialEq)]
pub struct Gate {
    /// `W`: cells x inputs.
    pub input: Matrix,
    /// `U`: cells x cells.
    pub recurrent: Matrix,
    /// `b`: one per cell.
    pub bias: Vec<f64>,
}

impl Gate {
    /// The map's value for one cell.
    pub fn argument(&self, cell: usize, u: &[f64], xi: &[f64]) -> f64 {
        self.input.row_dot(cell, u) + self.recurrent.row_dot(cell, xi) + self.bias[cell]
    }
}

/// One dense layer of the head: `activation(weight v + bias)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Dense {
    /// Outputs x inputs.
    pub weight: Matrix,
    /// One per output.
    pub bias: Vec<f64>,
    /// Applied to each output.
    pub activation: Activation,
}
