"""The center and scale of a scaler object, which must do nothing but shift and scale."""

import warnings
from typing import Any

import numpy as np

from . import _values as values
from ._values import Array

AFFINE_CLASSES = ("MaxAbsScaler", "MinMaxScaler", "RobustScaler", "StandardScaler")
"""Those of scikit-learn that are affine, unless they are told to clip."""
FAR = 2.0**80
"""So large a power of two swamps the center, and gives the scale to its last bit."""
TOLERANCE = 1e-6
"""The difference that is put down to rounding, as a fraction of a scaled value or of 1."""


def measure(keyword: str, scaler: Any) -> tuple[Array, Array]:
    """The center and the scale of each channel. `keyword` names the scaler in errors."""
    if not hasattr(scaler, "inverse_transform"):
        raise ValueError(f"{keyword} must be a scikit-learn scaler, or a pair (center, scale)")
    if not hasattr(scaler, "n_features_in_"):
        raise ValueError(f"{keyword} has not been fitted")
    refusal = ValueError(
        f"{keyword}, a {type(scaler).__name__}, does more than shift and scale each channel; to "
        "certify the model with it, put both in a function for lstmcert.from_function"
    )
    ends = np.outer([0, FAR], np.ones(scaler.n_features_in_))
    with warnings.catch_warnings():
        # It may miss its feature names, or overflow.
        warnings.simplefilter("ignore")
        try:
            center, end = values.array(keyword, scaler.inverse_transform(ends))
            scale = (end - center) / FAR
            is_affine = _is_known(scaler) or _acts_as(scaler, center, scale)
        except ValueError as error:
            raise refusal from error
    if not is_affine:
        raise refusal
    return center, scale


def _is_known(scaler: Any) -> bool:
    """A subclass is not, since it may do anything."""
    kind = type(scaler)
    if not kind.__module__.startswith("sklearn."):
        return False
    if kind.__name__ == "Pipeline":
        return all(step in (None, "passthrough") or _is_known(step) for _, step in scaler.steps)
    return kind.__name__ in AFFINE_CLASSES and not getattr(scaler, "clip", False)


def _acts_as(scaler: Any, center: Array, scale: Array) -> bool:
    """Whether it is this affine map in both directions."""
    # Nothing says which values it was fitted on, so the trials cover every likely size, both
    # around the center and around zero. Each channel has its own order, to show any mixing.
    sizes = np.concatenate([np.linspace(0, 4, 201), np.geomspace(1e-3, 1e6, 200)])
    trials = np.outer([*sizes, *-sizes], np.ones(len(center)))
    trials = np.random.default_rng(0).permuted(trials, axis=0)
    physical = np.concatenate([center + scale * trials, trials])
    scaled = (physical - center) / scale
    rounding = 8 * np.spacing(abs(center)) / abs(scale)
    allowed = TOLERANCE * np.maximum(abs(scaled), 1) + rounding
    there = values.array("its result", scaler.transform(physical.copy()))
    back = values.array("its result", scaler.inverse_transform(scaled.copy()))
    gaps = there - scaled, (back - physical) / scale
    return all((abs(gap) <= allowed).all() for gap in gaps)
