"""The same job in PyTorch, ONNX Runtime and JAX: a block of scenarios in, each one's peak out.

Each function returns two others: one that puts inputs (scenario, step, input) into the library's
own layout, which is not timed, and one that computes the peaks from the zero state.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import onnxruntime
import torch
from harness import Model
from onnx import TensorProto, helper, numpy_helper

Peer = tuple[Callable[[np.ndarray], Any], Callable[[Any], np.ndarray]]
# Makes a peer for a model and a number of threads.
Maker = Callable[[Model, int], Peer]


def stacked(layer: Model, kind: str, order: str) -> np.ndarray:
    assert layer["gate_activation"] == "sigmoid"
    return np.concatenate([np.float32(layer[f"{kind}_{gate}"]) for gate in order])


def head(model: Model) -> list[tuple[Any, Any, bool]]:
    assert not model["strictly_proper"]
    assert all(dense["activation"] in ("linear", "relu") for dense in model["head"])
    return [
        (np.float32(dense["weight"]), np.float32(dense["bias"]), dense["activation"] == "relu")
        for dense in model["head"]
    ]


def time_major(inputs: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(inputs.transpose(1, 0, 2))


def pytorch(model: Model, threads: int) -> Peer:
    layers = []
    for layer in model["layers"]:
        w, u, b = (torch.from_numpy(stacked(layer, kind, "ifco")) for kind in "WUb")
        lstm = torch.nn.LSTM(w.shape[1], u.shape[1]).eval()
        names = ("weight_ih_l0", "weight_hh_l0", "bias_ih_l0", "bias_hh_l0")
        lstm.load_state_dict(dict(zip(names, (w, u, b, 0 * b), strict=True)))
        layers.append(lstm)
    dense = [(torch.from_numpy(w), torch.from_numpy(b), relu) for w, b, relu in head(model)]

    @torch.inference_mode()
    def peaks(values: torch.Tensor) -> np.ndarray:
        torch.set_num_threads(threads)
        for lstm in layers:
            values, _ = lstm(values)
        for weight, bias, relu in dense:
            values = torch.nn.functional.linear(values, weight, bias)
            values = values.relu_() if relu else values
        return values.square_().sum(2).amax(0).sqrt().numpy()

    return lambda inputs: torch.from_numpy(time_major(inputs)), peaks


def onnx_runtime(model: Model, threads: int) -> Peer:
    nodes: list[Any] = []
    constants: list[Any] = []

    def apply(operator: str, *operands: np.ndarray, **attributes: Any) -> None:
        names = [f"c{len(constants) + at}" for at in range(len(operands))]
        constants.extend(map(numpy_helper.from_array, operands, names))
        inputs, outputs = [f"v{len(nodes)}", *names], [f"v{len(nodes) + 1}"]
        nodes.append(helper.make_node(operator, inputs, outputs, **attributes))

    for layer in model["layers"]:
        w, u, b = (stacked(layer, kind, "iofc") for kind in "WUb")
        apply("LSTM", w[None], u[None], np.concatenate([b, 0 * b])[None], hidden_size=u.shape[1])
        apply("Squeeze", np.array([1]))
    for weight, bias, relu in head(model):
        apply("MatMul", weight.T)
        apply("Add", bias)
        apply("Relu" if relu else "Identity")
    if len(model["outputs"]) == 1:
        apply("Abs")
    else:
        apply("ReduceL2", axes=[2])
    apply("ReduceMax", axes=[0])
    ends = [
        [helper.make_tensor_value_info(f"v{at}", TensorProto.FLOAT, None)] for at in (0, len(nodes))
    ]
    graph = helper.make_graph(nodes, "peaks", ends[0], ends[1], constants)
    file = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    session = onnxruntime.InferenceSession(file.SerializeToString(), options)
    return time_major, lambda inputs: session.run(None, {"v0": inputs})[0].ravel()


def jax_scan(model: Model, groups: list[str], options: dict[str, int]) -> Peer:
    """Scenarios lie on the last axis, with one matrix product for each group of gates."""
    layers = [
        [[stacked(layer, kind, group) for kind in "WUb"] for group in groups]
        for layer in model["layers"]
    ]

    def step(carried: Any, values: jax.Array) -> tuple[Any, None]:
        states, peak = [], carried[1]
        for layer, (x, xi) in zip(layers, carried[0], strict=True):
            sums = [w @ values + u @ xi + b[:, None] for w, u, b in layer]
            f, i, c, o = sums if len(sums) == 4 else jnp.split(sums[0], 4)
            x = jax.nn.sigmoid(f) * x + jax.nn.sigmoid(i) * jnp.tanh(c)
            values = jax.nn.sigmoid(o) * jnp.tanh(x)
            states.append((x, values))
        for weight, bias, relu in head(model):
            values = weight @ values + bias[:, None]
            values = jax.nn.relu(values) if relu else values
        return (states, jnp.maximum(peak, (values * values).sum(0))), None

    @partial(jax.jit, compiler_options=options)
    def peaks(inputs: jax.Array) -> jax.Array:
        count = inputs.shape[2]
        zeros = [(jnp.zeros((len(layer["b_f"]), count)),) * 2 for layer in model["layers"]]
        return jnp.sqrt(jax.lax.scan(step, (zeros, jnp.zeros(count)), inputs)[0][1])

    return lambda inputs: jnp.asarray(inputs.transpose(1, 2, 0)), lambda inputs: np.asarray(
        peaks(inputs)
    )


def jax_forms(*groups: str) -> list[Maker]:
    """XLA chooses its own threads, and keeps to 256-bit vectors unless it is told otherwise."""

    def form(options: dict[str, int]) -> Maker:
        return lambda model, _: jax_scan(model, list(groups), options)

    return [form({}), form({"xla_cpu_prefer_vector_width": 512})]


# Each peer's forms, of which the fastest counts. How JAX's gates are grouped changes its speed
# several times over.
PEERS: dict[str, list[Maker]] = {
    "PyTorch": [pytorch],
    "ONNX Runtime": [onnx_runtime],
    "JAX, stacked": jax_forms("fico"),
    "JAX, per gate": jax_forms(*"fico"),
}
