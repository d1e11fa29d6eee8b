"""Models and plants that are known only as functions."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from . import _native
from . import _values as values
from ._model import Subject
from ._options import TableOptions
from ._scaling import Names, Scaler, Side
from ._values import Array, Path

MAX_CHANNELS = 10_000
BLOCK = 2**20
"""About how many inputs go into one call."""


def name_of(f: object) -> str:
    return str(getattr(f, "__name__", type(f).__name__)).strip("<>")


def evaluate(f: Callable[[Array], Any], name: str, u: Array, width: int, is_last: bool) -> Array:
    """Calls `f`, and insists on finite outputs: sequences x steps, or the last step, x `width`."""
    sequences, steps, _ = shape = u.shape
    try:
        given = f(u)
    except Exception as error:
        error.add_note(f"lstmcert called {name} with float64 sequences x steps x inputs, {shape}")
        raise
    y = values.array(f"what {name} returns", given)
    wanted = (sequences, width) if is_last else (sequences, steps, width)
    shapes = [wanted, *([(sequences, steps, width), (sequences, 1, width)] if is_last else [])]
    if y.shape not in shapes and not (width == 1 and (*y.shape, 1) in shapes):
        axes = "sequences x outputs" if is_last else "sequences x steps x outputs"
        hint = "; if it gives only its last step, give `window`" * (y.ndim < 3 and not is_last)
        raise ValueError(
            f"{name} returned shape {y.shape} for inputs of shape {shape}, but must return {axes}, "
            f"{wanted}{hint}"
        )
    y = y.reshape(sequences, -1, width)[:, -1 if is_last else 0 :]
    if not np.isfinite(y).all():
        _, step, output = place = np.argwhere(~np.isfinite(y))[0]
        value = "NaN" if np.isnan(y[tuple(place)]) else "an infinite value"
        raise ValueError(
            f"{name} returned {value} for output {output + 1} at step "
            f"{steps - 1 if is_last else step}; its outputs must be finite"
        )
    return y


class Function(Subject):
    """A model that is run as a black box. `from_function` makes one."""

    def __init__(
        self, name: str, outline: _native.Model, f: Callable[[Array], Any], sides: tuple[Side, Side]
    ) -> None:
        super().__init__(name, outline, sides[0].is_one_sided)
        self._f, self._sides = f, sides

    def simulate(
        self, u: ArrayLike | Path, *, inputs: Names | None = None, **options: Unpack[TableOptions]
    ) -> Array:
        """Runs the function, as `Model.simulate` does. Before a window is full, outputs are NaN."""
        given, is_batch = self._sequences(u, inputs, options)
        sequences, steps, width = given.shape
        outputs = np.full((sequences, steps, len(self.outputs)), np.nan)
        if self.window is None and given.size:
            outputs[:] = self._evaluate(given.copy())
        elif self.window and self.window <= steps:
            block = max(1, BLOCK // (self.window * width))
            windows = sliding_window_view(given, self.window, axis=1).swapaxes(2, 3)
            for cuts, rows in zip(windows, outputs[:, self.window - 1 :], strict=True):
                for at in range(0, len(cuts), block):
                    rows[at : at + block] = self._evaluate(cuts[at : at + block].copy())[:, 0]
        return outputs if is_batch else outputs[0]

    def _evaluate(self, u: Array) -> Array:
        (inputs, outputs), is_last = self._sides, self.window is not None
        y = evaluate(self._f, self.name, inputs.normalised(u), len(self.outputs), is_last)
        return outputs.physical(y)

    def __repr__(self) -> str:
        return self._describe("a black box")


def from_function(
    f: Callable[[Array], Any],
    inputs: int | Names | None = None,
    outputs: int | Names | None = None,
    window: int | None = None,
    *,
    input_scaler: Scaler | None = None,
    output_scaler: Scaler | None = None,
    name: str | None = None,
) -> Function:
    """Makes any model fit for `verify` and `sweep`, at its own framework's speed.

    Args:
        f: Maps a float64 array of sequences x steps x inputs to sequences x steps x outputs. It
            starts each sequence from its own state, and gives the same outputs for the same inputs.
        inputs, outputs: Their number, or their names; by default, as many as the scaler has, or 1.
        window: If `f` predicts from the last so many steps. It then gets sequences of that length,
            and returns sequences x outputs.
        input_scaler, output_scaler: As in `from_torch`: `f` then takes and gives scaled values.
        name: What results know it by.
    """
    if not callable(f):
        raise ValueError(f"f must be a function, not a {type(f).__name__}")
    sides = _side("input", "u", inputs, input_scaler), _side("output", "y", outputs, output_scaler)
    taken, given = (
        list(zip(it.names, it.center or [0.0] * width, it.scale or [1.0] * width, strict=True))
        for it in sides
        for width in [len(it.names)]
    )
    outline = _native.Model.outline(taken, given, values.count()("window", window or 0))
    return Function(name_of(f) if name is None else values.text("name", name), outline, f, sides)


def _side(role: str, letter: str, names: int | Names | None, scaler: Scaler | None) -> Side:
    given: Any = names
    if not (isinstance(given, str) or values.is_list(given)):
        width = (Side.of(role, None, scaler).width or 1) if given is None else given
        width = values.count(MAX_CHANNELS, least=1)(f"{role}s", width)
        given = [f"{letter}{number + 1}" for number in range(width)]
    return Side.of(role, given, scaler)
