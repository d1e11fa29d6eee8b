"""The names and scaling that a user gives a network's inputs and outputs."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from . import _values as values
from ._affine import measure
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
    columns: tuple[str, ...] = ()
    """The names of the columns that the scaler was fitted on, if it knows them."""

    @classmethod
    def of(cls, role: str, names: Names | None, scaler: Scaler | None) -> "Side":
        known = [] if names is None else values.listed(values.text)(f"{role}s", names)
        if scaler is None:
            return cls(known, [], [])
        keyword = f"{role}_scaler"
        if isinstance(scaler, tuple | list) and len(scaler) == 2:
            center, scale = (values.array(keyword, part).ravel() for part in scaler)
        else:
            center, scale = measure(keyword, scaler)
        if not (np.isfinite([*center, *scale]).all() and (scale > 0).all()):
            raise ValueError(f"{keyword} must have finite centers, and positive scales")
        width = max(len(center), len(scale), len(known))
        if {len(center), len(scale), len(known) or 1} - {1, width}:
            raise ValueError(f"{keyword} must have one center and one scale for each {role}")
        center, scale = np.broadcast_to(center, width), np.broadcast_to(scale, width)
        is_one_sided = getattr(scaler, "feature_range", (-1, 1))[0] >= 0
        columns = tuple(map(str, getattr(scaler, "feature_names_in_", ())))
        side = cls(known, center.tolist(), scale.tolist(), is_one_sided, columns)
        side.check_order(role, known)
        return side

    def check_order(self, role: str, names: Sequence[str]) -> None:
        """Refuses a scaler that has one of the channels with these `names` in another place.

        Reordering it would be a guess, since nothing shows which order the network takes.
        """
        columns = [column.strip().casefold() for column in self.columns]
        for place, name in enumerate(names):
            folded = name.strip().casefold()
            if folded in columns and columns[place : place + 1] != [folded]:
                raise ValueError(
                    f"{role}_scaler was fitted on the columns {list(self.columns)}, but the "
                    f"{role}s are {list(names)}; both must be in the network's order"
                )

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
