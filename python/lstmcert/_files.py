"""Output files, which are found writable before the work and appear whole or not at all."""

import os
from collections.abc import Iterable

from . import _native
from . import _values as values
from ._values import Path
from ._worker import warn


class Files:
    """Those of one call. None may replace a file that the call reads, or another of them."""

    def __init__(self, read: Iterable[Path] = ()) -> None:
        self.read = [os.fspath(path) for path in read]
        self._written: set[str] = set()

    def reserve(self, keyword: str, path: Path) -> str:
        name = values.path(keyword, path)
        if os.path.realpath(name) in self._written:
            raise ValueError(f"{keyword} names {name}, which this call writes already")
        self._written.add(os.path.realpath(name))
        return name

    def claim(self, keyword: str, kind: str, path: Path) -> _native.Destination:
        destination = _native.Destination(kind, self.reserve(keyword, path), self.read)
        warn([destination.warning()])
        return destination

    def optional(self, keyword: str, kind: str, path: Path | None) -> _native.Destination | None:
        return None if path is None else self.claim(keyword, kind, path)


def save(kind: str, path: Path | None, text: str) -> str:
    """Returns `text`, and writes it if there is a `path`."""
    text = _native.with_flags(text)
    if path is not None:
        Files().claim("path", kind, path).write(text.encode())
    return text
