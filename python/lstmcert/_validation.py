"""A model's error against logs of the real plant."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

from . import _native, _pickling
from . import _values as values
from ._files import Files, save
from ._model import Model
from ._options import Keywords, MachineOptions, ReadOptions, TableOptions
from ._record import Record, describe, framed, tabulate
from ._study import FOR_FILES, is_path, one_model, with_weights
from ._tables import Source, source, to_csv
from ._values import Path
from ._worker import Worker, warn


class ValidateOptions(ReadOptions, TableOptions, MachineOptions, total=False):
    """How models and tables are read, and how the machine is used."""


class Validation(Record):
    """Bounds on a model's errors. Of several models, these are the best one's."""

    model: str
    sha256: str
    verdict: str | None
    """Either "within" or "exceeded", if there were limits."""
    marks: list[str]
    """The few words that must stand beside the result."""
    guarantee: str
    """What is certified, in a sentence."""
    stretches: int
    epsilon: float
    """The largest probability that a new stretch passes one output's bound."""
    epsilon_together: float | None
    """The same for passing any output's bound."""
    beta: float
    outputs: list[Record]
    """Each output's name, bound and rmse, and its largest `errors`, one for each stretch."""
    on_training_data: bool
    """Whether the logs repeat data that the model was trained or chosen on."""
    joint_confidence: float
    choice: str | None
    """Of several models, what picking the best does to its confidence."""
    models: list[Record] | None
    """Of several models, the same fields for each, from best to worst."""
    failures: list[Record] | None
    assumptions: list[str]
    warnings: list[str]

    def __init__(self, native: _native.Validation, worker: Worker) -> None:
        super().__init__(json.loads(native.document()))
        self._native, self._worker = native, worker

    @property
    def passes(self) -> bool:
        """Whether the command would exit with 0."""
        return self._native.passes()

    def model_with_bound(self) -> Model:
        """The model with this bound in its history, which its certificates then repeat."""
        if self.choice:
            raise ValueError("this needs one model; validate the one that you pick on a new log")
        return Model(self.model, self._native.model())

    def report(self, path: Path | None = None) -> str:
        """The HTML page. It is written to any `path`."""
        return save("page", path, self._worker.run(self._native.page, "drawing"))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": _pickling.of_validation(self._native, self._worker)}

    def __repr__(self) -> str:
        marks = f" ({'; '.join(self.marks)})" if self.marks else ""
        text = describe(
            f"Validation of {self.model} on {self.stretches} stretches",
            verdict=f"{self.verdict}{marks}" if self.verdict else f"none{marks}: give `within`",
            guarantee=self.guarantee,
            choice=self.choice,
            warnings=" ".join(f"{it}." for it in self.warnings) or None,
        )
        return f"{text}\n{tabulate(self._native.ranking())}" if self.models else text

    def _repr_html_(self) -> str:
        return framed(repr(self), self.report())


def validate(
    model: Path | Model | Iterable[Path | Model],
    data: Any,
    *,
    warm_up: int,
    ahead: int,
    spacing: int = 0,
    within: Mapping[str, float] | None = None,
    feedback: Mapping[str, str] | None = None,
    inputs: Sequence[str | int] | None = None,
    outputs: Sequence[str | int] | None = None,
    beta: float | None = None,
    epsilon: float | None = None,
    discard: int = 0,
    joint: bool = False,
    out: Path | None = None,
    save_model: Path | None = None,
    report: Path | None = None,
    **options: Unpack[ValidateOptions],
) -> Validation:
    """Bounds a model's error against logs that had no part in training or choosing it.

        validate(model, frame, warm_up=50, ahead=300, within={"pH": 0.25}).guarantee

    Args:
        model: One model; or a folder or a list of them, to rank.
        data: One log or a list of them. Each is a DataFrame, the path of a table, or a tuple
            (u, y) of arrays of steps x channels.
        warm_up: Rows of each stretch from which the state is estimated. With 0 it is the model's
            own start.
        ahead: Rows that are then predicted.
        spacing: Rows to leave out between stretches, so that they are independent.
        within: The largest error that each output may have, for a verdict.
        feedback: For an output's name, the input that gets its prediction after the warm-up.
        inputs, outputs: The columns; by default, those with the model's names.
        beta: One minus the confidence; by default 0.01.
        epsilon: Refuse logs that are too short for this, and say how much data it needs.
        discard: Leave out so many of each output's worst stretches.
        joint: Split beta, so that the bounds of all models and outputs hold at once.
        out: Save the result here, for `report` and `audit`.
        save_model: Save the model here, with this bound in its history.
        report: Save the page that `Validation.report` gives.
    """
    keywords = Keywords(
        options,
        ValidateOptions.__annotations__,
        inputs=inputs,
        outputs=outputs,
        discard=discard,
        joint=joint,
    )
    rows = {"warm_up": warm_up, "ahead": ahead, "spacing": spacing}
    keywords |= {name: values.count()(name, it) for name, it in rows.items()}
    chances = {"beta": beta, "epsilon": epsilon}
    keywords |= {name: values.number(name, it) for name, it in chances.items() if it is not None}
    keywords["within"] = _pairs("within", within, values.size)
    keywords["feedback"] = _pairs("feedback", feedback, values.text)

    given: Any = model
    models = list(given) if values.is_list(given) else [given]
    is_batch = values.is_list(given) or (is_path(given) and os.path.isdir(given))
    if is_batch and save_model is not None:
        raise ValueError("save_model needs one model; validate the one that you pick on a new log")
    if not any(map(is_path, models)):
        keywords.refuse(FOR_FILES, "applies only to models that are given as paths")
    sources = [_model(it, keywords) for it in models]
    logs = _logs(data, keywords)

    paths = [it for it in sources if isinstance(it, str)]
    files = Files([*paths, *(log.name for log in logs if log.csv is None)])
    result_file = None if out is None else (files.reserve("out", out), files.read)
    model_file = files.optional("save_model", "model", save_model)
    page = files.optional("report", "page", report)

    worker, request = Worker(keywords), json.dumps(keywords)
    native = worker.run(
        lambda it: _native.Validation(it, request, sources, logs, is_batch, result_file),
        "stretches",
    )
    warn(native.warnings)
    result = Validation(native, worker)
    if model_file:
        model_file.write(native.model().json().encode())
    if page:
        page.write(result.report().encode())
    return result


def _pairs(keyword: str, given: object, check: values.Check[Any]) -> list[tuple[str, Any]]:
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise ValueError(f"{keyword} must be a dictionary with the names of outputs as its keys")
    return [
        (values.text(f"a name in {keyword}", name), check(f"{keyword}[{name!r}]", value))
        for name, value in given.items()
    ]


def _model(given: object, keywords: Keywords) -> str | tuple[str, _native.Model]:
    if is_path(given):
        return values.existing("model", given)
    window = Keywords({}, [], window=keywords.get("window"))
    model = with_weights(one_model(given, window), "validate")
    return model.name, model._native


def _logs(data: Any, keywords: Keywords) -> list[Source]:
    is_list = isinstance(data, list)
    named = [(f"data[{at}]", it) for at, it in enumerate(data)] if is_list else [("data", data)]
    if not named:
        raise ValueError("there is no data to validate on")
    if not any(isinstance(it, tuple) for _, it in named):
        return [source(name, it) for name, it in named]
    keywords.refuse(["inputs", "outputs"], "applies only to tables, not to arrays")
    return [_of_arrays(name, it, keywords) for name, it in named]


def _of_arrays(name: str, given: Any, keywords: Keywords) -> Source:
    """The table of a tuple (u, y). Its columns are chosen in `keywords`."""
    if not (isinstance(given, tuple) and len(given) == 2):
        raise ValueError(f"{name} must be a tuple (u, y) of arrays, like the other logs")
    columns: list[tuple[str, Any]] = []
    for side, letter, half in zip(("inputs", "outputs"), "uy", given, strict=True):
        array = values.array(f"the {letter} of {name}", half)
        array = array[:, None] if array.ndim == 1 else array
        if array.ndim != 2 or not array.size:
            raise ValueError(f"the {letter} of {name} must be steps x channels, not {array.shape}")
        headings = [f"{letter}{number + 1}" for number in range(array.shape[1])]
        if keywords.setdefault(side, headings) != headings:
            raise ValueError(f"the {letter} of {name} has other channels than the first log's")
        columns += zip(headings, array.T, strict=True)
    if len(columns[0][1]) != len(columns[-1][1]):
        raise ValueError(f"{name} has {len(given[0])} rows of u, but {len(given[1])} of y")
    return Source(name, to_csv(columns))
