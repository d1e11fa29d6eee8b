//! A recurrent network with its scaling: what everything else reads, trains or certifies.
//!
//! ```text
//! scaling -> front -> recurrent layers -> head -> (+ skip u) -> output activation -> scaling
//! ```
//!
//! A feed-forward network has no recurrent layer. All its dense layers are then the head.

use crate::setting::{HORIZON, INITIAL, WINDOW};

mod activation;
#[doc(hidden)]
pub mod equations;
#[doc(hidden)]
pub mod history;
mod matrix;
mod recurrent;
mod usage;
mod validation;

use std::fmt;
use std::ops::Deref;

pub use activation::{Activation, GateActivation};
pub use matrix::Matrix;
pub use recurrent::{Cell, Gate, Gru, Layer, LayerState, Recurrent, Reset, Rnn, State};
pub use usage::{MAX_WINDOW, Usage, Wiring};
pub use validation::{MAX_LAYERS, MAX_WIDTH, ModelError};

/// A network whose shapes agree and whose weights are finite. It dereferences to its [`Parts`].
#[derive(Clone, Debug, PartialEq)]
pub struct Model(Parts);

impl Model {
    /// Checks `parts` and makes them a model.
    pub fn new(mut parts: Parts) -> Result<Self, ModelError> {
        if parts.is_feed_forward() {
            parts.head.splice(..0, std::mem::take(&mut parts.front));
        }
        validation::validate(&parts)?;
        if !parts.stack.is_empty() {
            let stack = std::mem::take(&mut parts.stack);
            parts.set_recurrent(stack);
        }
        Ok(Self(parts))
    }

    /// The same network, run on windows of `steps` steps, or as a stream for 0.
    pub fn with_window(mut self, steps: usize) -> Result<Self, ModelError> {
        self.0.usage = Usage::of_window(steps);
        self.0.window = None;
        Self::new(self.0)
    }

    /// The same network with another history.
    #[doc(hidden)]
    pub fn with_history(mut self, history: history::History) -> Self {
        self.0.history = history;
        self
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

/// The outline, such as "2 inputs, 8 + 8 cells, 1 output". Cells of other kinds than LSTM are named.
impl fmt::Display for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counted =
            |count: usize, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let width = |cell: Cell<'_>| match self.stack.is_empty() {
            true => cell.cells().to_string(),
            false => format!("{} {}", cell.cells(), cell.kind()),
        };
        let cells: Vec<_> = self.recurrent().map(width).collect();
        let (inputs, outputs) =
            (counted(self.inputs.len(), "input"), counted(self.outputs.len(), "output"));
        if self.is_feed_forward() {
            let layers = counted(self.head.len(), "dense layer");
            return write!(formatter, "{inputs}, {layers}, {outputs}");
        }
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
    /// Dense layers from `u` to the first recurrent layer.
    pub front: Vec<Dense>,
    /// The recurrent layers, if all are LSTMs with `tanh`. Each takes the new `xi` of the one
    /// before. [`recurrent`](Self::recurrent) lists the layers of any model.
    pub layers: Vec<Layer>,
    /// The recurrent layers of any other model, whose `layers` is empty.
    pub stack: Vec<Recurrent>,
    /// The learned start state. With none, the model starts from zero.
    pub start: Option<State>,
    /// Dense layers from the last layer's `xi` to `y`. With none, `y` is that `xi`. In a
    /// feed-forward network they start from `u`.
    pub head: Vec<Dense>,
    /// `D`, outputs x inputs: `D u` is added to the head's output.
    pub skip: Option<Matrix>,
    /// Applied last, after the skip.
    pub output_activation: Activation,
    /// Whether `y(k)` is read before `u(k)` is applied (the paper) or after (PyTorch, Keras, ONNX).
    pub strictly_proper: bool,
    /// The time between steps, in seconds.
    pub sample_time: Option<f64>,
    /// A sequence length that the source file fixed. It does not change how the model is run:
    /// [`usage`](Self::usage) decides that.
    pub window: Option<usize>,
    /// How the model is run.
    pub usage: Usage,
    /// How sure it is that the weights are connected in this way.
    pub wiring: Wiring,
    /// What had to be assumed in reading the model. Certificates repeat it.
    pub assumptions: Vec<String>,
    /// What training and validation showed of its match with the plant.
    #[doc(hidden)]
    pub history: history::History,
}

impl Parts {
    /// An LSTM with the frameworks' output timing and unscaled channels named `u1..` and `y1..`.
    pub fn new(layers: Vec<Layer>, head: Vec<Dense>) -> Self {
        Self::from_stack(Vec::new(), layers.into_iter().map(Recurrent::from).collect(), head)
    }

    /// Like [`new`](Self::new), for layers of any kind and with dense layers in `front` of them.
    pub fn from_stack(front: Vec<Dense>, stack: Vec<Recurrent>, head: Vec<Dense>) -> Self {
        let columns = |dense: &Dense| dense.weight.columns();
        let rows = |dense: &Dense| dense.weight.rows();
        let inputs = (front.first().map(columns))
            .or(stack.first().map(|layer| layer.cell().inputs()))
            .or(head.first().map(columns))
            .unwrap_or(0);
        let outputs = (head.last().map(rows))
            .or(stack.last().map(|layer| layer.cell().cells()))
            .or(front.last().map(rows))
            .unwrap_or(0);
        let channels = |prefix, count| {
            (1..=count).map(|number| Channel::new(format!("{prefix}{number}"), 0.0, 1.0)).collect()
        };
        let mut parts = Self {
            inputs: channels('u', inputs),
            outputs: channels('y', outputs),
            front,
            layers: Vec::new(),
            stack: Vec::new(),
            start: None,
            head,
            skip: None,
            output_activation: Activation::Linear,
            strictly_proper: false,
            sample_time: None,
            window: None,
            usage: Usage::default(),
            wiring: Wiring::default(),
            assumptions: Vec::new(),
            history: history::History::default(),
        };
        parts.set_recurrent(stack);
        parts
    }

    /// The recurrent layers, in order.
    pub fn recurrent(&self) -> impl DoubleEndedIterator<Item = Cell<'_>> + Clone {
        let plain = self.layers.iter().map(|layer| Cell::Lstm(layer, Activation::Tanh));
        plain.chain(self.stack.iter().map(Recurrent::cell))
    }

    /// Replaces the recurrent layers.
    pub fn set_recurrent(&mut self, stack: Vec<Recurrent>) {
        let plain = |layer: &Recurrent| match layer {
            Recurrent::Lstm(layer, Activation::Tanh) => Some(layer.clone()),
            _ => None,
        };
        (self.layers, self.stack) = match stack.iter().map(plain).collect() {
            Some(layers) => (layers, Vec::new()),
            None => (Vec::new(), stack),
        };
    }

    /// Whether the network has no recurrent layer, so that each output depends on one input alone.
    pub fn is_feed_forward(&self) -> bool {
        self.layers.is_empty() && self.stack.is_empty()
    }

    /// The number of values in a state.
    pub fn state_size(&self) -> usize {
        self.recurrent().map(|cell| cell.memories() + cell.cells()).sum()
    }

    /// Whether the network is only LSTM layers and a head, started from zero. That is what
    /// version 1 of the file formats can hold.
    pub fn is_plain_lstm(&self) -> bool {
        !self.layers.is_empty()
            && self.stack.is_empty()
            && self.front.is_empty()
            && self.start.is_none()
            && self.skip.is_none()
            && self.output_activation == Activation::Linear
    }

    /// Whether a state can grow without bound under bounded inputs, as ReLU and linear cells may.
    pub fn can_diverge(&self) -> bool {
        let is_bounded = |function| matches!(function, Activation::Tanh | Activation::Sigmoid);
        self.recurrent().any(|cell| !is_bounded(cell.activation()))
    }

    /// The model's channels, and how it is run.
    #[doc(hidden)]
    pub fn interface(&self) -> Interface<'_> {
        Interface {
            inputs: &self.inputs,
            outputs: &self.outputs,
            window: self.usage.window(),
            sample_time: self.sample_time,
            horizon: None,
        }
    }

    /// The warning for a model that is streamed, though it may be meant for windows.
    pub fn window_doubt(&self) -> Option<String> {
        let (sign, steps) = match (self.usage, self.window) {
            (Usage::LastStep, _) => ("gives only its last step".into(), "W".into()),
            (Usage::Unstated, Some(steps)) => {
                (format!("was saved with sequences of {steps} steps"), steps.to_string())
            }
            _ => return None,
        };
        Some(format!(
            "the model {sign}, and is run here as a stream; if it is restarted for each \
             prediction, give the window's length with {WINDOW}={steps}, or else {WINDOW}=0"
        ))
    }

    /// The notice for a stream that is run for `horizon` steps, though its file fixes fewer.
    #[doc(hidden)]
    pub fn length_notice(&self, horizon: u32) -> Option<String> {
        let is_passed = |steps: &usize| self.usage == Usage::Stream && *steps < horizon as usize;
        let steps = self.window.filter(is_passed)?;
        Some(format!(
            "The model's file fixes {steps} steps, but it is run here as one stream of {horizon}. \
             To certify just those {steps} steps from its start state, give {HORIZON}={steps} \
             {INITIAL}=0."
        ))
    }
}

/// What can be seen from outside of anything that is run, whether it has weights or not.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Interface<'a> {
    /// The inputs `u`.
    pub inputs: &'a [Channel],
    /// The outputs `y`.
    pub outputs: &'a [Channel],
    /// The length of a window, if it is restarted for each prediction.
    pub window: Option<usize>,
    /// The time between steps, in seconds.
    pub sample_time: Option<f64>,
    /// The steps of a scenario, if it has a number of its own, as a system does.
    pub horizon: Option<u32>,
}

impl<'a> Interface<'a> {
    /// The first input that seems to be one of the model's own outputs, and that output: the two
    /// share a name, or a scaling that is not the default one.
    pub(crate) fn own_output(self) -> Option<(&'a Channel, &'a Channel)> {
        let scaling = |channel: &Channel| [channel.center, channel.scale];
        let are_alike = |&(input, output): &(&Channel, &Channel)| {
            // A scaler that was fitted twice to the same column may differ in its last digits.
            let agree =
                |at: usize| (scaling(input)[at] - scaling(output)[at]).abs() <= 1e-6 * output.scale;
            input.name.to_lowercase() == output.name.to_lowercase()
                || (agree(0) && agree(1) && scaling(output) != [0.0, 1.0])
        };
        let pairs = self.inputs.iter().flat_map(|u| self.outputs.iter().map(move |y| (u, y)));
        pairs.into_iter().find(are_alike)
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

/// One dense layer: `activation(weight v + bias)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Dense {
    /// Outputs x inputs.
    pub weight: Matrix,
    /// One per output.
    pub bias: Vec<f64>,
    /// Applied to each output.
    pub activation: Activation,
}
