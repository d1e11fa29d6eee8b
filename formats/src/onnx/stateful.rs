//! One step of a model as an ONNX graph, whose caller keeps the state.
//!
//! The graph is made of the model's own equations, so it needs no recurrent operator.

use lstmcert_engine::Model;
use lstmcert_engine::model::equations::{Arithmetic, Pair};
use lstmcert_engine::model::{Activation, Cell, GateActivation, Matrix};
use lstmcert_engine::reference::{entries, start_state};
use prost::Message;

use super::builder::{Builder, attribute, fixed, integer, integers, open, port, vector};
use super::export::{ExportError, check_scaling, wrap};
use super::proto::{AttributeProto, StringEntry, kind};

/// The key of the metadata that lists the start state, in JSON.
const START_KEY: &str = "start_state";

/// The bytes of an ONNX file that takes one step of `model` as a stream, in `f32`.
///
/// Its inputs are `u` and `state`, and its outputs `y` and `next_state`, each batch by width. `u` and
/// `y` are physical. A state lists its [`entries`], and the file's metadata has the model's start
/// state under `start_state`.
pub fn model_to_stateful_onnx(model: &Model) -> Result<Vec<u8>, ExportError> {
    check_scaling(model)?;
    let mut builder = Builder::default();
    let (u, state) = (builder.normalised(&model.inputs), builder.layer_states(model));
    let (y, next) = model.step(&mut builder, &state, &u);
    builder.physical(&y, &model.outputs);
    builder.name_last_output("y");

    let parts = model.recurrent().zip(&next).flat_map(|(cell, [x, xi])| {
        (cell.memories() > 0).then_some(x.as_str()).into_iter().chain([xi.as_str()])
    });
    match &parts.collect::<Vec<_>>()[..] {
        [] => builder.node("Identity", &["state"], Vec::new()),
        parts => builder.node("Concat", parts, vec![integer("axis", 1)]),
    };
    builder.name_last_output("next_state");

    let mut graph = builder.0;
    let rows = |name, width| port(name, vec![open("batch"), fixed(width)]);
    graph.input = vec![rows("u", model.inputs.len()), rows("state", model.state_size())];
    graph.output = vec![rows("y", model.outputs.len()), rows("next_state", model.state_size())];
    let mut file = wrap(graph, model);
    let start: Vec<f64> = entries(&start_state(model)).collect();
    let value = serde_json::json!(start).to_string();
    file.metadata_props.push(StringEntry { key: START_KEY.into(), value });
    Ok(file.encode_to_vec())
}

impl Builder {
    /// Cuts the input `state` into each layer's `x` and `xi`. A layer with no `x` never reads it.
    fn layer_states(&mut self, model: &Model) -> Vec<Pair<String>> {
        let mut first = 0;
        let mut take = |width: usize| {
            if width == 0 {
                return String::new();
            }
            let (start, end, axis) = (first, first + width as i64, 1);
            first = end;
            self.apply("Slice", "state", [start, end, axis].map(|it| integers(&[it])))
        };
        model
            .recurrent()
            .map(|cell: Cell<'_>| [take(cell.memories()), take(cell.cells())])
            .collect()
    }
}

/// A vector is the name of a tensor of batch by width.
impl Arithmetic<'_> for Builder {
    type Vector = String;

    fn affine(&mut self, products: &[(&Matrix, &String)], bias: Option<&[f64]>) -> String {
        let mut terms: Vec<_> =
            products.iter().map(|(matrix, it)| self.multiply(it, matrix)).collect();
        terms.extend(bias.map(|bias| self.store(vector(bias.iter().copied()))));
        terms.into_iter().reduce(|sum, term| self.sum(&sum, &term)).expect("there is a product")
    }

    fn gate(&mut self, function: GateActivation, z: String) -> String {
        match function {
            GateActivation::Sigmoid => self.node("Sigmoid", &[&z], Vec::new()),
            GateActivation::HardSigmoid { slope } => {
                let alpha =
                    AttributeProto { f: Some(slope as f32), ..attribute("alpha", kind::FLOAT) };
                self.node("HardSigmoid", &[&z], vec![alpha])
            }
        }
    }

    fn activation(&mut self, function: Activation, z: String) -> String {
        self.activate(z, function)
    }

    fn sum(&mut self, left: &String, right: &String) -> String {
        self.node("Add", &[left, right], Vec::new())
    }

    fn product(&mut self, left: &String, right: &String) -> String {
        self.node("Mul", &[left, right], Vec::new())
    }

    fn remember(&mut self, [forget, x]: [&String; 2], [input, candidate]: [&String; 2]) -> String {
        let (kept, drive) = (self.product(forget, x), self.product(input, candidate));
        self.sum(&kept, &drive)
    }

    fn blend(&mut self, update: &String, xi: &String, candidate: &String) -> String {
        let one = self.store(vector([1.0].into_iter()));
        let leak = self.node("Sub", &[&one, update], Vec::new());
        self.remember([update, xi], [&leak, candidate])
    }
}
