"""A network whose weights lstmcert has."""

import copy
import copyreg
import os
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from . import _values as values
from ._files import Files
from ._forward import Forward, simulate
from ._options import Keywords, TableOptions
from ._scaling import Names, Side, labels
from ._state import Stateful
from ._tables import is_table, read_inputs
from ._values import Array, Path
from ._worker import Worker, warn


class Channel(NamedTuple):
    """An input or an output: physical = center + scale * normalised."""

    name: str
    center: float
    scale: float


class Subject:
    """What models, functions and systems have in common."""

    name: str
    """What results know it by."""
    _path: str | None = None

    def __init__(self, name: str, native: _native.Model, is_one_sided: bool = False) -> None:
        self.name, self._native, self._is_one_sided = name, native, is_one_sided

    @property
    def inputs(self) -> list[Channel]:
        """The inputs, in the order of an array's last axis."""
        return [Channel(*channel) for channel in self._native.inputs]

    @property
    def outputs(self) -> list[Channel]:
        """The outputs, in the order of an array's last axis."""
        return [Channel(*channel) for channel in self._native.outputs]

    @property
    def window(self) -> int | None:
        """The steps from which each prediction is made, or None for a stream."""
        return self._native.window

    def with_window(self, steps: int) -> Self:
        """The same, restarted for each window of `steps` steps, or run as a stream for 0."""
        other = copy.copy(self)
        other._native = self._native.with_window(values.count()("window", steps))
        return other

    def _sequences(
        self,
        u: ArrayLike | Path,
        columns: Names | None,
        options: TableOptions,
        feedback: list[str] | None = None,
    ) -> tuple[Array, bool]:
        """`u` as sequences x steps x inputs, and whether it had that first axis."""
        keywords = Keywords(options, TableOptions.__annotations__, inputs=columns)
        if is_table(u):
            keywords["feedback"] = feedback or []
            return read_inputs(self._native, u, keywords)[None], False
        keywords.refuse(keywords, "applies only to a file, or a DataFrame with named columns")
        names, inputs = [channel.name for channel in self.inputs], values.array("u", u)
        if inputs.ndim == 1 and len(names) == 1:
            inputs = inputs[:, None]
        if inputs.ndim not in (2, 3) or inputs.shape[-1] != len(names):
            raise ValueError(
                f"u must be an array of steps x {len(names)} inputs, but has shape {inputs.shape}"
            )
        # Not every value of an input that is fed back is read, so the run itself checks them.
        if not feedback and not np.isfinite(inputs).all():
            raise ValueError("u holds a value that is not finite")
        return (inputs, True) if inputs.ndim == 3 else (inputs[None], False)

    def _describe(self, outline: str) -> str:
        names = (", ".join(it.name for it in side) for side in (self.inputs, self.outputs))
        usage = f", on windows of {self.window}" if self.window else ""
        return f"<{type(self).__name__} {self.name}: {' -> '.join(names)}; {outline}{usage}>"


class Model(Subject, Stateful):
    """A recurrent network with its scaling, from `load`, `from_torch`, `from_keras` or `train`."""

    _forward: Forward | None = None
    _has_lost_forward = False
    """Whether it was taken from a live network, which a pickle has left behind."""

    @property
    def sample_time(self) -> float | None:
        """The time between steps, in seconds."""
        return self._native.sample_time

    @property
    def wiring(self) -> str:
        """How it is known what the network does: "file", "confirmed" or "assumed"."""
        return self._native.wiring

    @property
    def assumptions(self) -> list[str]:
        """What had to be assumed in reading the model."""
        return [*map(_native.with_keywords, self._native.assumptions)]

    def simulate(
        self,
        u: ArrayLike | Path,
        *,
        initial_state: ArrayLike | None = None,
        feedback: values.Feedback | None = None,
        inputs: Names | None = None,
        **options: Unpack[TableOptions],
    ) -> Array:
        """Runs the model in 64 bits, from its start state or a witness's `initial_state`.

        `u` is steps x inputs, or sequences x steps x inputs, in physical units. The result has the
        outputs in their place.

        `u` may also be a DataFrame or a file, which is read as the command reads a table: the
        columns are those of the model's input names, or `inputs`, and the rows are put in the order
        of time.

        `feedback` runs the model on its own predictions, as in {"output": "input"}. Such an input
        is read only until there is a prediction, and may be NaN from there on.
        """
        pairs = values.feedback("feedback", feedback) if feedback else []
        (sequences, is_batch), state = self._sequences(u, inputs, options, pairs), None
        if initial_state is not None:
            given, size = values.array("initial_state", initial_state), self._native.state_size
            if given.shape != (size,) or not np.isfinite(given).all():
                raise ValueError(f"initial_state must hold {size} finite values")
            state = given.tolist()
        outputs = simulate(self._native, sequences, state, pairs)
        return outputs if is_batch else outputs[0]

    def save(self, path: Path, *, stateful: bool = False) -> None:
        """Writes lstmcert's JSON, or ONNX if the name ends in .onnx. Both include the scaling.

        A `stateful` ONNX takes one step a call, from `u` and `state` to `y` and `next_state`.
        """
        if values.path("path", path).lower().endswith(".onnx"):
            graph = self._dynamics if values.flag("stateful", stateful) else self._native
            Files().claim("path", "onnx", path).write(graph.onnx())
        elif stateful:
            raise ValueError("`stateful` applies only to a file whose name ends in .onnx")
        else:
            Files().claim("path", "model", path).write(self._native.json().encode())

    def __repr__(self) -> str:
        return self._describe(str(self._native))

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_has_lost_forward": self._has_lost_forward or self._forward is not None}
        return _from_json, (self.name, self._native.json(), self._is_one_sided), state


# A function is pickled with its outline.
copyreg.pickle(_native.Model, lambda native: (_native.Model, (native.json(),)))


def _from_json(name: str, json: str, is_one_sided: bool) -> Model:
    return Model(name, _native.Model(json), is_one_sided)


UNLABELLED = Side([], [], [])


def read(
    path: Path,
    keywords: Keywords,
    inputs: Side = UNLABELLED,
    outputs: Side = UNLABELLED,
    sample_time: float | None = None,
) -> Model:
    name, labelled = values.existing("the model", path), labels(inputs, outputs, sample_time)
    native, warnings = Worker(keywords).run(
        lambda control: _native.Model.read(control, name, keywords.json(), labelled), "reading"
    )
    warn(warnings)
    model = Model(os.fsencode(name).decode(errors="replace"), native, inputs.is_one_sided)
    inputs.check_order("input", [channel.name for channel in model.inputs])
    outputs.check_order("output", [channel.name for channel in model.outputs])
    model._path = os.path.abspath(name)
    return model
