//! A model as an ONNX graph.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Activation, Channel, Dense, Gate, GateActivation, Layer};
use prost::Message;

use super::labels;
use super::lstm::GATE_ORDER;
use super::proto::{
    AttributeProto, Dimension, GraphProto, ModelProto, NodeProto, OperatorSetIdProto, TensorProto,
    TensorShapeProto, TensorType, TypeProto, ValueInfoProto, data_type, kind,
};

/// Old enough for the runtimes on deployed controllers.
const OPERATOR_SET: i64 = 13;
const IR_VERSION: i64 = 7;

/// The bytes of an ONNX file that computes `model` from the zero state, in `f32`.
///
/// Its input `u` and its output `y` are physical, with the axes batch, time and channel.
pub fn model_to_onnx(model: &Model) -> Result<Vec<u8>, ExportError> {
    let fits = |channel: &&Channel| {
        (channel.center as f32).is_finite() && (channel.scale as f32).is_normal()
    };
    match model.inputs.iter().chain(&model.outputs).find(|channel| !fits(channel)) {
        Some(channel) => Err(ExportError(channel.name.clone())),
        None => Ok(file(model).encode_to_vec()),
    }
}

/// The model cannot be written in `f32`.
#[derive(Debug, thiserror::Error)]
#[error("the scaling of {0} is out of the range of f32; use other units")]
pub struct ExportError(String);

pub(super) fn file(model: &Model) -> ModelProto {
    let mut chain = Chain { graph: GraphProto::default(), last: "u".into() };
    chain.per_channel("Sub", &model.inputs, |input| input.center);
    chain.per_channel("Div", &model.inputs, |input| input.scale);
    // ONNX Runtime implements only the layout in which time comes first.
    chain.swap_batch_and_time();
    model.layers.iter().for_each(|layer| chain.lstm(layer));
    if model.strictly_proper {
        chain.delay();
    }
    chain.swap_batch_and_time();
    model.head.iter().for_each(|dense| chain.dense(dense));
    chain.per_channel("Mul", &model.outputs, |output| output.scale);
    chain.per_channel("Add", &model.outputs, |output| output.center);

    let mut graph = chain.graph;
    graph.node.last_mut().expect("nodes were added").output = vec!["y".into()];
    graph.name = "lstm".into();
    graph.input = vec![sequence("u", model.inputs.len())];
    graph.output = vec![sequence("y", model.outputs.len())];
    ModelProto {
        ir_version: IR_VERSION,
        producer_name: "lstmcert".into(),
        graph: Some(graph),
        opset_import: vec![OperatorSetIdProto { domain: String::new(), version: OPERATOR_SET }],
        metadata_props: vec![labels::save(model)],
    }
}

/// A graph in which each node takes the output of the one before.
struct Chain {
    graph: GraphProto,
    last: String,
}

impl Chain {
    fn node(
        &mut self,
        operator: &str,
        constants: Vec<TensorProto>,
        attribute: Vec<AttributeProto>,
    ) {
        let name = format!("{operator}_{}", self.graph.node.len());
        let mut input = vec![std::mem::replace(&mut self.last, name.clone())];
        for constant in constants {
            let name = format!("{name}_operand_{}", input.len());
            input.push(name.clone());
            self.graph.initializer.push(TensorProto { name, ..constant });
        }
        let (output, op_type) = (vec![name.clone()], operator.into());
        self.graph.node.push(NodeProto {
            input,
            output,
            name,
            op_type,
            attribute,
            domain: String::new(),
        });
    }

    fn per_channel(&mut self, operator: &str, channels: &[Channel], value: fn(&Channel) -> f64) {
        self.node(operator, vec![floats(&[channels.len()], channels.iter().map(value))], vec![]);
    }

    fn swap_batch_and_time(&mut self) {
        let order = AttributeProto { ints: vec![1, 0, 2], ..attribute("perm", kind::INTS) };
        self.node("Transpose", vec![], vec![order]);
    }

    fn lstm(&mut self, layer: &Layer) {
        let stacked = |part: fn(&Gate) -> &[f64]| {
            let named = |letter| {
                Layer::GATE_LETTERS
                    .into_iter()
                    .zip(layer.gates())
                    .find(move |gate| gate.0 == letter)
            };
            GATE_ORDER.chars().filter_map(named).flat_map(move |(_, gate)| part(gate)).copied()
        };
        let (cells, rows) = (layer.cells(), 4 * layer.cells());
        let weights = vec![
            floats(&[1, rows, layer.inputs()], stacked(|gate| gate.input.entries())),
            floats(&[1, rows, cells], stacked(|gate| gate.recurrent.entries())),
            floats(&[1, 2 * rows], stacked(|gate| &gate.bias).chain(vec![0.0; rows])),
        ];
        let mut attributes =
            vec![AttributeProto { i: Some(cells as i64), ..attribute("hidden_size", kind::INT) }];
        if let GateActivation::HardSigmoid { slope } = layer.gate_activation {
            let strings = ["HardSigmoid", "Tanh", "Tanh"].map(String::from).to_vec();
            attributes.extend([
                AttributeProto { strings, ..attribute("activations", kind::STRINGS) },
                AttributeProto {
                    floats: vec![slope as f32],
                    ..attribute("activation_alpha", kind::FLOATS)
                },
                AttributeProto { floats: vec![0.5], ..attribute("activation_beta", kind::FLOATS) },
            ]);
        }
        self.node("LSTM", weights, attributes);
        self.node("Squeeze", vec![integers(&[1])], vec![]);
    }

    /// Puts the zero state before the first step and drops the last.
    fn delay(&mut self) {
        self.node("Pad", vec![integers(&[1, 0, 0, 0, 0, 0])], vec![]);
        self.node("Slice", vec![integers(&[0]), integers(&[-1]), integers(&[0])], vec![]);
    }

    fn dense(&mut self, dense: &Dense) {
        let (rows, columns) = (dense.weight.rows(), dense.weight.columns());
        let transposed = (0..rows * columns).map(|at| dense.weight[(at % rows, at / rows)]);
        self.node("MatMul", vec![floats(&[columns, rows], transposed)], vec![]);
        self.node("Add", vec![floats(&[rows], dense.bias.iter().copied())], vec![]);
        let operator = match dense.activation {
            Activation::Linear => return,
            Activation::Relu => "Relu",
            Activation::Elu => "Elu",
            Activation::Tanh => "Tanh",
            Activation::Sigmoid => "Sigmoid",
        };
        self.node(operator, vec![], vec![]);
    }
}

pub(super) fn attribute(name: &str, kind: i32) -> AttributeProto {
    AttributeProto { name: name.into(), kind, ..Default::default() }
}

pub(super) fn floats(shape: &[usize], values: impl IntoIterator<Item = f64>) -> TensorProto {
    TensorProto {
        dims: shape.iter().map(|&size| size as i64).collect(),
        data_type: data_type::FLOAT,
        float_data: values.into_iter().map(|value| value as f32).collect(),
        ..Default::default()
    }
}

fn integers(values: &[i64]) -> TensorProto {
    let (dims, int64_data) = (vec![values.len() as i64], values.to_vec());
    TensorProto { dims, data_type: data_type::INT64, int64_data, ..Default::default() }
}

fn sequence(name: &str, channels: usize) -> ValueInfoProto {
    let open = |name: &str| Dimension { dim_value: None, dim_param: Some(name.into()) };
    let fixed = Dimension { dim_value: Some(channels as i64), dim_param: None };
    let shape = Some(TensorShapeProto { dim: vec![open("batch"), open("time"), fixed] });
    let tensor_type = Some(TensorType { elem_type: data_type::FLOAT, shape });
    ValueInfoProto { name: name.into(), kind: Some(TypeProto { tensor_type }) }
}
