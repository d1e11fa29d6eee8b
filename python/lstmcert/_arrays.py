"""A model from its weights, as arrays."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from . import _native
from . import _values as values
from ._model import Model
from ._scaling import Names, Scaler, Side
from ._values import Array

Layers: TypeAlias = Sequence[Sequence[Any]]

KINDS = {"cfio": "lstm", "nrz": "gru", "h": "rnn"}
"""The kind of layer that has these gates, in alphabetical order."""


def from_arrays(
    layers: Layers = (),
    *,
    gate_order: str | None = None,
    reset: Literal["before", "after"] | None = None,
    update: Literal["keeps", "replaces"] = "keeps",
    activation: str = "tanh",
    front: Layers = (),
    head: Layers = (),
    transposed: bool = False,
    strictly_proper: bool = False,
    inputs: Names | None = None,
    outputs: Names | None = None,
    window: int | None = None,
    input_scaler: Scaler | None = None,
    output_scaler: Scaler | None = None,
    sample_time: float | None = None,
    name: str = "model",
) -> Model:
    """Builds a model from arrays. Nothing can check them, so compare `simulate` with your own run.

    Names, scalers and `window` are as in `from_torch`.

    Args:
        layers: For each recurrent layer `(W, U)`, `(W, U, b)` or `(W, U, b, b_U)`, where a gate is
            computed from `W u + b + U h + b_U`. Each holds the gates' blocks of rows, stacked or
            in a list. A feed-forward network has no such layers, only a `head`.
        gate_order: The order of those blocks. An LSTM has the letters i, f, c (or g) and o; a GRU
            has z (update), r (reset) and n (candidate); a plain layer has "h". PyTorch's orders
            are "ifco" and "rzn", Keras's "ifco" and "zrn", and ONNX's "iofc" and "zrn".
        reset: Whether a GRU's reset gate acts "before" the product with `U`, as in `U (r * h)`,
            or "after" it, as in PyTorch's `r * (U h + b_U)`.
        update: Whether a GRU's update gate "keeps" the state, as in `z * h + (1 - z) * n`, or
            "replaces" it, as in `(1 - z) * h + z * n`.
        activation: The cells' function: "tanh", "relu", "elu", "sigmoid" or "linear".
        front, head: The dense layers before and after the recurrent ones, each `(weight, bias)` or
            `(weight, bias, activation)`. A bias may be None.
        transposed: Whether every matrix has a row for each of its inputs, as in Keras.
        strictly_proper: Whether the output of a step is read before its input is applied.
    """
    transposed = values.flag("transposed", transposed)
    recurrent, dense = [], {}
    if listed := _listed("layers", layers):
        cells = _Cells.of(gate_order, reset, update, values.text("activation", activation))
        recurrent = [cells.layer(place, arrays, transposed) for place, arrays in listed]
    for key, given in {"front": front, "head": head}.items():
        dense[key] = [_dense(place, parts, transposed) for place, parts in _listed(key, given)]
    chain = [*dense["front"], *recurrent, *dense["head"]]
    if not chain:
        raise ValueError("from_arrays needs recurrent layers, or the dense layers of a head")

    sides = Side.of("input", inputs, input_scaler), Side.of("output", outputs, output_scaler)
    seconds = None if sample_time is None else values.positive("sample_time", sample_time)
    document = {
        "format": "lstmcert-model",
        "version": 3,
        "strictly_proper": values.flag("strictly_proper", strictly_proper),
        "sample_time": seconds,
        "inputs": _channels("input", "u", sides[0], _first_matrix(chain[0]).shape[1]),
        "outputs": _channels("output", "y", sides[1], _first_matrix(chain[-1]).shape[0]),
        "layers": recurrent,
        **dense,
    }
    try:
        native = _native.Model(json.dumps(document, default=np.ndarray.tolist))
    except ValueError as error:
        raise ValueError(str(error).removeprefix("the model's JSON: ")) from None
    model = Model(values.text("name", name), native, sides[0].is_one_sided)
    return model.with_window(0 if window is None else window)


@dataclass(frozen=True)
class _Cells:
    """The conventions that all the recurrent layers share."""

    kind: str
    order: str
    reset: str | None
    replaces: bool
    activation: str

    @classmethod
    def of(cls, gate_order: Any, reset: Any, update: Any, activation: str) -> "_Cells":
        order = gate_order.lower().replace("g", "c") if isinstance(gate_order, str) else ""
        kind = KINDS.get("".join(sorted(order)))
        if kind is None:
            raise ValueError(
                'gate_order must be an order of "ifco" for an LSTM, of "zrn" for a GRU, or "h" '
                f"for a plain layer, not {gate_order!r}"
            )
        if kind == "gru" and reset not in ("before", "after"):
            raise ValueError('a GRU needs reset="before" or reset="after" the product with U')
        if update not in ("keeps", "replaces"):
            raise ValueError(f'update must be "keeps" or "replaces", not {update!r}')
        if kind != "gru" and (reset, update) != (None, "keeps"):
            raise ValueError("only a GRU has a reset and an update")
        return cls(kind, order, reset, update == "replaces", activation)

    def layer(self, place: str, arrays: list[Any], transposed: bool) -> dict[str, Any]:
        """The layer, as the model file has it."""
        if not 2 <= len(arrays) <= 4:
            raise ValueError(f"{place} must be (W, U), (W, U, b) or (W, U, b, b_U)")
        weights, recurrent, bias, recurrent_bias = [*arrays, None, None][:4]
        weights = self._blocks(f"W of {place}", weights, 2, transposed)
        recurrent = self._blocks(f"U of {place}", recurrent, 2, transposed)
        zeros = np.zeros(weights.shape[:2])
        bias, recurrent_bias = (
            zeros if given is None else self._blocks(f"{key} of {place}", given, 1, False)
            for key, given in [("b", bias), ("b_U", recurrent_bias)]
        )
        if {bias.shape, recurrent_bias.shape} != {zeros.shape}:
            raise ValueError(f"each bias of {place} must have {zeros.size} values")

        layer: dict[str, Any] = {"kind": self.kind, "activation": self.activation}
        if self.kind != "rnn":
            layer |= {"gate_activation": "sigmoid", "reset": self.reset}
        for at, letter in enumerate(self.order):
            # One less a sigmoid is the sigmoid of the negated argument.
            sign = -1 if letter == "z" and self.replaces else 1
            layer[f"W_{letter}"], layer[f"U_{letter}"] = sign * weights[at], sign * recurrent[at]
            if letter == "n" and self.reset == "after":
                layer["b_n"], layer["b_U"] = bias[at], recurrent_bias[at]
            else:
                layer[f"b_{letter}"] = sign * (bias[at] + recurrent_bias[at])
        return layer

    def _blocks(self, name: str, given: Any, axes: int, transposed: bool) -> Array:
        """An array whose first axis runs over the gates, and whose blocks have so many `axes`."""
        array, gates = _finite(name, given), len(self.order)
        if transposed and array.ndim >= 2:
            array = array.swapaxes(-1, -2)
        if array.ndim == axes and len(array) % gates == 0:
            array = array.reshape(gates, -1, *array.shape[1:])
        if array.ndim != axes + 1 or len(array) != gates:
            raise ValueError(
                f"{name} must hold a block of rows for each of the gates {self.order!r}, but has "
                f"the shape {array.shape}"
            )
        return array


def _listed(keyword: str, layers: Any) -> list[tuple[str, list[Any]]]:
    """Each layer's place, for messages, and its parts."""
    is_sequence = isinstance(layers, list | tuple)
    if not (is_sequence and all(isinstance(layer, list | tuple) for layer in layers)):
        raise ValueError(f"{keyword} must be a list with a tuple of arrays for each layer")
    return [(f"{keyword}[{at}]", list(layer)) for at, layer in enumerate(layers)]


def _dense(place: str, parts: list[Any], transposed: bool) -> dict[str, Any]:
    if len(parts) not in (2, 3):
        raise ValueError(f"{place} must be (weight, bias) or (weight, bias, activation)")
    weight, bias, activation = [*parts, "linear"][:3]
    weight = _finite(f"the weight of {place}", weight)
    if weight.ndim != 2:
        raise ValueError(f"the weight of {place} must be a matrix, not of shape {weight.shape}")
    weight = weight.T if transposed else weight
    bias = np.zeros(len(weight)) if bias is None else _finite(f"the bias of {place}", bias)
    activation = values.text(f"the activation of {place}", activation)
    return {"weight": weight, "bias": bias.ravel(), "activation": activation}


def _finite(name: str, given: Any) -> Array:
    # The members of a list may be a framework's tensors, which NumPy cannot take at once.
    if isinstance(given, list | tuple):
        given = [values.array(name, part) for part in given]
    array = values.array(name, given)
    if not (array.size and np.isfinite(array).all()):
        raise ValueError(f"{name} is empty, or holds a value that is not finite")
    return array


def _first_matrix(layer: dict[str, Any]) -> Array:
    """Its columns are the layer's inputs, and its rows the outputs."""
    return next(value for value in layer.values() if isinstance(value, np.ndarray))


def _channels(role: str, letter: str, side: Side, count: int) -> list[dict[str, Any]]:
    names = side.names or [f"{letter}{number}" for number in range(1, count + 1)]
    if len(names) != count or len(side.center) not in (0, 1, count):
        raise ValueError(f"the arrays have {count} {role}s, but the names or the scaler do not")
    centers = np.broadcast_to(side.center or 0.0, count).tolist()
    scales = np.broadcast_to(side.scale or 1.0, count).tolist()
    return [
        {"name": name, "center": center, "scale": scale}
        for name, center, scale in zip(names, centers, scales, strict=True)
    ]
