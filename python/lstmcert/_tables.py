"""Tables. A DataFrame is written as CSV, so that one reader sees both frames and files."""

import csv
import io
import json
import os
from collections.abc import Iterable
from typing import Any, NamedTuple, Unpack

import numpy as np

from . import _native
from . import _values as values
from ._options import Keywords, TableOptions
from ._record import Record
from ._values import Array
from ._worker import Worker, warn


class Source(NamedTuple):
    """A file, or a table in memory."""

    name: str
    """The file's path, or what messages call the table."""
    csv: str | None = None
    has_index: bool = False
    """Whether the first column is a frame's index."""


def is_table(given: object) -> bool:
    """Whether `given` is a path, or a frame whose columns are not just numbered."""
    if isinstance(given, str | os.PathLike):
        return True
    return not all(isinstance(label, int | np.integer) for label in getattr(given, "columns", ()))


def source(name: str, given: Any) -> Source:
    """The table `given`, which the user passed as `name`."""
    if not is_table(given):
        raise ValueError(f"{name} must be a path, or a DataFrame whose columns have names")
    if not hasattr(given, "columns"):
        return Source(values.existing(name, given))
    pairs = given.items() if hasattr(given, "items") else ((it, given[it]) for it in given.columns)
    columns = [(_heading(label), column) for label, column in pairs]
    index = _index(given, [heading for heading, _ in columns])
    return Source(name, to_csv(index + columns), bool(index))


def _heading(label: object) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def _index(frame: Any, headings: list[str]) -> list[tuple[str, Any]]:
    """The index as a column, if it holds times or has a name that no column has."""
    index = getattr(frame, "index", None)
    if index is None or index.name in headings:
        return []
    if index.dtype.name.startswith("period"):
        index = index.to_timestamp()
    if index.name is not None:
        return [(_heading(index.name), index)]
    if index.dtype.kind in "mM":
        return [("timestamp" if "time" in headings else "time", index)]
    return []


def to_csv(columns: Iterable[tuple[str, Any]]) -> str:
    headings, cells = [], []
    for heading, column in columns:
        # The apostrophe keeps a name such as 7 or #1 from being taken for data or a comment.
        headings.append(f"'{heading}")
        cells.append(_cells(np.asarray(column)))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(headings)
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()


def _cells(column: Any) -> Iterable[object]:
    if column.dtype.kind == "m":
        column = column / np.timedelta64(1, "s")
    if column.dtype.kind in "bf":
        return list(column.astype(np.float64).tolist())
    if column.dtype.kind in "iu":
        return list(column.tolist())
    return ("nan" if cell in ("None", "<NA>", "NaT") else cell for cell in map(str, column))


def read_inputs(model: _native.Model, given: Any, keywords: Keywords) -> Array:
    """The steps x inputs that `lstmcert simulate` would run `model` on."""
    if hasattr(given, "columns") and not len(given):
        return np.empty((0, len(model.inputs)))
    table = source("u", given)
    found, warnings = Worker().run(
        lambda control: _native.read_inputs(control, model, table, keywords.json()), "reading"
    )
    warn(warnings)
    return np.frombuffer(found).reshape(-1, len(model.inputs))


def inspect(data: Any, **options: Unpack[TableOptions]) -> Record:
    """What is understood of a DataFrame or a file: its rows, time step, gaps and columns."""
    table, keywords = source("data", data), Keywords(options, TableOptions.__annotations__)
    document = Worker().run(lambda it: _native.inspect(it, table, keywords.json()), "reading")
    found = Record(json.loads(document))
    warn(found.warnings)
    return found
