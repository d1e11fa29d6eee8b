"""A model's state: finding it, stepping it, and linearising about it."""

from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from . import _values as values
from ._casadi import step_function
from ._native import Dynamics
from ._values import Array


class Linearisation(NamedTuple):
    """dx(k+1) = A dx(k) + B du(k) and dy(k) = C dx(k) + D du(k), with du and dy physical."""

    A: Array
    B: Array
    C: Array
    D: Array


class Stateful:
    """The methods of a `Model` that work on its state.

    A state is an array of `state_size` values: for each layer, an LSTM's cell state and then the
    layer's output. Inputs and outputs are in physical units.
    """

    name: str
    _native: _native.Model

    @property
    def state_size(self) -> int:
        """The number of values in a state."""
        return self._native.state_size

    @property
    def start_state(self) -> Array:
        """The state in which `simulate` and `verify` begin."""
        return np.frombuffer(Dynamics(self._native).start())

    def estimate_state(
        self, u: ArrayLike, y: ArrayLike, *, at: Literal["end", "start"] = "end"
    ) -> Array:
        """The state that best explains the measured outputs `y` under the inputs `u`.

            state = model.estimate_state(u[:50], y[:50])
            predicted = model.simulate(u[50:], initial_state=state)

        Args:
            u, y: Steps x channels. A NaN in `y` is a missing measurement. A DataFrame's columns
                are taken by name, so one frame may serve as both.
            at: "end" is the state after the last row's input has acted, from which to predict.
                "start" is the state before the first row.
        """
        if at not in ("end", "start"):
            raise ValueError(f'at must be "end" or "start", not {at!r}')
        inputs, outputs = _rows("u", u, self._native.inputs), _rows("y", y, self._native.outputs)
        if np.isnan(outputs).all():
            raise ValueError("y holds no measurement")
        start, end = self._dynamics.estimate(inputs.tobytes(), outputs.tobytes())
        return np.frombuffer(end if at == "end" else start)

    def equilibrium(self, u: ArrayLike) -> Array:
        """The state that stays as it is while the input `u` is held.

        Of several, it is the one to which the model settles from its start state. For a model that
        does not settle it is an unstable one; if none is found, this raises `ValueError`.
        """
        held = _vectors("u", u, len(self._native.inputs), batch=False)
        return np.frombuffer(self._dynamics.equilibrium(held.tolist()))

    def step(self, state: ArrayLike, u: ArrayLike) -> tuple[Array, Array]:
        """The outputs of one step from `state` under the input `u`, and the next state.

        Either may be a batch, with one row for each of its members; a single one then serves all.
        The outputs are those of the same row of `simulate`: in a model that `train` made without
        `feedthrough`, they come before `u` acts.
        """
        widths = self.state_size, len(self._native.inputs)
        given = _vectors("state", state, widths[0]), _vectors("u", u, widths[1])
        try:
            batch = np.broadcast_shapes(*(it.shape[:-1] for it in given))
        except ValueError:
            raise ValueError(
                f"there are {len(given[0])} states, but {len(given[1])} inputs"
            ) from None
        states, inputs = (np.broadcast_to(it, (*batch, it.shape[-1])).tobytes() for it in given)
        outputs, next_states = map(np.frombuffer, self._dynamics.step(states, inputs))
        return (
            outputs.reshape(*batch, len(self._native.outputs)),
            next_states.reshape(*batch, self.state_size),
        )

    def linearise(self, state: ArrayLike, u: ArrayLike) -> Linearisation:
        """The derivatives of `step`, ready for `control.ss(A, B, C, D, model.sample_time)`."""
        states, inputs, outputs = (
            self.state_size,
            len(self._native.inputs),
            len(self._native.outputs),
        )
        point = _vectors("state", state, states, batch=False), _vectors("u", u, inputs, batch=False)
        a, b, c, d = map(np.frombuffer, self._dynamics.linearise(*(it.tolist() for it in point)))
        return Linearisation(
            a.reshape(states, states),
            b.reshape(states, inputs),
            c.reshape(outputs, states),
            d.reshape(outputs, inputs),
        )

    def to_casadi(self) -> Any:
        """`step` as a `casadi.Function`, from `state` and `u` to `y` and `next_state`."""
        return step_function(self._native, self._dynamics.program())

    @property
    def _dynamics(self) -> Dynamics:
        if self._native.window:
            raise ValueError(
                f"{self.name} is restarted for each window of {self._native.window} steps, so it "
                "carries no state from step to step; `with_window(0)` runs it as a stream"
            )
        return self._stream

    @cached_property
    def _stream(self) -> Dynamics:
        return Dynamics(self._native)


def _rows(name: str, given: Any, channels: list[tuple[str, float, float]]) -> Array:
    """`given` as steps x channels."""
    names = [channel[0] for channel in channels]
    if set(names) & set(getattr(given, "columns", ())):
        if not set(names) <= set(given.columns):
            raise ValueError(f"{name} must have the columns {names}")
        given = given[names]
    rows = values.array(name, given)
    rows = rows[:, None] if rows.ndim == 1 and len(names) == 1 else rows
    if rows.ndim != 2 or rows.shape[1] != len(names):
        raise ValueError(f"{name} must be steps x {len(names)}, but has shape {rows.shape}")
    return rows


def _vectors(name: str, given: ArrayLike, width: int, batch: bool = True) -> Array:
    """`given` as `width` values, or as a `batch` of rows of them."""
    vectors = np.atleast_1d(values.array(name, given))
    if vectors.ndim > 1 + batch or vectors.shape[-1] != width:
        rows = f", or be a batch x {width}" * batch
        raise ValueError(f"{name} must hold {width} values{rows}, but has shape {vectors.shape}")
    if not np.isfinite(vectors).all():
        raise ValueError(f"{name} holds a value that is not finite")
    return vectors
