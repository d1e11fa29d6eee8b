//! What TorchScript's code shows of a network, without being run or even parsed.

/// Functions that change a signal's values, unlike those that only reshape it.
const OPERATIONS: &str = "relu elu tanh sigmoid add sub rsub mul div neg \
    abs celu clamp clamp_max clamp_min clip cos cumsum exp gelu hardsigmoid hardswish hardtanh \
    layer_norm leaky_relu log log_softmax matmul max maximum mean min minimum mish pow relu6 round \
    selu silu sin softmax softplus softsign sqrt sum threshold where";

/// The [`OPERATIONS`] that the file of this name calls, besides the work of standard layers.
pub(super) fn operations(name: &str, code: &[u8]) -> Vec<&'static str> {
    let code = String::from_utf8_lossy(code);
    let calls = |function: &&str| {
        let callers = [format!("torch.{function}("), format!("torch.{function}_(")];
        let through_functional = format!("functional.{function}\n");
        callers.iter().chain([&through_functional]).any(|call| code.contains(call))
    };
    if name.contains("/torch/nn/") {
        // A plain layer's nonlinearity is a constant of its code, and not an attribute.
        let is_relu = ["rnn_relu", "rnn_relu_cell"].iter().any(calls);
        return is_relu.then_some("relu").into_iter().collect();
    }
    OPERATIONS.split_whitespace().filter(calls).collect()
}
