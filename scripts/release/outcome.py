"""What a build makes of a case, as one flat table of values, and how two such tables differ."""

import csv
import json
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from cases import LINKS

ROOT = Path(__file__).resolve().parents[2]

Values = dict[str, Any]
"""Each value under its place, such as `2: .certificates[0].radius` or `out.h5:/settings/@seed`."""

MAY_VARY = re.compile(
    r"\.speed\b|\.estimated_seconds$|^\d+: \.seconds$"  # They depend on the machine.
    r"|(program|format)_version$|:/@sha256$"  # They change with the version.
    r"|:/part/progress$"  # It is opaque, and what a merge makes of it is compared.
)
SENTENCE_WORDS = 4


def run(binary: Path, command: str, folder: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([binary, *command.split()], cwd=folder, capture_output=True, text=True)


def of_case(binary: Path, case: list[str], folder: Path) -> Values:
    """Runs `case` in a new `folder`: its exit codes, its JSON, and all that its files hold."""
    folder.mkdir(parents=True)
    for name, target in LINKS.items():
        (folder / name).symlink_to(ROOT / target)
    values: Values = {}
    for number, command in enumerate(case, 1):
        ended = run(binary, command, folder)
        values[f"{number}: exit code"] = ended.returncode
        if "--json" in command and ended.stdout:
            values.update(_of_json(f"{number}: ", json.loads(ended.stdout)))
        elif ended.returncode:
            values[f"{number}: error"] = ended.stderr.strip()
    readers = {".h5": _of_hdf5, ".csv": _of_csv, ".json": _of_model}
    for path in sorted(folder.iterdir()):
        if path.name not in LINKS and path.suffix in readers:
            values.update(readers[path.suffix](path))
    return values


def _of_json(place: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _of_json(f"{place}.{key}", item)
    elif isinstance(value, list):
        # Sentences, such as assumptions, may be added to.
        if not any(map(is_sentence, value)) and value:
            yield f"{place} length", len(value)
        for index, item in enumerate(value):
            yield from _of_json(f"{place}[{index}]", item)
    if isinstance(value, dict | list):
        yield place, type(value).__name__
    else:
        yield place, value


def _of_model(path: Path) -> Iterator[tuple[str, Any]]:
    return _of_json(f"{path.name}:", json.loads(path.read_text()))


def _of_csv(path: Path) -> Iterator[tuple[str, Any]]:
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    yield f"{path.name}: rows", len(rows)
    for index, row in enumerate(rows):
        for name, cell in zip(header, row, strict=False):
            yield f"{path.name}:{name}[{index}]", cell


def _of_hdf5(path: Path) -> Iterator[tuple[str, Any]]:
    with h5py.File(path) as file:
        names = ["/"]
        file.visit(names.append)
        for item in map(file.get, names):
            place = f"{path.name}:{item.name.rstrip('/')}"
            for name, value in item.attrs.items():
                yield f"{place}/@{name}", np.asarray(value).tolist()
            if isinstance(item, h5py.Dataset):
                data = item.asstr() if h5py.check_string_dtype(item.dtype) else item
                yield place, np.asarray(data[()]).tolist()


def is_sentence(value: Any) -> bool:
    """Whether `value` is, or holds, prose, which may be reworded."""
    if isinstance(value, list):
        return any(map(is_sentence, value))
    return isinstance(value, str) and len(value.split()) >= SENTENCE_WORDS


def broken_promises(released: Values, current: Values) -> Iterator[str]:
    """Changed exit codes, and keys, columns and paths that are gone or of another type."""
    for place, code in released.items():
        if place.endswith("exit code") and current[place] != code:
            error = current.get(place.replace("exit code", "error"), "")
            yield f"{place} is {current[place]}, but was {code}. {error}"
    before, now = _types(released), _types(current)
    for place, types in before.items():
        if place not in now:
            yield f"{place} is gone"
        elif types and now[place] and not types & now[place]:
            yield f"{place} is of type {now[place]}, but was {types}"


def _types(values: Values) -> dict[str, set[str]]:
    """The types under each place, whatever its indices. A null fits any."""
    types: dict[str, set[str]] = {}
    for place, value in values.items():
        if not place.endswith((" length", ": error")):
            found = types.setdefault(re.sub(r"\[\d+\]", "[]", place), set())
            if value is not None:
                found.add("number" if type(value) in (int, float) else type(value).__name__)
    return types


def changed_values(baseline: Values, current: Values) -> Iterator[str]:
    """Each value of `baseline` that `current` lacks or has otherwise, prose apart."""
    for place, before in baseline.items():
        if MAY_VARY.search(place) or is_sentence(before):
            continue
        # The shortest digits of a float name its bits, the sign of zero included.
        if place not in current:
            yield f"{place} is gone"
        elif repr(current[place]) != repr(before):
            yield f"{place} is {current[place]!r:.80}, but was {before!r:.80}"
