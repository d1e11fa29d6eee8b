//! One node of a graph, with the values of its inputs.

use std::rc::Rc;

use super::proto::{AttributeProto, NodeProto, kind};
use super::signal::Signal;
use crate::error::{Result, bail, ensure, fault, quoted};
use crate::stage::SUPPORTED;
use crate::tensor::Tensor;

/// Every operator that is read, with the attributes whose effect is modelled.
const OPERATORS: &[(&str, &str)] = &[
    ("Add", ""),
    ("BatchNormalization", "epsilon momentum spatial training_mode"),
    ("Cast", "to saturate round_mode"),
    ("CastLike", "saturate round_mode"),
    ("Concat", "axis"),
    ("Constant", "value value_float value_floats value_int value_ints"),
    ("ConstantOfShape", "value"),
    ("Div", ""),
    ("Dropout", "ratio seed"),
    ("Elu", "alpha"),
    ("Equal", ""),
    ("Expand", ""),
    ("Flatten", "axis"),
    ("Gather", "axis"),
    ("Gemm", "alpha beta transA transB"),
    ("Identity", ""),
    ("If", "then_branch else_branch"),
    (
        "LSTM",
        "activation_alpha activation_beta activations direction hidden_size input_forget layout",
    ),
    ("MatMul", ""),
    ("Max", ""),
    ("Mul", ""),
    ("Neg", ""),
    ("Pad", "mode"),
    ("Reciprocal", ""),
    ("ReduceProd", "axes keepdims noop_with_empty_axes"),
    ("Relu", ""),
    ("Reshape", "allowzero"),
    ("Shape", "start end"),
    ("Sigmoid", ""),
    ("Slice", "axes starts ends"),
    ("Split", "axis split num_outputs"),
    ("Sqrt", ""),
    ("Squeeze", "axes"),
    ("Sub", ""),
    ("Tanh", ""),
    ("Tile", ""),
    ("Transpose", "perm"),
    ("Unsqueeze", "axes"),
    ("Where", ""),
];

/// What is known about one edge of the graph.
#[derive(Clone, Debug)]
pub(super) enum Value {
    /// Independent of the values of the graph's inputs.
    Constant(Rc<Tensor>),
    Signal(Signal),
    /// The final states of several layers, joined along an axis.
    States {
        axis: usize,
        layers: Vec<Signal>,
    },
}

impl Value {
    pub(super) fn shape(&self) -> Vec<usize> {
        match self {
            Self::Constant(tensor) => tensor.shape.clone(),
            Self::Signal(signal) => signal.shape(),
            Self::States { axis, layers } => {
                let mut shape = layers[0].shape();
                shape[*axis] = layers.len();
                shape
            }
        }
    }
}

impl From<Tensor> for Value {
    fn from(tensor: Tensor) -> Self {
        Self::Constant(Rc::new(tensor))
    }
}

/// Refuses an operator or an attribute that is not modelled.
pub(super) fn check_known(node: &NodeProto) -> Result<()> {
    let is_standard = ["", "ai.onnx"].contains(&node.domain.as_str());
    let known = OPERATORS.iter().find(|(name, _)| is_standard && *name == node.op_type);
    let Some((_, attributes)) = known else {
        match node.op_type.as_str() {
            name if name.contains("uantize")
                || name.contains("Integer")
                || name.starts_with("QLinear") =>
            {
                bail!(
                    Unsupported,
                    "quantised operators are not modelled; export the floating-point model"
                )
            }
            "Loop" | "Scan" => bail!(
                Unsupported,
                "a recurrence written as a loop is not modelled; if it is an LSTM, give the \
                 Keras or PyTorch file, or export it with the LSTM operator"
            ),
            _ if is_standard => bail!(Unsupported, "this operator is not modelled; {SUPPORTED}"),
            _ => bail!(
                Unsupported,
                "operators of the domain {} are not modelled; export with standard operators, \
                 and inline any functions",
                quoted(&node.domain)
            ),
        }
    };
    for (at, attribute) in node.attribute.iter().enumerate() {
        let name = quoted(&attribute.name);
        ensure!(
            attributes.split(' ').any(|known| known == attribute.name),
            Unsupported,
            "the attribute {name} is not modelled; export the model without it"
        );
        ensure!(
            node.attribute[..at].iter().all(|earlier| earlier.name != attribute.name),
            Invalid,
            "has the attribute {name} twice"
        );
    }
    Ok(())
}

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
