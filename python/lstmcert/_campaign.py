"""A campaign, which is a TOML file or a dictionary with the same keys."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _native
from . import _values as values

Campaign: TypeAlias = Mapping[str, Any]


def source(models: object) -> tuple[str | None, str] | None:
    """The file of the campaign that `models` is, or else the JSON of its keys; None for models."""
    if isinstance(models, Mapping):
        return None, json.dumps(_plain(models))
    if isinstance(models, str | os.PathLike) and _native.Study.is_campaign_file(os.fspath(models)):
        return os.fspath(models), ""
    return None


def _plain(value: Any) -> Any:
    """`value` as a campaign file would give it."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError(f"a campaign takes {value} only as the open end of an interval")
        return int(value) if value.is_integer() and 1 <= value <= 2**53 else value
    if value is None or isinstance(value, str | int):
        return value
    if not values.is_list(value):
        raise TypeError(
            f"a campaign holds numbers, texts and paths, and no {type(value).__name__}; "
            "save a model, and give its path"
        )
    items = list(value)
    if len(items) == 2:
        ends = zip(items, (-math.inf, math.inf), strict=True)
        items = [None if isinstance(it, float) and it == end else it for it, end in ends]
    return [_plain(item) for item in items]
