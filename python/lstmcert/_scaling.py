"""The names and scaling that a user gives a network's inputs and outputs."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from . import _values as values
from ._values import Array


class Transformer(Protocol):
    def transform(self, values: Any, /) -> Any: ...
    def inverse_transform(self, values: Any, /) -> Any: ...


Scaler: TypeAlias = Transformer | tuple[float | Sequence[float] | Array, ...]
"""One of scikit-learn's affine scalers, or (center, scale): physical = center + scale * x."""
Names: TypeAlias = str | Sequence[str]


@dataclass(frozen=True)
class Side:
    """The inputs or the outputs. An empty list is one that was not given."""

    names: list[str]
    center: list[float]
    scale: list[float]
    is_one_sided: bool = False
    """Whether the data was scaled to values that are never negative."""

    @classmethod
    def of(cls, role: str, names: Names | None, scaler: Scaler | None) -> "Side":
        known = [] if names is None else values.listed(values.text)(f"{role}s", names)
        if scaler is None:
            return cls(known, [], [])
        keyword = f"{role}_scaler"
        if isinstance(scaler, tuple | list) and len(scaler) == 2:
            center, scale = (values.array(keyword, part).ravel() for part in scaler)
        else:
            center, scale = _measure(keyword, scaler)
        if not (np.isfinite([*center, *scale]).all() and (scale > 0).all()):
            raise ValueError(f"{keyword} must have finite centers, and positive scales")
        width = max(len(center), len(scale), len(known))
        if {len(center), len(scale), len(known) or 1} - {1, width}:
            raise ValueError(f"{keyword} must have one center and one scale for each {role}")
        center, scale = np.broadcast_to(center, width), np.broadcast_to(scale, width)
        is_one_sided = getattr(scaler, "feature_range", (-1, 1))[0] >= 0
        return cls(known, center.tolist(), scale.tolist(), is_one_sided)

    @property
    def width(self) -> int | None:
        return len(self.names or self.center) or None

    def normalised(self, physical: Array) -> Array:
        return (physical - self.center) / self.scale if self.center else physical

    def physical(self, normalised: Array) -> Array:
        return np.multiply(self.scale, normalised) + self.center if self.center else normalised


def labels(inputs: Side, outputs: Side, sample_time: float | None) -> str:
    """As the native part takes them."""
    seconds = None if sample_time is None else values.positive("sample_time", sample_time)
    return json.dumps([*([it.names, it.center, it.scale] for it in (inputs, outputs)), seconds])


def _measure(keyword: str, scaler: Any) -> tuple[Array, Array]:
    """Finds the center and scale from what the scaler does, whatever its class."""
    if not hasattr(scaler, "inverse_transform"):
        raise ValueError(f"{keyword} must be a scikit-learn scaler, or a pair (center, scale)")
    if not hasattr(scaler, "n_features_in_"):
        raise ValueError(f"{keyword} has not been fitted")
    ones = np.ones(scaler.n_features_in_)
    # So large a power of two swamps the center, and gives the scale to its last bit.
    far = 2.0**80
    trials = np.outer([-100, -3, -1, -0.3, 0.5, 1, 3, 100], np.linspace(1, 2, len(ones)))
    refusal = ValueError(
        f"{keyword} does more than shift and scale each channel; to certify the model with it, "
        "put both in a function for lstmcert.from_function"
    )
    with warnings.catch_warnings():
        # It may miss its feature names, or overflow.
        warnings.simplefilter("ignore")
        try:
            center, end = values.array(keyword, scaler.inverse_transform(np.outer([0, far], ones)))
            scale = (end - center) / far
            physical = center + scale * trials
            again = values.array(keyword, scaler.transform(physical.copy()))
            is_affine = np.allclose(again, (physical - center) / scale, rtol=1e-6, atol=1e-6)
        except ValueError as error:
            raise refusal from error
    if not is_affine:
        raise refusal
    return center, scale
