//! A model as an ONNX graph.

use lstmcert_engine::Model;
use lstmcert_engine::model::{
    Activation, Cell, Channel, Dense, Gate, GateActivation, Gru, LayerState, Reset,
};
use prost::Message;

use super::builder::{Builder, attribute, fixed, floats, integer, integers, open, port, vector};
use super::labels;
use super::proto::{AttributeProto, GraphProto, ModelProto, OperatorSetIdProto, TensorProto, kind};
use super::recurrent::gate_order;

/// Old enough for the runtimes on deployed controllers.
const OPERATOR_SET: i64 = 13;
const IR_VERSION: i64 = 7;

/// The bytes of an ONNX file that computes `model` from its start state, in `f32`.
///
/// Its input `u` and its output `y` are physical, with the axes batch, time and channel. For a
/// model that is run on windows, `u` is one window and `y` is its last step, with no time axis.
pub fn model_to_onnx(model: &Model) -> Result<Vec<u8>, ExportError> {
    check_scaling(model)?;
    Ok(file(model).encode_to_vec())
}

pub(super) fn check_scaling(model: &Model) -> Result<(), ExportError> {
    let fits = |channel: &&Channel| {
        (channel.center as f32).is_finite() && (channel.scale as f32).is_normal()
    };
    match model.inputs.iter().chain(&model.outputs).find(|channel| !fits(channel)) {
        Some(channel) => Err(ExportError(channel.name.clone())),
        None => Ok(()),
    }
}

/// The model cannot be written in `f32`.
#[derive(Debug, thiserror::Error)]
#[error("the scaling of {0} is out of the range of f32; use other units")]
pub struct ExportError(String);

pub(super) fn file(model: &Model) -> ModelProto {
    let mut builder = Builder::default();
    builder.network(model);
    builder.name_last_output("y");
    let mut graph = builder.0;
    let (inputs, outputs) = (fixed(model.inputs.len()), fixed(model.outputs.len()));
    let (time, output) = match model.usage.window() {
        Some(steps) => (fixed(steps), vec![open("batch"), outputs]),
        None => (open("time"), vec![open("batch"), open("time"), outputs]),
    };
    graph.input = vec![port("u", vec![open("batch"), time, inputs])];
    graph.output = vec![port("y", output)];
    wrap(graph, model)
}

/// The file that holds `graph`, with the labels of `model`.
pub(super) fn wrap(graph: GraphProto, model: &Model) -> ModelProto {
    ModelProto {
        ir_version: IR_VERSION,
        producer_name: "lstmcert".into(),
        graph: Some(GraphProto { name: "lstm".into(), ..graph }),
        opset_import: vec![OperatorSetIdProto { domain: String::new(), version: OPERATOR_SET }],
        metadata_props: vec![labels::save(model)],
    }
}

/// Each method takes the name of a tensor, and returns the name of its result.
impl Builder {
    fn network(&mut self, model: &Model) -> String {
        let u = self.normalised(&model.inputs);
        let front = self.dense_layers(u.clone(), &model.front);
        let xi = self.stack(&front, model);
        let xi = self.steps_read(xi, model);
        let mut y = self.dense_layers(xi, &model.head);
        if let Some(skip) = &model.skip {
            let u = self.steps_read(u, model);
            let direct = self.multiply(&u, skip);
            y = self.node("Add", &[&y, &direct], Vec::new());
        }
        let y = self.activate(y, model.output_activation);
        self.physical(&y, &model.outputs)
    }

    /// The graph's input `u`, normalised.
    pub(super) fn normalised(&mut self, inputs: &[Channel]) -> String {
        let centered = self.apply("Sub", "u", [vector(inputs.iter().map(|it| it.center))]);
        self.apply("Div", &centered, [vector(inputs.iter().map(|it| it.scale))])
    }

    pub(super) fn physical(&mut self, y: &str, outputs: &[Channel]) -> String {
        let scaled = self.apply("Mul", y, [vector(outputs.iter().map(|it| it.scale))]);
        self.apply("Add", &scaled, [vector(outputs.iter().map(|it| it.center))])
    }

    pub(super) fn name_last_output(&mut self, name: &str) {
        self.0.node.last_mut().expect("nodes were added").output = vec![name.into()];
    }

    fn stack(&mut self, input: &str, model: &Model) -> String {
        if model.is_feed_forward() {
            return input.into();
        }
        let start = |at: usize| model.start.as_ref().map(|start| &start[at]);
        // ONNX Runtime implements only the layout in which time comes first.
        let mut signal = self.swap_batch_and_time(input);
        for (at, cell) in model.recurrent().enumerate() {
            signal = self.recurrent(&signal, cell, start(at));
        }
        if model.strictly_proper {
            signal = self.delay(&signal, start(model.recurrent().count() - 1));
        }
        self.swap_batch_and_time(&signal)
    }

    fn swap_batch_and_time(&mut self, input: &str) -> String {
        let order = AttributeProto { ints: vec![1, 0, 2], ..attribute("perm", kind::INTS) };
        self.node("Transpose", &[input], vec![order])
    }

    /// All steps of a stream, or the last of a window.
    fn steps_read(&mut self, sequence: String, model: &Model) -> String {
        if model.usage.window().is_none() {
            return sequence;
        }
        let last = self.store(TensorProto { dims: Vec::new(), ..integers(&[-1]) });
        self.node("Gather", &[&sequence, &last], vec![integer("axis", 1)])
    }

    fn recurrent(&mut self, input: &str, cell: Cell<'_>, start: Option<&LayerState>) -> String {
        let (gates, order, cells) = (cell.gates(), gate_order(cell.kind()), cell.cells());
        let stacked = |part: fn(&Gate) -> &[f64]| {
            let named = |letter| gates.iter().find(|gate| gate.0 == letter);
            order.chars().filter_map(named).flat_map(move |(_, gate)| part(gate)).copied()
        };
        let rows = order.len() * cells;
        let mut attributes = activations(cell);
        attributes.push(integer("hidden_size", cells as i64));
        let mut second_bias = vec![0.0; rows];
        if let Cell::Gru(Gru { resets: Reset::After { bias }, .. }) = cell {
            second_bias[rows - cells..].copy_from_slice(bias);
            attributes.push(integer("linear_before_reset", 1));
        }
        let weights = [
            floats(&[1, rows, cell.inputs()], stacked(|gate| gate.input.entries())),
            floats(&[1, rows, cells], stacked(|gate| gate.recurrent.entries())),
            floats(&[1, 2 * rows], stacked(|gate| &gate.bias).chain(second_bias)),
        ];
        let mut operands =
            [vec![input.to_owned()], weights.map(|it| self.store(it)).into()].concat();
        if let Some(LayerState { x, xi }) = start {
            // There is no `sequence_lens`.
            operands.push(String::new());
            let states = [xi, x].into_iter().filter(|state| !state.is_empty());
            operands.extend(states.map(|state| self.for_each_sequence(state)));
        }
        let operands: Vec<&str> = operands.iter().map(String::as_str).collect();
        let output = self.node(cell.kind(), &operands, attributes);
        self.apply("Squeeze", &output, [integers(&[1])])
    }

    /// A state with the axes direction, batch and cell.
    fn for_each_sequence(&mut self, state: &[f64]) -> String {
        let sizes = self.node("Shape", &["u"], Vec::new());
        let (batch, one) =
            (self.apply("Gather", &sizes, [integers(&[0])]), self.store(integers(&[1])));
        let shape = self.node("Concat", &[&one, &batch, &one], vec![integer("axis", 0)]);
        let state = self.store(floats(&[1, 1, state.len()], state.iter().copied()));
        self.node("Expand", &[&state, &shape], Vec::new())
    }

    /// Puts the start state before the first step and drops the last.
    fn delay(&mut self, input: &str, start: Option<&LayerState>) -> String {
        let shift = |builder: &mut Self, operator, data: &str| match start {
            Some(start) => builder.apply(operator, data, [vector(start.xi.iter().copied())]),
            None => data.to_owned(),
        };
        let from_start = shift(self, "Sub", input);
        let padded = self.apply("Pad", &from_start, [integers(&[1, 0, 0, 0, 0, 0])]);
        let delayed = self.apply("Slice", &padded, [0, -1, 0].map(|it| integers(&[it])));
        shift(self, "Add", &delayed)
    }

    fn dense_layers(&mut self, input: String, layers: &[Dense]) -> String {
        layers.iter().fold(input, |signal, dense| {
            let product = self.multiply(&signal, &dense.weight);
            let sum = self.apply("Add", &product, [vector(dense.bias.iter().copied())]);
            self.activate(sum, dense.activation)
        })
    }

    pub(super) fn activate(&mut self, input: String, activation: Activation) -> String {
        match activation {
            Activation::Linear => input,
            _ => self.node(function(activation), &[&input], Vec::new()),
        }
    }
}

fn function(activation: Activation) -> &'static str {
    match activation {
        Activation::Linear => "Affine",
        Activation::Relu => "Relu",
        Activation::Elu => "Elu",
        Activation::Tanh => "Tanh",
        Activation::Sigmoid => "Sigmoid",
    }
}

/// The attributes that name a cell's functions, unless those are the default.
fn activations(cell: Cell<'_>) -> Vec<AttributeProto> {
    let (mut strings, mut alphas, mut betas) = (Vec::new(), Vec::new(), Vec::new());
    let mut list = |name: &str, alpha: Option<f32>, beta: Option<f32>| {
        strings.push(name.to_owned());
        alphas.extend(alpha);
        betas.extend(beta);
    };
    match (cell.gate_activation(), cell.activation()) {
        (None | Some(GateActivation::Sigmoid), Activation::Tanh) => return Vec::new(),
        (None, _) => {}
        (Some(GateActivation::Sigmoid), _) => list("Sigmoid", None, None),
        (Some(GateActivation::HardSigmoid { slope }), _) => {
            list("HardSigmoid", Some(slope as f32), Some(0.5));
        }
    }
    let squash = cell.activation();
    let has_alpha = matches!(squash, Activation::Linear | Activation::Elu);
    for _ in 0..if cell.memories() > 0 { 2 } else { 1 } {
        let beta = (squash == Activation::Linear).then_some(0.0);
        list(function(squash), has_alpha.then_some(1.0), beta);
    }
    let parameters = [("activation_alpha", alphas), ("activation_beta", betas)].into_iter();
    let parameters = parameters.filter(|(_, floats)| !floats.is_empty());
    parameters
        .map(|(name, floats)| AttributeProto { floats, ..attribute(name, kind::FLOATS) })
        .chain([AttributeProto { strings, ..attribute("activations", kind::STRINGS) }])
        .collect()
}
