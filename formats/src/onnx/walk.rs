//! One pass over a graph's nodes, in which constants are evaluated and signals are followed.

use std::collections::HashMap;
use std::path::Path;

use super::node::Node;
use super::operators::{self, RECURRENT};
use super::proto::{GraphProto, NodeProto, TensorProto, kind};
use super::trace::Trace;
use super::value::Value;
use super::{arithmetic, constant, extent, looping, movement, recurrent, stored};
use crate::error::{Fault, Result, bail, ensure, fault, quoted};
use crate::tensor::{Budget, Element, MAX_VALUES, Tensor};

const MAX_NODES: usize = 20_000;
const MAX_OPERANDS: usize = 4096;
/// How many values may be computed for each that the file stores.
const COPIES: usize = 8;

pub(super) struct Walk<'a> {
    /// A fault is reported only if an output depends on it.
    values: HashMap<&'a str, Result<Value>>,
    folder: &'a Path,
    stored: Budget,
    nodes: usize,
    is_looping: bool,
    pub(super) trace: Trace,
}

impl<'a> Walk<'a> {
    pub(super) fn new(folder: &'a Path) -> Self {
        let (values, stored) = (HashMap::new(), Budget(MAX_VALUES));
        Self { values, folder, stored, nodes: 0, is_looping: false, trace: Trace::new() }
    }

    /// The values of `graph`'s outputs, given those of its `inputs`.
    pub(super) fn outputs(
        &mut self,
        graph: &'a GraphProto,
        inputs: Vec<(&'a str, Result<Value>)>,
    ) -> Result<Vec<Value>> {
        self.nodes += graph.node.len();
        ensure!(self.nodes <= MAX_NODES, TooLarge, "has more than the limit of {MAX_NODES} nodes");
        ensure!(
            graph.output.len() <= MAX_OPERANDS,
            TooLarge,
            "has more than {MAX_OPERANDS} outputs"
        );
        // A subgraph's names are its own, and may hide those around it.
        let own = graph.node.iter().flat_map(|node| &node.output).map(String::as_str);
        let own = own.chain(graph.initializer.iter().map(|stored| stored.name.as_str()));
        let own = own.chain(inputs.iter().map(|input| input.0));
        let hidden: Vec<_> = own.map(|name| (name, self.values.remove(name))).collect();
        for (name, value) in inputs {
            self.define(name, value)?;
        }
        for stored in &graph.initializer {
            let value = self.load(stored).map_err(|fault| fault.at(quoted(&stored.name)));
            self.define(&stored.name, value.map(Value::from))?;
        }
        for node in &graph.node {
            let mut results = self.visit(node).map(Vec::into_iter);
            for name in &node.output {
                let unread =
                    || fault!(Unsupported, "its output {} is not modelled", quoted(name)).at(node);
                let value = results.as_mut().map_err(|fault| fault.clone());
                self.define(name, value.and_then(|results| results.next().ok_or_else(unread)))?;
            }
        }
        let outputs = graph.output.iter().map(|output| self.value(&output.name)).collect();
        for (name, value) in hidden.into_iter().rev() {
            match value {
                Some(value) => self.values.insert(name, value),
                None => self.values.remove(name),
            };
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
        let budget = &mut self.trace.budget;
        budget.0 = (budget.0 + COPIES * tensor.values.len()).min(2 * MAX_VALUES);
        Ok(tensor)
    }

    fn visit(&mut self, proto: &'a NodeProto) -> Result<Vec<Value>> {
        let at_node = |fault: Fault| fault.at(proto);
        ensure!(
            proto.input.len().max(proto.output.len()) <= MAX_OPERANDS,
            TooLarge,
            "a node has more than {MAX_OPERANDS} operands"
        );
        let input = |name: &String| (!name.is_empty()).then(|| self.value(name)).transpose();
        // An operator that is not modelled says more than a complaint about its operands.
        operators::check_known(proto).map_err(at_node)?;
        let node = Node { proto, inputs: proto.input.iter().map(input).collect::<Result<_>>()? };
        // A fault from before a subgraph, or in it, already says where it is.
        let is_placed = |fault: &Fault| fault.message.starts_with("node ");
        self.apply(&node).map_err(|fault| if is_placed(&fault) { fault } else { at_node(fault) })
    }

    fn apply(&mut self, node: &Node<'a>) -> Result<Vec<Value>> {
        let operands = || node.inputs.iter().flatten();
        let is_counter = |value: &Value| matches!(value, Value::Count(_) | Value::Until(_));
        let value = match node.operator() {
            "Identity" => node.input(0)?.clone(),
            "CastLike" if node.input(0)?.is_constant() && !node.input(1)?.is_constant() => {
                node.input(0)?.clone()
            }
            "If" => return self.branch(node),
            "Loop" => return self.repeat(node),
            "Shape" => shape_of(node)?.into(),
            "Constant" => {
                self.stored_value(node)?.map_or_else(|| constant::literal(node), Ok)?.into()
            }
            "ConstantOfShape" => self.filled(node)?.into(),
            _ if operands().all(Value::is_constant) => {
                return constant::evaluate(node, &mut self.trace.budget);
            }
            _ if operands().any(is_counter) => looping::count(node, &mut self.trace)?,
            operator if RECURRENT.contains(&operator) => {
                return recurrent::follow(node, &mut self.trace);
            }
            _ => match movement::follow(node, &mut self.trace)? {
                Some(moved) => return Ok(moved),
                None => Value::Signal(arithmetic::follow(node, &mut self.trace)?),
            },
        };
        Ok(vec![value])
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
        let shape = extent::sizes(&node.required_list("shape", 0)?)?;
        constant::build(shape, element, &mut self.trace.budget, |_| value)
    }

    /// PyTorch guards `squeeze` with a test of the shape, whose outcome is known here.
    fn branch(&mut self, node: &Node<'a>) -> Result<Vec<Value>> {
        let name = if node.constant(0)?.values == [0.0] { "else_branch" } else { "then_branch" };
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
        self.outputs(node.graph(name)?, Vec::new())
    }

    fn repeat(&mut self, node: &Node<'a>) -> Result<Vec<Value>> {
        ensure!(!self.is_looping, Unsupported, "is a loop in a loop; export with one");
        let body = node.graph("body")?;
        let inputs = looping::enter(node, body, &mut self.trace)?;
        let names = body.input.iter().map(|input| input.name.as_str());
        self.is_looping = true;
        let outputs = self.outputs(body, names.zip(inputs.iter().cloned().map(Ok)).collect());
        self.is_looping = false;
        looping::leave(node, &inputs, &outputs?, &mut self.trace)
    }
}

fn shape_of(node: &Node) -> Result<Tensor> {
    let shape = node.input(0)?.shape();
    let start = extent::boundary(node.integer("start", 0)?, shape.len());
    let end = extent::boundary(node.integer("end", i64::MAX)?, shape.len());
    let sizes: Vec<f64> = shape[start..end.max(start)].iter().map(|&size| size as f64).collect();
    Tensor::new(vec![sizes.len()], sizes, Element::I64)
}
