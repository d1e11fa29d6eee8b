"""The keywords that jobs share. Each is the command's flag of that name; None is its default."""

import difflib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from . import _values as values
from ._values import Path, axis, by_channel, count, flag, listed, number, pair, size, text


class MachineOptions(TypedDict, total=False):
    """How the machine is used. Nothing here changes a number."""

    threads: int
    """Worker threads; by default, one for each CPU that this process may use."""
    simd: Literal["auto", "avx512", "avx2", "neon", "scalar"]
    """The vector instructions."""
    progress: bool
    """Whether long work shows a bar; by default, on a terminal and in a notebook."""


class ReadOptions(TypedDict, total=False):
    """What a model file cannot say about itself."""

    window: int | None
    """Restart the model for each prediction, on this many steps; 0 runs it as a stream."""
    wiring: str
    """For weights alone, what the network does with them, such as "fc_in,relu,rnn,fc_out"."""
    head_activations: Sequence[str]
    """For weights alone, the activation after each dense layer."""
    weights: str
    """For a checkpoint that holds more than the network, the start of its weights' names."""


class TableOptions(TypedDict, total=False):
    """How to read a table."""

    time: str | int
    """The column of the time, or "none" to take the rows as they stand."""
    sample_time: float | None
    """The time between rows, in seconds."""
    missing: float | str | Sequence[float | str]
    """What stands for a missing value."""
    resample: float
    """Put the rows on a grid with this step, in seconds."""
    max_step: float
    """The longest step that is not a gap, in seconds."""
    date_order: Literal["day-first", "month-first", "year-first"]
    decimal: Literal["point", "comma"]
    tag_column: str | int
    """In a table with a row for each tag and time, the column of the tags, or "none"."""
    value_column: str | int
    """In such a table, the column of the values."""
    quality_column: str | int
    """The column that says which values are bad, or "none"."""
    sheet: str | int
    skip_rows: int
    encoding: str


class ScenarioOptions(ReadOptions, TableOptions, MachineOptions, total=False):
    """How scenarios are drawn."""

    amplitude: float | Iterable[float]
    """The largest size of the normalised inputs that have no range; by default 1."""
    range: Mapping[str, tuple[float, float] | float]
    """Inputs' intervals in physical units. One number holds an input constant."""
    horizon: int
    """Steps per scenario; by default 2000, or one window."""
    burn_in: int
    """Steps at the start whose outputs do not count."""
    initial: float
    """Every state starts within this distance of the model's start; 0.1, or 0 for windows."""
    seed: int
    class_: Literal["mprs", "noise", "walk", "multisine", "recorded"]
    """How the inputs move."""
    hold: tuple[int, int] | int
    """For "mprs", the steps for which a level is held; by default (30, 200)."""
    deviation: float
    """For "noise", make it a clipped Gaussian with this deviation, in half-ranges."""
    rate: float
    """For "walk", the largest step, in half-ranges; by default 0.05."""
    tones: int
    """For "multisine", the number of sines; by default 5."""
    period: tuple[float, float] | float
    """For "multisine", their periods in steps; by default (20, 2000)."""
    log: Path
    """For "recorded", the table to take windows from."""
    inputs: Sequence[str | int]
    """For "recorded", the log's input columns."""


class GuaranteeOptions(ScenarioOptions, total=False):
    """What a pass over the scenarios guarantees."""

    epsilon: float | Iterable[float]
    """The largest probability that a new scenario exceeds the bound; by default 0.01."""
    beta: float | Iterable[float]
    """One minus the confidence; by default 1e-6."""
    scenarios: int | Iterable[int]
    """Fix their number. Epsilon then follows from it, or beta if epsilon is given."""
    bound: Literal["exact", "paper"]
    """The inequality that links epsilon, beta and the number of scenarios."""
    discard: int
    """Leave out so many of the worst scenarios, at the price of running more."""
    joint: bool
    """Split beta, so that all statements hold at once."""
    precision: Literal["auto", "f64", "f32"]


class BoundOptions(GuaranteeOptions, total=False):
    """What outputs are judged against."""

    safe: Mapping[str, tuple[float | None, float | None]]
    """Outputs' safe limits in physical units. None leaves an end open."""
    safe_radius: float
    """A safe limit on the normalised outputs' Euclidean norm."""
    require: values.Formulas
    """Requirements over time, such as "abs(diff(y)) < 0.5": one, a list, or a dictionary."""
    measure: values.Formulas
    """Numbers to take of each scenario, such as "rms(y - 7)", in the same forms."""
    set: values.Designs
    """Fix a system's parameters and its blocks' settings. `sweep` runs every combination."""
    feedback: values.Feedback
    """Run the model on its own predictions: the input that each of these outputs becomes."""


_LARGE = count(2**64 - 1)
_CHECKS: dict[str, values.Check[Any]] = {
    **dict.fromkeys(["bracket", "feedthrough", "full", "joint", "keep_peaks"], flag),
    **dict.fromkeys(["keep_going", "progress", "resume", "settle", "verdict_only"], flag),
    **dict.fromkeys(["bound", "class_", "date_order", "encoding", "precision"], text),
    **dict.fromkeys(["decimal", "simd", "stability", "weights", "wiring"], text),
    **dict.fromkeys(["burn_in", "horizon", "iterations", "past", "skip_rows"], count()),
    **dict.fromkeys(["starts", "tones", "washout", "window"], count()),
    **dict.fromkeys(["discard", "runs", "seed", "variables"], _LARGE),
    **dict.fromkeys(["budget", "deviation", "rate", "time_limit", "tolerance"], number),
    **dict.fromkeys(["initial", "safe_radius", "weight_decay"], size),
    **dict.fromkeys(["max_step", "resample", "sample_time"], values.positive),
    **dict.fromkeys(["inputs", "missing", "outputs"], listed(values.label)),
    **dict.fromkeys(["quality_column", "tag_column", "time", "value_column"], values.label),
    **dict.fromkeys(["measure", "require"], values.formulas),
    "amplitude": axis(size),
    "beta": axis(number),
    "cells": listed(count()),
    "epsilon": axis(number),
    "feedback": values.feedback,
    "head_activations": listed(text),
    "hold": pair(count()),
    "log": values.existing,
    "period": pair(number),
    "range": by_channel(pair(number)),
    "safe": by_channel(values.open_pair),
    "scenarios": axis(_LARGE),
    "set": values.designs,
    "sheet": values.label,
    "threads": count(4096, least=1),
}


class Keywords(dict[str, Any]):
    """Checked keywords, without those that are None."""

    def __init__(self, shared: Mapping[str, Any], allowed: Iterable[str], /, **own: Any) -> None:
        """`shared` are the user's `**options`, and `own` the job's named parameters."""
        shared = {"class_" if name == "class" else name: value for name, value in shared.items()}
        known = list(allowed)
        for name in shared.keys() - known:
            close = difflib.get_close_matches(name, [*known, *own], 1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"unexpected keyword argument {name!r}{hint}")
        given = (shared | own).items()
        super().__init__({key: _CHECKS[key](key, it) for key, it in given if it is not None})

    def json(self) -> str:
        limits = {
            keyword: {name: ends for name, *ends in self[keyword]}
            for keyword in ("range", "safe")
            if keyword in self
        }
        return json.dumps(self | limits)

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """A keyword that is silently ignored would certify something else than the user means."""
        for name in names:
            if self.get(name, False) is not False:
                raise ValueError(f"`{name}` {reason}")

    def require_single(self, names: Iterable[str], remedy: str = "") -> None:
        for name in names:
            if len(self.get(name, ())) > 1:
                raise ValueError(f"{name} takes one value here{remedy}")
