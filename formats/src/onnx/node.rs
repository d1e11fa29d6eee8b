//! One node of a graph, with the values of its inputs.

use std::rc::Rc;

use super::proto::{AttributeProto, GraphProto, NodeProto, kind};
use super::value::Value;
use crate::error::{Result, bail, ensure, fault, quoted};
use crate::tensor::Tensor;

pub(super) struct Node<'a> {
    pub(super) proto: &'a NodeProto,
    /// `None` where an optional input is left out.
    pub(super) inputs: Vec<Option<Value>>,
}

impl<'a> Node<'a> {
    pub(super) fn operator(&self) -> &'a str {
        &self.proto.op_type
    }

    pub(super) fn optional(&self, at: usize) -> Option<&Value> {
        self.inputs.get(at)?.as_ref()
    }

    pub(super) fn input(&self, at: usize) -> Result<&Value> {
        self.optional(at).ok_or_else(|| fault!(Invalid, "lacks its input {}", at + 1))
    }

    pub(super) fn constant(&self, at: usize) -> Result<&Tensor> {
        self.shared_constant(at).map(Rc::as_ref)
    }

    pub(super) fn shared_constant(&self, at: usize) -> Result<&Rc<Tensor>> {
        match self.input(at)? {
            Value::Constant(tensor) => Ok(tensor),
            _ => bail!(
                Unsupported,
                "its operand {} depends on the graph's inputs; export the model with its weights \
                 and other constants stored in the file",
                quoted(&self.proto.input[at])
            ),
        }
    }

    pub(super) fn optional_constant(&self, at: usize) -> Result<Option<&Tensor>> {
        self.optional(at).map(|_| self.constant(at)).transpose()
    }

    pub(super) fn scalar(&self, at: usize) -> Result<f64> {
        match self.constant(at)?.values[..] {
            [value] => Ok(value),
            _ => bail!(Unsupported, "its operand {} is not one number", at + 1),
        }
    }

    /// The range of `Clip`, which older operator sets give as attributes.
    pub(super) fn clip_bounds(&self) -> Result<[f64; 2]> {
        let bound = |name, at, absent: f32| {
            let bound = match self.optional(at) {
                Some(_) => self.scalar(at)?,
                None => self.float(name, absent)?,
            };
            // Exporters write "no bound" as the largest f32.
            Ok(if bound.abs() < f32::MAX.into() { bound } else { bound * f64::INFINITY })
        };
        bound("min", 1, f32::MIN).and_then(|least| Ok([least, bound("max", 2, f32::MAX)?]))
    }

    pub(super) fn graph(&self, name: &str) -> Result<&'a GraphProto> {
        let graph = self.attribute(name, kind::GRAPH)?.and_then(|inner| inner.g.as_ref());
        graph.ok_or_else(|| fault!(Invalid, "lacks its {name}"))
    }

    pub(super) fn attribute(&self, name: &str, kind: i32) -> Result<Option<&'a AttributeProto>> {
        let found = self.proto.attribute.iter().find(|attribute| attribute.name == name);
        ensure!(
            found.is_none_or(|found| found.kind == kind),
            Invalid,
            "its attribute {name:?} has the wrong type"
        );
        Ok(found)
    }

    pub(super) fn integer(&self, name: &str, default: i64) -> Result<i64> {
        Ok(self.attribute(name, kind::INT)?.map_or(default, AttributeProto::i))
    }

    pub(super) fn float(&self, name: &str, default: f32) -> Result<f64> {
        Ok(self.attribute(name, kind::FLOAT)?.map_or(default, AttributeProto::f).into())
    }

    pub(super) fn text(&self, name: &str, default: &'a str) -> Result<&'a str> {
        Ok(self.attribute(name, kind::STRING)?.map_or(default, |attribute| &attribute.s))
    }

    /// A list that older operator sets give as an attribute, and newer ones as an input.
    pub(super) fn list(&self, name: &str, at: usize) -> Result<Option<Vec<i64>>> {
        if let Some(attribute) = self.attribute(name, kind::INTS)? {
            return Ok(Some(attribute.ints.clone()));
        }
        let tensor = self.optional_constant(at)?;
        Ok(tensor.map(|tensor| tensor.values.iter().map(|&value| value as i64).collect()))
    }

    pub(super) fn required_list(&self, name: &str, at: usize) -> Result<Vec<i64>> {
        self.list(name, at)?.ok_or_else(|| fault!(Invalid, "lacks its {name}"))
    }

    /// Refuses an integer attribute that is set to anything but `usual`.
    pub(super) fn require(&self, name: &str, usual: i64) -> Result<()> {
        let found = self.integer(name, usual)?;
        ensure!(
            found == usual,
            Unsupported,
            "{name}={found} is not modelled; export the model without it"
        );
        Ok(())
    }
}
