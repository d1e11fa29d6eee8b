"""A run that shows a result."""

from typing import Any

import numpy as np

from . import _native, _pickling
from ._files import save
from ._values import Array, Path


class Witness:
    """One run in physical units. `model.simulate(inputs, initial_state=...)` gives its outputs."""

    inputs: Array
    """Steps x inputs."""
    outputs: Array
    """Steps x outputs. Of a function, those that do not count are NaN."""
    initial_state: Array
    """Each layer's memory cells, if it has any, and then its outputs. A function's is empty."""

    def __init__(self, native: _native.Witness) -> None:
        self._native, (taken, given) = native, native.widths()
        inputs, outputs, self.initial_state = map(np.frombuffer, native.arrays())
        self.outputs = outputs.reshape(-1, given)
        self.inputs = inputs.reshape(len(self.outputs), taken)

    def to_csv(self, path: Path | None = None) -> str:
        """The table that `lstmcert simulate` replays. It is written to any `path`."""
        return save("table", path, self._native.csv())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": _pickling.of_witness(self._native)}

    def __repr__(self) -> str:
        return f"<Witness of {len(self.inputs)} steps>"
