"""Requirements and measures on a measured log."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from . import _native
from . import _values as values
from ._options import Keywords, TableOptions
from ._record import Record, tabulate
from ._tables import Source, is_table, source, to_csv
from ._values import Formulas
from ._worker import Worker, warn


class Reading(Record):
    """What a log gives for one requirement or measure."""

    name: str
    formula: str
    robustness: float | None
    """A requirement's margin, in the formula's units."""
    holds: bool | None
    value: float | None
    """A measure's value."""
    step: int | None
    """The row that set the robustness or the value, from 0."""
    time: float | None

    def __getitem__(self, key: Any) -> Any:
        if key in ("robustness", "value") and self._fields[key] is None:
            return float(self._fields["not_finite"])
        return super().__getitem__(key)

    def __reduce__(self) -> tuple[Any, ...]:
        return Reading, (self._fields,)


class Monitoring(Record):
    """What a log gives for each formula."""

    holds: bool
    """Whether every requirement holds."""
    requirements: list[Reading]
    measures: list[Reading]
    rows: int
    sample_time: float | None
    warnings: list[str]

    def __init__(self, fields: dict[str, Any], text: str) -> None:
        super().__init__(fields)
        self._text = text

    def __getitem__(self, key: Any) -> Any:
        if key in ("requirements", "measures"):
            return [Reading(fields) for fields in self._fields[key]]
        return super().__getitem__(key)

    def __reduce__(self) -> tuple[Any, ...]:
        return Monitoring, (self._fields, self._text)

    def __repr__(self) -> str:
        return self._text


def monitor(
    data: Any,
    *,
    require: Formulas | None = None,
    measure: Formulas | None = None,
    names: Sequence[str] | None = None,
    burn_in: int | None = None,
    **options: Unpack[TableOptions],
) -> Monitoring:
    """Judges a measured log against requirements over time, and takes measures of it.

        monitor(frame, require="abs(diff(pH)) < 0.5", measure={"error": "rms(pH - 7)"}).holds

    Args:
        data: A DataFrame, the path of a table, a dictionary of signals, or an array of
            steps x signals. A column or an index of times gives the seconds, or else
            `sample_time` does. A NaN is a missing value, and a requirement that needs it fails.
        require, measure: A formula, a list of them, or a dictionary of them by name.
        names: What formulas call an array's columns; by default y1, y2 and so on, and a single
            signal is y.
        burn_in: Rows at the start that do not count.
    """
    keywords = Keywords(
        options,
        TableOptions.__annotations__,
        require=require,
        measure=measure,
        burn_in=burn_in,
    )
    table = _table(data, names)
    document, tables, notes = Worker().run(
        lambda control: _native.monitor(control, table, keywords.json()), "monitoring"
    )
    fields = json.loads(document)
    warn(fields["warnings"])
    lines = [tabulate(rows) for rows in tables if rows] + [f"  {note}" for note in notes]
    return Monitoring(fields, "\n".join([f"Monitoring of {fields['rows']} rows", *lines]))


def _table(data: Any, names: Sequence[str] | None) -> Source:
    if names is None and hasattr(data, "to_frame"):
        # A Series keeps its name and its index of times.
        data = data.to_frame(data.name if isinstance(data.name, str) else "y")
    is_array = not is_table(data) if hasattr(data, "columns") else values.is_list(data)
    if is_array:
        return _of_signals(_columns(data, names))
    if names is not None:
        raise ValueError("`names` is for an array; these columns have their own")
    return _of_signals(data) if isinstance(data, Mapping) else source("data", data)


def _columns(data: Any, names: Sequence[str] | None) -> dict[str, Any]:
    array = values.array("data", data)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2:
        raise ValueError(f"data must be steps x signals, but has shape {array.shape}")
    count = array.shape[1]
    if names is None:
        names = ["y"] if count == 1 else [f"y{number + 1}" for number in range(count)]
    names = values.listed(values.text)("names", names)
    if len(names) != count or len(set(names)) != count:
        raise ValueError(f"data has {count} signal(s), and `names` must give each its own name")
    return dict(zip(names, array.T, strict=True))


def _of_signals(signals: Mapping[Any, Any]) -> Source:
    columns = [(str(name), values.array(f"data[{name!r}]", it)) for name, it in signals.items()]
    shapes = {column.shape for _, column in columns}
    if [len(shape) for shape in shapes] != [1]:
        raise ValueError(f"the signals must be vectors of one length, not of shapes {shapes}")
    return Source("data", to_csv(columns))
