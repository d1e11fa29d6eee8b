"""Checks of single values. Each takes the keyword's name, for its message."""

import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
Formulas: TypeAlias = str | Sequence[str] | Mapping[str, str]
Feedback: TypeAlias = Mapping[str, str | Sequence[str]] | str | Sequence[str]
Choice: TypeAlias = float | Path
Designs: TypeAlias = Mapping[str, Choice | Iterable[Choice | Iterable[float]]]
T = TypeVar("T")
Check: TypeAlias = Callable[[str, Any], T]

MAX_LIST = 10_000


class MissingFileError(FileNotFoundError, ValueError):
    """Bad input, and a missing file, so that a handler of either catches it."""


def _plain(value: Any) -> Any:
    """The number in a NumPy scalar, or in an array or tensor of no dimensions."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def number(name: str, value: Any) -> float:
    value = _plain(value)
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_real and -math.inf < value < 2**1023):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def size(name: str, value: Any) -> float:
    if number(name, value) < 0:
        raise ValueError(f"{name} cannot be negative")
    return abs(float(value))


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return float(value)


def count(most: int = 2**32 - 1, least: int = 0) -> Check[int]:
    def check(name: str, value: Any) -> int:
        if not (number(name, value).is_integer() and least <= int(value) <= most):
            raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
        return int(value)

    return check


def flag(name: str, value: Any) -> bool:
    if not isinstance(_plain(value), bool):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{name} must be a string, not {value!r}")
    return value


def label(name: str, value: Any) -> str:
    """A name, or a number that stands for one."""
    return str(value) if isinstance(value, numbers.Real) else text(name, value)


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"{name} must be a path, not a {type(value).__name__}")
    return os.path.expanduser(os.fsdecode(value))


def existing(name: str, value: Any) -> str:
    found = path(name, value)
    if not os.path.exists(found):
        raise MissingFileError(f"{found}: there is no such file")
    return found


def is_list(value: Any) -> bool:
    return isinstance(_plain(value), Iterable) and not isinstance(value, str | bytes | Mapping)


def listed(check: Check[T]) -> Check[list[T]]:
    """One value, or several."""

    def each(name: str, value: Any) -> list[T]:
        values = list(islice(value, MAX_LIST + 1)) if is_list(value) else [value]
        if not 1 <= len(values) <= MAX_LIST:
            raise ValueError(f"{name} takes from 1 to {MAX_LIST} values")
        return [check(name, one) for one in values]

    return each


def axis(check: Check[T]) -> Check[list[T]]:
    """One value or several, without repeats."""
    return lambda name, value: list(dict.fromkeys(listed(check)(name, value)))


def pair(check: Check[T]) -> Check[tuple[T, T]]:
    """Two ends, or one value for both."""

    def both(name: str, value: Any) -> tuple[T, T]:
        ends = list(islice(value, 3)) if is_list(value) else [value, value]
        if len(ends) != 2:
            raise ValueError(f"{name} must be a pair (low, high), not {value!r}")
        return check(name, ends[0]), check(name, ends[1])

    return both


def open_pair(name: str, value: Any) -> tuple[float | None, float | None]:
    """Two ends, of which one that is None or infinite is no limit."""
    if not is_list(value):
        raise ValueError(f"{name} must be a pair (low, high), with None for an open end")
    low, high = pair(lambda _, end: _plain(end))(name, value)
    return (
        None if low in (None, -math.inf) else number(name, low),
        None if high in (None, math.inf) else number(name, high),
    )


def by_channel(check: Check[tuple[Any, Any]]) -> Check[list[tuple[str, Any, Any]]]:
    def each(name: str, value: Any) -> list[tuple[str, Any, Any]]:
        if not isinstance(value, Mapping):
            raise ValueError(f'{name} must map names to intervals, as in {{"name": (0, 1)}}')
        return [
            (text(f"a name in {name}", key), *check(f"{name}[{key!r}]", ends))
            for key, ends in value.items()
        ]

    return each


def formulas(name: str, value: Any) -> list[tuple[str | None, str]]:
    """Each formula after its name, if they came in a dictionary."""
    if isinstance(value, Mapping):
        return [(text(f"a name in {name}", key), text(name, it)) for key, it in value.items()]
    given = islice(value, MAX_LIST) if is_list(value) else [value]
    return [(None, text(name, it)) for it in given]


def feedback(name: str, value: Any) -> list[str]:
    """Each pair as OUTPUT=INPUT."""
    if not isinstance(value, Mapping):
        return listed(text)(name, value)
    return [
        f"{text(f'an output in {name}', output)}={it}"
        for output, inputs in value.items()
        for it in listed(text)(f"{name}[{output!r}]", inputs)
    ]


def designs(name: str, value: Any) -> dict[str, list[float | str | list[float]]]:
    """For each name, the values that it is set to in turn."""

    def choice(name: str, value: Any) -> float | str | list[float]:
        if isinstance(value, str | os.PathLike):
            return path(name, value)
        return listed(number)(name, value) if is_list(value) else number(name, value)

    if not isinstance(value, Mapping):
        raise ValueError(f'{name} must map names to values, as in {{"valve.kp": [1, 2]}}')
    return {
        text(f"a name in {name}", key): listed(choice)(f"{name}[{key!r}]", it)
        for key, it in value.items()
    }


def array(name: str, value: Any) -> Array:
    """Real numbers from an array, a DataFrame, nested lists or a framework's tensor."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().double()
        value = value.numpy()
    try:
        found = np.asarray(value)
        if value is None or found.dtype.kind in "cSUmM":
            raise ValueError(f"it holds {found.dtype if value is not None else None}")
        return found.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
