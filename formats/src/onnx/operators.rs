//! Which operators are read, and why others are not.

use super::proto::{GraphProto, NodeProto};
use crate::error::{Fault, Result, bail, ensure, fault, quoted};
use crate::stage::{SUPPORTED, refusals};

pub(super) const RECURRENT: [&str; 3] = ["LSTM", "GRU", "RNN"];
/// The attributes that those have in common.
const OF_RECURRENT: &str =
    "activation_alpha activation_beta activations direction hidden_size layout";

/// Every operator that is read, with the attributes whose effect is modelled.
const OPERATORS: &[(&str, &str)] = &[
    ("Add", "broadcast"),
    ("And", ""),
    ("BatchNormalization", "epsilon momentum spatial training_mode"),
    ("Cast", "to saturate round_mode"),
    ("CastLike", "saturate round_mode"),
    ("Clip", "min max"),
    ("Concat", "axis"),
    ("Constant", "value value_float value_floats value_int value_ints"),
    ("ConstantOfShape", "value"),
    ("Conv", "auto_pad dilations group kernel_shape pads strides"),
    ("Div", "broadcast"),
    ("Dropout", "ratio seed"),
    ("Elu", "alpha"),
    ("Equal", ""),
    ("Expand", ""),
    ("Flatten", "axis"),
    ("GRU", "linear_before_reset"),
    ("Gather", "axis"),
    ("GatherElements", "axis"),
    ("GatherND", "batch_dims"),
    ("Gemm", "alpha beta broadcast transA transB"),
    ("Greater", ""),
    ("HardSigmoid", "alpha beta"),
    ("Identity", ""),
    ("If", "then_branch else_branch"),
    ("LSTM", "input_forget"),
    ("LeakyRelu", "alpha"),
    ("Less", ""),
    ("Loop", "body"),
    ("MatMul", ""),
    ("Max", ""),
    ("Min", ""),
    ("Mul", "broadcast"),
    ("Neg", ""),
    ("Not", ""),
    ("PRelu", ""),
    ("Pad", "mode"),
    ("RNN", ""),
    ("Range", ""),
    ("Reciprocal", ""),
    ("ReduceMax", "axes keepdims noop_with_empty_axes"),
    ("ReduceProd", "axes keepdims noop_with_empty_axes"),
    ("Relu", ""),
    ("Reshape", "allowzero"),
    ("ScatterElements", "axis"),
    ("Shape", "start end"),
    ("Sigmoid", ""),
    ("Slice", "axes starts ends"),
    ("Split", "axis split num_outputs"),
    ("Sqrt", ""),
    ("Squeeze", "axes"),
    ("Sub", "broadcast"),
    ("Tanh", ""),
    ("Tile", ""),
    ("TopK", "axis largest sorted"),
    ("Transpose", "perm"),
    ("Unsqueeze", "axes"),
    ("Where", ""),
];

/// The first operator set in which broadcasting, dropout and the LSTM have today's rules.
const MODERN_SET: i64 = 7;
/// The operators that mean the same in the set before it, given that `axis` is refused in arithmetic.
const OF_SET_6: &str = "Add Clip Constant Conv Div Elu Flatten Gemm HardSigmoid Identity LeakyRelu \
    MatMul Mul Neg Relu Reshape Sigmoid Squeeze Sub Tanh Transpose Unsqueeze";

/// Refuses a graph whose operators had other rules in this `version` of the operator set.
pub(super) fn check_version(graph: &GraphProto, version: i64) -> Result<()> {
    let is_unchanged =
        |node: &NodeProto| OF_SET_6.split_whitespace().any(|name| name == node.op_type);
    ensure!(
        version >= MODERN_SET || version == 6 && graph.node.iter().all(is_unchanged),
        Unsupported,
        "uses operator set {version}; export it with {MODERN_SET} or later"
    );
    Ok(())
}

/// Refuses an operator or an attribute that is not modelled.
pub(super) fn check_known(node: &NodeProto) -> Result<()> {
    ensure!(
        ["", "ai.onnx"].contains(&node.domain.as_str()),
        Unsupported,
        "operators of the domain {} are not modelled; export with standard operators, and inline \
         any functions",
        quoted(&node.domain)
    );
    let Some((operator, own)) = OPERATORS.iter().find(|(name, _)| *name == node.op_type) else {
        ensure!(!node.op_type.starts_with("Reduce"), Unsupported, "{}", refusals::POOLING);
        bail!(Unsupported, "this operator is not modelled; {SUPPORTED}")
    };
    let shared = if RECURRENT.contains(operator) { OF_RECURRENT } else { "" };
    for (at, attribute) in node.attribute.iter().enumerate() {
        let name = quoted(&attribute.name);
        ensure!(
            own.split(' ').chain(shared.split(' ')).any(|known| known == attribute.name),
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

/// The refusal of the first well-known kind of layer in `graph` that is not modelled.
pub(super) fn well_known_refusal(graph: &GraphProto) -> Option<Fault> {
    let refusal = |node: &NodeProto| {
        let has = |words: &[&str]| words.iter().any(|word| node.op_type.contains(word));
        let runs_back = node.attribute.iter().any(|it| it.name == "direction" && it.s != "forward");
        let cause = match () {
            _ if has(&["uantize", "Integer", "QLinear", "NBits"]) => refusals::QUANTISED,
            // A plain `Conv` may be a dense layer, and is judged where it stands.
            _ if has(&["Conv"]) && node.op_type != "Conv" => refusals::CONVOLUTION,
            _ if has(&["Attention", "Softmax"]) => refusals::ATTENTION,
            _ if has(&["LayerNorm"]) => refusals::LAYER_NORM,
            _ if has(&["Pool"]) => refusals::POOLING,
            _ if runs_back || has(&["ReverseSequence"]) => refusals::BACKWARDS,
            _ => return None,
        };
        Some(fault!(Unsupported, "{cause}").at(node))
    };
    graph.node.iter().find_map(refusal)
}
