"""A block of a system that is a Python function, such as a predictive controller."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _values as values
from ._values import Array


class Block:
    """Calls the function for one step of many scenarios, and checks what it returns."""

    def __init__(self, name: str, f: Callable[..., Any], inputs: int, outputs: int) -> None:
        self._name, self._f, self._inputs, self._outputs = name, f, inputs, outputs

    def evaluate(self, rows: Array) -> Array:
        """From the inputs and the state to the outputs and the next, as scenarios x 1 x values."""
        u, state = rows[:, 0, : self._inputs].copy(), rows[:, 0, self._inputs :].copy()
        try:
            returned = self._f(u, state) if state.size else self._f(u)
        except Exception as error:
            shapes = f"{u.shape}, and a state of {state.shape}" if state.size else u.shape
            error.add_note(
                f"lstmcert called {self._name} with float64 scenarios x inputs, {shapes}"
            )
            raise
        if not state.size:
            return self._checked("outputs", returned, (len(u), self._outputs))[:, None]
        if not (isinstance(returned, tuple) and len(returned) == 2):
            raise ValueError(f"{self._name} has a state, so it must return (outputs, next state)")
        outputs = self._checked("outputs", returned[0], (len(u), self._outputs))
        return np.hstack([outputs, self._checked("next state", returned[1], state.shape)])[:, None]

    def _checked(self, what: str, returned: Any, shape: tuple[int, ...]) -> Array:
        found = values.array(f"the {what} of {self._name}", returned)
        if shape not in (found.shape, (*found.shape, 1)):
            raise ValueError(
                f"{self._name} returned shape {found.shape} for its {what}, but must return a row "
                f"for each scenario, {shape}"
            )
        if not np.isfinite(found).all():
            value = "NaN" if np.isnan(found).any() else "an infinite value"
            raise ValueError(f"{self._name} returned {value} in its {what}, which must be finite")
        return found.reshape(shape)
