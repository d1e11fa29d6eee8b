"""Training. Data in memory is read as a table would be, so that both give the same model."""

import json
from collections.abc import Sequence
from typing import Any, Literal, Unpack

from . import _native, _pickling
from . import _values as values
from ._files import Files, save
from ._model import Model
from ._options import Keywords, MachineOptions, TableOptions
from ._record import Record, describe, framed, tabulate
from ._scaling import Names
from ._study import is_path
from ._tables import Source, source, to_csv
from ._values import Path
from ._worker import Worker, warn


class TrainOptions(TableOptions, MachineOptions, total=False):
    """How tables are read, and how the machine is used."""


class Training(Record):
    """A trained model, and how well it fits."""

    model: Model
    status: str
    iterations: int
    stability: str
    """The test that the model passes."""
    forgetting: str | None
    training: Record
    """The scores on the training data: fit, fit_centered and rmse."""
    validation: Record
    test: Record | None
    """Only these scores had no part in choosing the model."""
    linear: Record
    """The same scores of a linear model."""
    linear_model: Model
    """That linear model, to simulate, certify or save like any other."""
    warnings: list[str]

    def __init__(self, native: _native.Training, worker: Worker, name: str) -> None:
        super().__init__(json.loads(native.document()))
        self._native, self._worker, self.model = native, worker, Model(name, native.model())
        self.linear_model = Model(f"{name} (linear)", native.linear_model())

    def report(self, path: Path | None = None) -> str:
        """An HTML page of measured against predicted outputs. It is written to any `path`."""
        page = self._worker.run(lambda it: self._native.page(it, self.model.name), "drawing")
        return save("page", path, page)

    def __getstate__(self) -> dict[str, Any]:
        native = _pickling.of_training(self._native, self._worker, self.model.name)
        return vars(self) | {"_native": native}

    def __repr__(self) -> str:
        text = describe(f"Training of {self.model!r}", notes=" ".join(self._native.notes()))
        return f"{text}\n{tabulate(self._native.table())}"

    def _repr_html_(self) -> str:
        return framed(repr(self), self.report())


def train(
    data: Any,
    y: Any = None,
    *,
    inputs: Names | None = None,
    outputs: Names | None = None,
    validation: Any = None,
    test: Any = None,
    cells: int | Sequence[int] | None = None,
    stability: Literal["paper", "iss", "delta-iss", "none", "auto"] = "paper",
    feedthrough: bool = False,
    washout: int | None = None,
    starts: int | None = None,
    iterations: int | None = None,
    weight_decay: float | None = None,
    seed: int | None = None,
    out: Path | None = None,
    save_linear: Path | None = None,
    report: Path | None = None,
    **options: Unpack[TrainOptions],
) -> Training:
    """Fits a model that passes a stability test.

        train(u, y).model
        train(frame, inputs="q3", outputs="pH", test=later).model

    Args:
        data: One experiment or a list of them. Each is a DataFrame, the path of a table, or a
            tuple (u, y) of arrays of steps x channels. A NaN is a missing value. As in a file, a
            column or an index of times gives the sample time, and its gaps split the experiment.
        y: The outputs, if `data` is an array of inputs.
        inputs, outputs: The columns, by name; for arrays, the names to give them.
        validation: Data that helps to choose the model; by default, each experiment's last fifth.
        test: Data that only scores it.
        cells: Those of each layer; by default 5.
        stability: The test that the model must pass. "auto" is the paper's, or "iss" if that gives
            a more accurate model.
        feedthrough: Let a row's inputs act on that row's outputs.
        washout: Rows at the start of each experiment that are not scored; by default 50. In
            validation and test data the state is estimated from them.
        starts: Solves from different random weights; by default 4.
        iterations: The most for each start.
        weight_decay: The penalty on squared weights; by default the data sets it.
        out: Save the model here. Ctrl-C saves the best one so far.
        save_linear: Save the linear model here.
        report: Save the page that `Training.report` gives.
    """
    tables = _Tables(inputs, outputs)
    parts = {"data": data if y is None else (data, y), "validation": validation, "test": test}
    sources = [tables.sources(role, given) for role, given in parts.items()]
    if not sources[0]:
        raise ValueError("there is no data to train on")
    keywords = Keywords(
        options,
        TrainOptions.__annotations__,
        inputs=tables.inputs,
        outputs=tables.outputs,
        cells=cells,
        stability="none" if stability is None else stability,
        feedthrough=feedthrough,
        washout=washout,
        starts=starts,
        iterations=iterations,
        weight_decay=weight_decay,
        seed=seed,
    )
    files = Files(it.name for part in sources for it in part if it.csv is None)
    file, page = files.optional("out", "model", out), files.optional("report", "page", report)
    linear = files.optional("save_linear", "model", save_linear)

    def fit(control: _native.Control) -> _native.Training:
        trained = _native.train(control, keywords.json(), sources)
        ending = json.loads(trained.document())
        # Random weights are no replacement for an earlier model.
        if ending["status"] != "interrupted" or ending["iterations"]:
            for destination, model in (file, trained.model()), (linear, trained.linear_model()):
                if destination:
                    destination.write(model.json().encode())
        return trained

    worker = Worker(keywords)
    native = worker.run(fit, "training")
    warn(native.warnings)
    result = Training(native, worker, "trained" if out is None else values.path("out", out))
    if page:
        page.write(result.report().encode())
    return result


class _Tables:
    """Turns each experiment into a file's path, or a name and its CSV."""

    def __init__(self, inputs: Names | None, outputs: Names | None) -> None:
        names = values.listed(values.label)
        self.inputs = [] if inputs is None else names("inputs", inputs)
        self.outputs = [] if outputs is None else names("outputs", outputs)

    def sources(self, role: str, given: Any) -> list[Source]:
        if isinstance(given, list):
            return [self._source(f"{role}[{at}]", one) for at, one in enumerate(given)]
        return [] if given is None else [self._source(role, given)]

    def _source(self, name: str, given: Any) -> Source:
        if isinstance(given, tuple) and len(given) == 2:
            return Source(name, self._of_arrays(name, *given))
        if not (is_path(given) or hasattr(given, "columns")):
            raise ValueError(f"{name} must be a DataFrame, a path, or a tuple (u, y) of arrays")
        if not (self.inputs and self.outputs):
            raise ValueError(f"give the columns of {name} as `inputs` and `outputs`")
        return source(name, given)

    def _of_arrays(self, name: str, u: Any, y: Any) -> str:
        sides = []
        for letter, given, names in (("u", u, self.inputs), ("y", y, self.outputs)):
            array = values.array(f"the {letter} of {name}", given)
            array = array[:, None] if array.ndim == 1 else array
            if array.ndim != 2 or not array.size or len(names) not in (0, array.shape[1]):
                raise ValueError(
                    f"the {letter} of {name} must be steps x {len(names) or 'channels'}, but has "
                    f"shape {array.shape}"
                )
            names[:] = names or [f"{letter}{number + 1}" for number in range(array.shape[1])]
            sides.append(array)
        if len(sides[0]) != len(sides[1]):
            raise ValueError(f"{name} has {len(sides[0])} rows of u, but {len(sides[1])} of y")
        return to_csv(zip(self.inputs + self.outputs, [*sides[0].T, *sides[1].T], strict=True))
