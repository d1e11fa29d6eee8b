//! One pass over a graph's nodes, in which constants are evaluated and signals are followed.

use std::collections::HashMap;
use std::path::Path;

use super::node::{self, Node, Value};
use super::proto::{GraphProto, NodeProto, TensorProto, kind};
use super::{constant, data_path, shape, stored};
use crate::error::{Fault, Result, bail, ensure, fault, quoted};
use crate::tensor::{Budget, Element, MAX_VALUES, Tensor};

const MAX_NODES: usize = 20_000;
const MAX_OPERANDS: usize = 256;
/// The values that may be computed beyond a few copies of what the file stores.
const SPARE_VALUES: usize = 1 << 22;
const COPIES: usize = 8;

pub(super) struct Walk<'a> {
    /// A fault is reported only if an output depends on it.
    values: HashMap<&'a str, Result<Value>>,
    folder: &'a Path,
    stored: Budget,
    computed: Budget,
    nodes: usize,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        folder: &'a Path,
        inputs: impl IntoIterator<Item = (&'a str, Result<Value>)>,
    ) -> Self {
        let (stored, computed) = (Budget(MAX_VALUES), Budget(SPARE_VALUES));
        Self { values: inputs.into_iter().collect(), folder, stored, computed, nodes: 0 }
    }

    /// The values of `graph`'s outputs.
    pub(super) fn outputs(&mut self, graph: &'a GraphProto) -> Result<Vec<Value>> {
        self.nodes += graph.node.len();
        ensure!(self.nodes <= MAX_NODES, TooLarge, "has more than the limit of {MAX_NODES} nodes");
        ensure!(
            graph.output.len() <= MAX_OPERANDS,
            TooLarge,
            "has more than {MAX_OPERANDS} outputs"
        );
        for stored in &graph.initializer {
            let value = self.load(stored).map_err(|fault| fault.at(quoted(&stored.name)));
            self.define(&stored.name, value.map(Value::from))?;
        }
        for node in &graph.node {
            let mut results = self.visit(node).map(Vec::into_iter);
            for name in &node.output {
                let unread = || {
                    fault!(Unsupported, "its output {} is not modelled", quoted(name))
                        .at(describe(node))
                };
                let value = results.as_mut().map_err(|fault| fault.clone());
                self.define(name, value.and_then(|results| results.next().ok_or_else(unread)))?;
            }
        }
        let outputs = graph.output.iter().map(|output| self.value(&output.name)).collect();
        // A branch's names are its own, and the next branch may use them again.
        let names = graph.node.iter().flat_map(|node| &node.output);
        for name in names.chain(graph.initializer.iter().map(|stored| &stored.name)) {
            self.values.remove(name.as_str());
        }
        outputs
    }

    fn define(&mut self, name: &'a str, value: Result<Value>) -> Result<()> {
        let is_new = name.is_empty() || self.values.insert(name, value).is_none();
        ensure!(is_new, Invalid, "defines {} twice", quoted(name));
        Ok(())
    }

    fn value(&self, name: &str) -> Result<Value> {
        let undefined = || Err(fault!(Invalid, "uses {} before it is defined", quoted(name)));
        self.values.get(name).cloned().unwrap_or_else(undefined)
    }

    fn load(&mut self, stored: &TensorProto) -> Result<Tensor> {
        let tensor = stored::load(stored, self.folder, &mut self.stored)?;
        self.computed.0 = (self.computed.0 + COPIES * tensor.values.len()).min(2 * MAX_VALUES);
        Ok(tensor)
    }

    fn visit(&mut self, proto: &'a NodeProto) -> Result<Vec<Value>> {
        let at_node = |fault: Fault| fault.at(describe(proto));
        ensure!(
            proto.input.len().max(proto.output.len()) <= MAX_OPERANDS,
            TooLarge,
            "a node has more than {MAX_OPERANDS} operands"
        );
        let input = |name: &String| (!name.is_empty()).then(|| self.value(name)).transpose();
        // An operator that is not modelled says more than a complaint about its operands.
        node::check_known(proto).map_err(at_node)?;
        let node = Node { proto, inputs: proto.input.iter().map(input).collect::<Result<_>>()? };
        self.apply(&node).map_err(at_node)
    }

    fn apply(&mut self, node: &Node<'a>) -> Result<Vec<Value>> {
        let is_constant = |value: &Value| matches!(value, Value::Constant(_));
        let tensor = match node.operator() {
            "Identity" => return Ok(vec![node.input(0)?.clone()]),
            "CastLike" if is_constant(node.input(0)?) && !is_constant(node.input(1)?) => {
                return Ok(vec![node.input(0)?.clone()]);
            }
            "If" => return self.branch(node),
            "Shape" => shape_of(node)?,
            "Constant" => self.stored_value(node)?.map_or_else(|| constant::literal(node), Ok)?,
            "ConstantOfShape" => self.filled(node)?,
            _ if node.inputs.iter().flatten().all(is_constant) => {
                return constant::evaluate(node, &mut self.computed);
            }
            _ => {
                // Stages copy their weights, and one stored array may be used by many nodes.
                for value in node.inputs.iter().flatten().filter(|value| is_constant(value)) {
                    self.computed.spend(&value.shape())?;
                }
                return data_path::follow(node);
            }
        };
        Ok(vec![tensor.into()])
    }

    fn stored_value(&mut self, node: &Node) -> Result<Option<Tensor>> {
        let stored = node.attribute("value", kind::TENSOR)?.and_then(|value| value.t.as_ref());
        stored.map(|stored| self.load(stored)).transpose()
    }

    fn filled(&mut self, node: &Node) -> Result<Tensor> {
        let (value, element) = match self.stored_value(node)? {
            Some(Tensor { values, element, .. }) if values.len() == 1 => (values[0], element),
            Some(_) => bail!(Invalid, "its value is not one number"),
            None => (0.0, Element::F32),
        };
        let shape = shape::sizes(&node.required_list("shape", 0)?)?;
        constant::build(shape, element, &mut self.computed, |_| value)
    }

    /// PyTorch guards `squeeze` with a test of the shape, whose outcome is known here.
    fn branch(&mut self, node: &Node<'a>) -> Result<Vec<Value>> {
        let name = if node.constant(0)?.values == [0.0] { "else_branch" } else { "then_branch" };
        let graph = node.attribute(name, kind::GRAPH)?.and_then(|branch| branch.g.as_ref());
        let graph = graph.ok_or_else(|| fault!(Invalid, "lacks its {name}"))?;
        let only_moves = |branch: &GraphProto| {
            branch
                .node
                .iter()
                .all(|node| ["Constant", "Identity", "Squeeze"].contains(&node.op_type.as_str()))
        };
        let mut branches = node.proto.attribute.iter().filter_map(|branch| branch.g.as_ref());
        ensure!(
            branches.all(only_moves),
            Unsupported,
            "chooses between two computations; export the one that is used"
        );
        self.outputs(graph)
    }
}

fn shape_of(node: &Node) -> Result<Tensor> {
    let shape = node.input(0)?.shape();
    let start = shape::boundary(node.integer("start", 0)?, shape.len());
    let end = shape::boundary(node.integer("end", i64::MAX)?, shape.len());
    let sizes: Vec<f64> = shape[start..end.max(start)].iter().map(|&size| size as f64).collect();
    Tensor::new(vec![sizes.len()], sizes, Element::I64)
}

pub(super) fn describe(node: &NodeProto) -> String {
    let name = Some(&node.name).filter(|name| !name.is_empty()).or(node.output.last());
    format!("node {} of type {}", quoted(name.map_or("", String::as_str)), quoted(&node.op_type))
}
