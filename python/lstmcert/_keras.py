"""A model from a live Keras model."""

import os
import tempfile
import warnings
from typing import Any

import numpy as np

from . import _values as values
from ._forward import ANY_MODEL, TOLERANCE, Forward
from ._model import Model, read
from ._options import Keywords
from ._scaling import Names, Scaler, Side
from ._values import Array
from ._worker import warn

STATEFUL_STEPS = 24
"""The least length of the probes of a stateful model, which takes them a piece at a time."""


def from_keras(
    model: Any,
    *,
    inputs: Names | None = None,
    outputs: Names | None = None,
    window: int | None = None,
    input_scaler: Scaler | None = None,
    output_scaler: Scaler | None = None,
    sample_time: float | None = None,
    tolerance: float = TOLERANCE,
    name: str | None = None,
) -> Model:
    """Takes the layers and weights of a Keras 3 model, on any backend.

    The keywords and the checks are those of `from_torch`. A model that takes sequences of one
    length and gives only their last step is run on windows of that length.
    """
    if not hasattr(model, "stateless_call"):
        raise ValueError(
            f"from_keras takes a Keras 3 model, not a {type(model).__name__}; lstmcert.load reads "
            "files, those of Keras 2 included"
        )
    name = model.name if name is None else values.text("name", name)
    if not model.built:
        raise ValueError(f"{name} has no weights yet; build it, or call it once")
    keywords, tolerance = Keywords({}, (), window=window), values.positive("tolerance", tolerance)
    sides = Side.of("input", inputs, input_scaler), Side.of("output", outputs, output_scaler)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "model.keras")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                model.save(path)
            native = read(path, keywords, *sides, sample_time)._native
        except Exception as error:
            reason = str(error).removeprefix(f"{path}: ")
            raise ValueError(f"{name}: {reason}. {ANY_MODEL}") from None

    network = _Snapshot(model)
    length = network.steps or native.window
    if network.states and network.steps:
        length = network.steps * -(-STATEFUL_STEPS // network.steps)
    forward = Forward(name, network, *sides, length, tolerance, bool(network.states))
    forward.check_usage(native)
    if mismatch := forward.probe(native):
        raise mismatch.error(name)
    warn(f"{name}: {doubt}" for doubt in native.doubts())
    found = Model(name, native, sides[0].is_one_sided)
    found._forward = forward
    return found


class _Snapshot:
    """A model's call with the weights that it has now, from zero states. It changes nothing."""

    def __init__(self, model: Any) -> None:
        import keras

        self._model, self._keras = model, keras
        stateful = [layer for layer in _layers(model) if getattr(layer, "stateful", False)]
        self.states = keras.tree.flatten([layer.states for layer in stateful])
        kept = [(it, np.array(it.numpy())) for it in model.variables]
        self._values = kept + [(it, np.zeros(it.shape)) for it in self.states]
        shape: Any = getattr(model, "input_shape", None)
        is_plain = isinstance(shape, tuple) and len(shape) == 3
        takes_rows = isinstance(shape, tuple) and len(shape) == 2 and not self.states
        self._row_width: int | None = shape[1] if takes_rows else None
        self._sequences: int | None = shape[0] if is_plain else None
        self.steps: int | None = shape[1] if is_plain else None

    def __call__(self, inputs: Array) -> Array:
        count, steps, width = inputs.shape
        if width == self._row_width:
            # A model without a time axis, such as a feed-forward one, takes each step on its own.
            return self._rows(inputs.reshape(-1, width)).reshape(count, steps, -1)
        size = self._sequences or count
        padded = np.pad(inputs, [(0, -count % size), (0, 0), (0, 0)])
        batches = padded.reshape(-1, size, steps, width)
        return np.concatenate([self._batch(batch) for batch in batches])[:count]

    def _rows(self, inputs: Array) -> Array:
        with self._keras.StatelessScope(self._values):
            outputs = self._model(inputs.astype(self._model.variable_dtype), training=False)
        return values.array("its result", self._keras.tree.flatten(outputs)[0])

    def _batch(self, inputs: Array) -> Array:
        """A stateful model of a fixed length takes a longer sequence in pieces."""
        keras, length, pieces = self._keras, self.steps or inputs.shape[1], []
        with keras.StatelessScope(self._values):
            for at in range(0, inputs.shape[1], length):
                piece = inputs[:, at : at + length].astype(self._model.variable_dtype)
                y = keras.tree.flatten(self._model(piece, training=False))[0]
                y = values.array("its result", y)
                pieces.append(y if y.ndim == 3 else y.reshape(len(inputs), 1, -1))
        return np.concatenate(pieces, axis=1) if pieces[0].shape[1] == length else pieces[-1]


def _layers(model: Any) -> list[Any]:
    return [it for layer in getattr(model, "layers", []) for it in [layer, *_layers(layer)]]
