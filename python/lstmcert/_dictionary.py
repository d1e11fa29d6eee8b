"""A system from a dictionary. It is written as TOML, so that one reader sees it and files alike."""

import json
import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from . import _values as values
from ._block import Block
from ._function import Function
from ._model import Model
from ._system import System
from ._worker import Worker

Table = dict[str, Any]

MAX_DEPTH = 8


def from_dict(description: Mapping[str, Any], *, name: str = "system") -> System:
    """Builds a system from a dictionary with the keys of a system's file, and these besides.

    - A network's `model`, in the place of its `file`, is a `Model`.
    - A linear block's `system`, in the place of its coefficients, is one of python-control's.
    - `functions` holds blocks with a `function`, `inputs`, `outputs`, and any `state` and `every`.
      Once a step, `function(u, state)` gets arrays with a row for each of several scenarios, and
      returns the outputs and the next state. Without a `state` to start from, `function(u)`
      returns the outputs. It must keep nothing else from call to call.

    Paths are relative to the working folder. Results know the system by its `name`.
    """
    top, name = _table("the description", description), values.text("name", name)
    models: dict[str, _native.Model] = {}
    blocks: dict[str, Block] = {}
    for key, table in _blocks(top, "networks"):
        if "model" in table:
            models[key] = _model(key, table)
    for key, table in _blocks(top, "linear"):
        if "system" in table:
            _add_coefficients(key, table, top.get("sample_time"))
    for key, table in _blocks(top, "functions"):
        blocks[key] = _block(key, table)
    text, calls = _document(top), dict.fromkeys(blocks)
    native = Worker().run(lambda it: _native.System.build(it, name, text, models, calls), "reading")
    return System(name, native, blocks)


def _table(name: str, given: Any) -> Table:
    if not isinstance(given, Mapping):
        raise ValueError(f"{name} must be a dictionary, not a {type(given).__name__}")
    return {values.text(f"a key of {name}", key): it for key, it in given.items() if it is not None}


def _blocks(top: Table, kind: str) -> list[tuple[str, Table]]:
    """The blocks of one kind, as copies in `top` that may be changed."""
    if kind in top:
        given = _table(kind, top[kind]).items()
        top[kind] = {key: _table(f"{kind}[{key!r}]", table) for key, table in given}
    return list(top.get(kind, {}).items())


def _model(key: str, table: Table) -> _native.Model:
    model = table.pop("model")
    if "file" in table:
        raise ValueError(f"the network {key} has either a model or a file")
    if not isinstance(model, Model):
        hint = "; a function goes in `functions`" * (isinstance(model, Function) or callable(model))
        raise ValueError(
            f"the model of the network {key} must be what lstmcert.load, from_torch or from_keras "
            f"returns, not a {type(model).__name__}{hint}"
        )
    table["file"] = model.name
    return model._native


def _block(key: str, table: Table) -> Block:
    f = table.pop("function", None)
    if not callable(f):
        raise ValueError(f"the block {key} needs a `function` that can be called")
    widths = []
    for side in ("inputs", "outputs"):
        if values.is_list(table.get(side)):
            table[side] = list(table[side])
        widths.append(len(table[side]) if isinstance(table.get(side), list) else 1)
    return Block(key, f, *widths)


def _add_coefficients(key: str, table: Table, sample_time: Any) -> None:
    """Puts the coefficients of python-control's linear system in its place."""
    system = table.pop("system")
    if clash := table.keys() & {"A", "B", "C", "D", "numerator", "denominator", "discrete"}:
        raise ValueError(f"the linear block {key} has a system, so it takes no {min(clash)}")
    if hasattr(system, "num") and getattr(system, "issiso", bool)():
        is_static = len(system.num[0][0]) == len(system.den[0][0]) == 1
        table |= {"numerator": system.num[0][0], "denominator": system.den[0][0]}
    elif hasattr(system, "ninputs") and (hasattr(system, "A") or hasattr(system, "num")):
        a, b, c, d = (_matrices if hasattr(system, "A") else _realised)(system)
        if is_static := not len(a):
            # A file has no way to write a matrix without rows, so one state idles.
            a, b, c = np.zeros((1, 1)), np.zeros((1, d.shape[1])), np.zeros((len(d), 1))
        table |= {"A": a, "B": b, "C": c, "D": d}
    else:
        raise ValueError(
            f"the system of the linear block {key} must be python-control's TransferFunction or "
            f"StateSpace, not a {type(system).__name__}"
        )
    step = system.dt
    if is_static or step is True:
        table["discrete"] = True
    elif step is None:
        raise ValueError(f"the linear block {key} has dt=None; say with dt whether it is discrete")
    elif step and not math.isclose(step, values.positive("sample_time", sample_time), rel_tol=1e-6):
        raise ValueError(
            f"the linear block {key} steps every {step} s, but the system every {sample_time} s"
        )
    else:
        table["discrete"] = bool(step)


def _matrices(system: Any) -> list[values.Array]:
    return [values.array(name, getattr(system, name)) for name in "ABCD"]


def _realised(system: Any) -> list[values.Array]:
    """A matrix of transfer functions, with states for each entry. That needs no Slycot."""
    places = [(row, column) for row in range(system.noutputs) for column in range(system.ninputs)]
    entries = [_matrices(system[place].to_ss()) for place in places]
    order = sum(len(entry[0]) for entry in entries)
    a, b = np.zeros((order, order)), np.zeros((order, system.ninputs))
    c, d = np.zeros((system.noutputs, order)), np.zeros((system.noutputs, system.ninputs))
    first = 0
    for (row, column), (own_a, own_b, own_c, own_d) in zip(places, entries, strict=True):
        own = slice(first, first + len(own_a))
        a[own, own], b[own, column], c[row, own] = own_a, own_b.ravel(), own_c.ravel()
        d[row, column], first = own_d.item(), own.stop
    return [a, b, c, d]


def _document(top: Table) -> str:
    """Each entry of a table gets a line, which a mistake is then shown with."""
    tables = {key: _table(key, it) for key, it in top.items() if isinstance(it, Mapping)}
    lines = [_entry(key, it, 0) for key, it in top.items() if key not in tables]
    for key, table in tables.items():
        lines += [f"[{_key(key)}]", *(_entry(name, it, 0) for name, it in table.items())]
    return "\n".join(lines) + "\n"


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key, key, 0)


def _entry(key: str, value: Any, depth: int) -> str:
    return f"{_key(key)} = {_value(key, value, depth)}"


def _value(key: str, value: Any, depth: int) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, numbers.Real):
        return repr(value if isinstance(value, int) and abs(value) < 2**53 else float(value))
    if isinstance(value, Mapping) and depth < MAX_DEPTH:
        entries = (_entry(name, it, depth + 1) for name, it in _table(key, value).items())
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, list | tuple | range) and depth < MAX_DEPTH:
        return "[" + ", ".join(_value(key, item, depth + 1) for item in value) + "]"
    raise ValueError(f"{key} cannot hold a {type(value).__name__}")
