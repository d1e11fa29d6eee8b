"""Results are the command's JSON documents, with their keys as attributes."""

import html
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from . import _native

_UNBOUNDED = dict.fromkeys(["low", "robustness"], -math.inf) | dict.fromkeys(
    ["high", "radius", "found", "proven", "intervals", "error", "median", "bound"], math.inf
)
"""What null stands for under these keys, since JSON has no infinity."""
WIDTH = 100


class Record:
    """Named fields: `record.radius`, or `record["radius"]`.

    A field that the class declares is None where it does not apply.
    """

    def __init__(self, fields: dict[str, Any], context: dict[str, Any] | None = None) -> None:
        self._fields, self._context = fields, context or {}

    def to_dict(self) -> dict[str, Any]:
        """The JSON that the command prints, in which an infinite number is None."""
        return {key: _spelt(it, _native.with_flags) for key, it in self._fields.items()}

    def __getitem__(self, key: Any) -> Any:
        value = self._fields[key] if key in self._fields else self._context[key]
        return _UNBOUNDED.get(key) if value is None else _wrapped(value)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            if name in self._fields or name in self._context:
                return self[name]
            if any(name in getattr(kind, "__annotations__", ()) for kind in type(self).__mro__):
                return None
        raise AttributeError(f"{type(self).__name__} has no field {name!r}", name=name, obj=self)

    def keys(self) -> Iterable[str]:
        """The names of the record's own fields."""
        return self._fields.keys()

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fields)

    def __contains__(self, key: object) -> bool:
        return key in self._fields or key in self._context

    def __dir__(self) -> Iterable[str]:
        return {*super().__dir__(), *self._fields, *self._context}

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == (other.to_dict() if isinstance(other, Record) else other)

    def __repr__(self) -> str:
        fields = [f"{key}={self[key]!r}" for key in self._fields]
        line = f"Record({', '.join(fields)})"
        return line if len(line) <= WIDTH else "Record(\n" + _indented(",\n".join(fields)) + ",\n)"


def _wrapped(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    if isinstance(value, list):
        return [_wrapped(item) for item in value]
    return _spelt(value, _native.with_keywords)


def _spelt(value: Any, spell: Callable[[str], str]) -> Any:
    """A copy of `value`, with the settings that its messages name spelt out."""
    if isinstance(value, dict):
        return {key: _spelt(item, spell) for key, item in value.items()}
    if isinstance(value, list):
        return [_spelt(item, spell) for item in value]
    return spell(value) if isinstance(value, str) and not value.isascii() else value


def _indented(text: str) -> str:
    return textwrap.indent(text, "  ")


def _with_commands_joined(text: str) -> str:
    """Puts NUL for each space in a command, so that it stays on one line and can be copied."""
    return re.sub(r"`[^`]*`|(?<=: )lstmcert .*", lambda it: it[0].replace(" ", "\0"), text)


def describe(title: str, **lines: object) -> str:
    """A title, over a labelled paragraph for each of `lines` that is not None."""
    width = max(map(len, lines)) + 4
    paragraphs = [
        textwrap.fill(
            _with_commands_joined(str(text)),
            WIDTH,
            initial_indent=f"  {label}".ljust(width),
            subsequent_indent=" " * width,
            break_on_hyphens=False,
            break_long_words=False,
        ).replace("\0", " ")
        for label, text in lines.items()
        if text is not None
    ]
    return "\n".join([title, *paragraphs])


def tabulate(rows: Sequence[Sequence[object]]) -> str:
    cells = [["-" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def framed(summary: str, page: str) -> str:
    """For a notebook: a text, over a page whose styles stay its own."""
    return (
        f"<pre>{html.escape(summary)}</pre>"
        f'<iframe sandbox srcdoc="{html.escape(page)}" '
        'style="width: 100%; height: 78rem; border: 0; resize: vertical"></iframe>'
    )
