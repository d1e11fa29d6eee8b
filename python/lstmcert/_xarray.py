"""Results as labelled arrays."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray

AXES = ("model", "amplitude", "epsilon", "beta")
NUMBERS = ("scenarios", "radius", "margin", "violations", "range_epsilon", "rounding")
WORDS = ("verdict", "answer", "decided_by")


def dataset(document: dict[str, Any], cells: list[dict[str, Any]]) -> "xarray.Dataset":
    """The `cells` of a sweep's JSON `document`. What a model was not asked is NaN, or empty."""
    import xarray

    models = document["models"]
    labels = {"model": [(it["group"], it["model"]) for it in models]}
    labels |= {axis: list(dict.fromkeys(cell[axis] for cell in cells)) for axis in AXES[1:]}
    labels["output"] = list(
        dict.fromkeys(output["name"] for cell in cells for output in cell.get("range", ()))
    )
    places = {axis: {label: at for at, label in enumerate(own)} for axis, own in labels.items()}
    shape = [len(labels[axis]) for axis in AXES]

    arrays: dict[str, Any] = {}
    # Of several certificates with one epsilon and beta, that with the most scenarios stands.
    for cell in sorted(cells, key=lambda cell: cell["scenarios"]):
        place = (
            places["model"][cell["group"], cell["model"]],
            *(places[axis][cell[axis]] for axis in AXES[1:]),
        )
        for name, value in _values(cell).items():
            if name not in arrays:
                arrays[name] = (
                    np.full(shape, "", object) if name in WORDS else np.full(shape, np.nan)
                )
            arrays[name][place] = value
        for output in cell.get("range", ()):
            for end, unbounded in (("low", -math.inf), ("high", math.inf)):
                if end not in arrays:
                    arrays[end] = np.full([*shape, len(labels["output"])], np.nan)
                value = unbounded if output[end] is None else output[end]
                arrays[end][(*place, places["output"][output["name"]])] = value

    variables = {name: ((*AXES, "output")[: it.ndim], it) for name, it in arrays.items()}
    boundaries = np.array([it["safe_up_to"] for it in models], float)
    variables["safe_up_to"] = (("model",), boundaries)
    coordinates: dict[str, Any] = {axis: own for axis, own in labels.items() if own}
    coordinates["model"] = [it["model"] for it in models]
    for name in ("group", "sha256"):
        coordinates[name] = ("model", [it[name] or "" for it in models])
    attributes = document["counts"] | {"joint_confidence": document["joint_confidence"]}
    return xarray.Dataset(variables, coordinates, attributes)


def _values(cell: dict[str, Any]) -> dict[str, Any]:
    found = {name: cell[name] for name in NUMBERS + WORDS if cell.get(name) is not None}
    # JSON has no infinity.
    for name, unbounded in (("radius", math.inf), ("margin", -math.inf)):
        if name in cell and cell[name] is None and (name == "radius" or cell["verdict"]):
            found[name] = unbounded
    for regime in ("moving", "held"):
        if regime in cell:
            steps = cell[regime]["steps"]
            found[f"{regime}_steps"] = math.inf if steps is None else steps
    return found
