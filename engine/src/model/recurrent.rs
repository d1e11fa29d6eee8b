//! The weights of the recurrent layers. Their equations are in `equations.rs`.

use serde::{Deserialize, Serialize};

use super::{Activation, GateActivation, Matrix};

/// A recurrent layer of any kind.
#[derive(Clone, Debug, PartialEq)]
pub enum Recurrent {
    /// An LSTM layer, with the function that squashes its candidate and its cell state.
    Lstm(Layer, Activation),
    /// A gated recurrent unit.
    Gru(Gru),
    /// A plain (Elman) layer.
    Rnn(Rnn),
}

impl Recurrent {
    /// The layer, borrowed.
    pub fn cell(&self) -> Cell<'_> {
        match self {
            Self::Lstm(layer, activation) => Cell::Lstm(layer, *activation),
            Self::Gru(layer) => Cell::Gru(layer),
            Self::Rnn(layer) => Cell::Rnn(layer),
        }
    }

    /// The layer's affine maps, in the order of [`Cell::gates`].
    pub fn gates_mut(&mut self) -> Vec<&mut Gate> {
        match self {
            Self::Lstm(Layer { forget, input, candidate, output, .. }, _) => {
                vec![forget, input, candidate, output]
            }
            Self::Gru(Gru { update, reset, candidate, .. }) => vec![update, reset, candidate],
            Self::Rnn(Rnn { gate, .. }) => vec![gate],
        }
    }
}

impl From<Layer> for Recurrent {
    fn from(layer: Layer) -> Self {
        Self::Lstm(layer, Activation::Tanh)
    }
}

/// A borrowed [`Recurrent`] layer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    /// An LSTM layer, with the function that squashes its candidate and its cell state.
    Lstm(&'a Layer, Activation),
    /// A gated recurrent unit.
    Gru(&'a Gru),
    /// A plain (Elman) layer.
    Rnn(&'a Rnn),
}

impl<'a> Cell<'a> {
    /// `LSTM`, `GRU` or `RNN`.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Lstm(..) => "LSTM",
            Self::Gru(_) => "GRU",
            Self::Rnn(_) => "RNN",
        }
    }

    /// The layer's affine maps, each with its subscript.
    pub fn gates(self) -> Vec<(char, &'a Gate)> {
        match self {
            Self::Lstm(layer, _) => Layer::GATE_LETTERS.into_iter().zip(layer.gates()).collect(),
            Self::Gru(layer) => Gru::GATE_LETTERS.into_iter().zip(layer.gates()).collect(),
            Self::Rnn(layer) => vec![(Rnn::GATE_LETTER, &layer.gate)],
        }
    }

    /// The function in the place of `tanh`.
    pub fn activation(self) -> Activation {
        match self {
            Self::Lstm(_, activation) => activation,
            Self::Gru(layer) => layer.activation,
            Self::Rnn(layer) => layer.activation,
        }
    }

    /// The function that squashes the gates, if the layer has any.
    pub fn gate_activation(self) -> Option<GateActivation> {
        match self {
            Self::Lstm(layer, _) => Some(layer.gate_activation),
            Self::Gru(layer) => Some(layer.gate_activation),
            Self::Rnn(_) => None,
        }
    }

    /// The number of cells, which is the length of the layer's output `xi`.
    pub fn cells(self) -> usize {
        self.first_gate().bias.len()
    }

    /// The length of the cell state `x`, which only an LSTM has.
    pub fn memories(self) -> usize {
        if matches!(self, Self::Lstm(..)) { self.cells() } else { 0 }
    }

    /// The number of values that the layer takes.
    pub fn inputs(self) -> usize {
        self.first_gate().input.columns()
    }

    /// A copy that owns its weights.
    pub fn into_owned(self) -> Recurrent {
        match self {
            Self::Lstm(layer, activation) => Recurrent::Lstm(layer.clone(), activation),
            Self::Gru(layer) => Recurrent::Gru(layer.clone()),
            Self::Rnn(layer) => Recurrent::Rnn(layer.clone()),
        }
    }

    fn first_gate(self) -> &'a Gate {
        match self {
            Self::Lstm(layer, _) => &layer.forget,
            Self::Gru(layer) => &layer.update,
            Self::Rnn(layer) => &layer.gate,
        }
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

/// One GRU layer: `xi+ = z * xi + (1 - z) * n`, with the update gate `z` and the candidate `n`.
#[derive(Clone, Debug, PartialEq)]
pub struct Gru {
    /// The squashing function of `update` and `reset`.
    pub gate_activation: GateActivation,
    /// The squashing function of `candidate`, as a rule `tanh`.
    pub activation: Activation,
    /// `W_z`, `U_z`, `b_z`.
    pub update: Gate,
    /// `W_r`, `U_r`, `b_r`.
    pub reset: Gate,
    /// `W_n`, `U_n`, `b_n`.
    pub candidate: Gate,
    /// Where the reset gate `r` acts on the candidate.
    pub resets: Reset,
}

impl Gru {
    /// The subscripts of the gates, in the order of [`gates`](Self::gates).
    pub const GATE_LETTERS: [char; 3] = ['z', 'r', 'n'];

    /// The update, reset and candidate gates.
    pub fn gates(&self) -> [&Gate; 3] {
        [&self.update, &self.reset, &self.candidate]
    }
}

/// Where a GRU's reset gate acts.
#[derive(Clone, Debug, PartialEq)]
pub enum Reset {
    /// Before the product: `W_n u + U_n (r * xi) + b_n`, as in the control literature.
    Before,
    /// After the product: `W_n u + b_n + r * (U_n xi + bias)`, as in PyTorch.
    After {
        /// The bias that the reset gate scales: one per cell.
        bias: Vec<f64>,
    },
}

/// One plain recurrent layer: `xi+ = activation(W_h u + U_h xi + b_h)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Rnn {
    /// `W_h`, `U_h`, `b_h`.
    pub gate: Gate,
    /// Applied to each cell.
    pub activation: Activation,
}

impl Rnn {
    /// The subscript of the weights.
    pub const GATE_LETTER: char = 'h';
}

/// The state of one layer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LayerState {
    /// The cell state `x` of an LSTM. Empty for other layers.
    pub x: Vec<f64>,
    /// The layer's output `xi`.
    pub xi: Vec<f64>,
}

/// The state of a network: one entry per recurrent layer.
pub type State = Vec<LayerState>;
