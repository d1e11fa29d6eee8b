"""The search for a run that breaks a requirement."""

import json
import os
from collections.abc import Mapping
from typing import Any, Unpack

from . import _native, _pickling
from . import _values as values
from ._files import save
from ._function import Function
from ._jobs import AnyModel
from ._options import Keywords, ScenarioOptions
from ._record import Record, describe, framed
from ._study import Study
from ._values import Path
from ._witness import Witness
from ._worker import Worker, warn


class Falsification(Record):
    """The least robust run that a search met. Finding no violation proves nothing."""

    model: str
    found: bool
    """Whether that run breaks a requirement, or leaves the limits."""
    robustness: float
    """Its robustness. That of a limit is the normalised margin."""
    runs: int
    """The simulations that were made, with each gradient counted as three."""
    witness: Record
    """The `requirement`, the `condition` and the `step` that set the robustness."""
    requirements: list[Record]
    """For each requirement, the least `robustness` of any run."""
    history: list[list[float]]
    """The runs so far and the least robustness, each time that this fell."""
    assumptions: list[str]
    warnings: list[str]

    def __init__(self, native: _native.Falsification) -> None:
        super().__init__(json.loads(native.document()))
        self._native = native

    def witness_run(self) -> Witness:
        """The least robust run, over the whole horizon, whether it violates or not."""
        return Witness(self._native.witness())

    def report(self, path: Path | None = None) -> str:
        """An HTML page of that run, and of the robustness against the runs.

        It is written to any `path`.
        """
        return save("page", path, self._native.page())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": _pickling.of_falsification(self._native)}

    def __repr__(self) -> str:
        statement, notice, effort = self._native.sentences()
        title = f"Search of {self.model}" + " (wiring assumed)" * (self.wiring == "assumed")
        return describe(title, result=statement, notice=notice, runs=effort)

    def _repr_html_(self) -> str:
        return framed(repr(self), self.report())


def falsify(
    model: AnyModel,
    *,
    require: values.Formulas | None = None,
    safe: Mapping[str, tuple[float | None, float | None]] | None = None,
    safe_radius: float | None = None,
    set: values.Designs | None = None,
    feedback: values.Feedback | None = None,
    runs: int | None = None,
    keep_going: bool = False,
    witness: Path | None = None,
    out: Path | None = None,
    report: Path | None = None,
    **options: Unpack[ScenarioOptions],
) -> Falsification:
    """Searches inputs, parameters and starts for a run that breaks a requirement or a limit.

        falsify(model, require="abs(diff(pH)) < 0.5", runs=1000).found

    Args:
        runs: The most simulations, of which a gradient is three; by default a few seconds' worth.
        keep_going: Go on after the first violation, for the worst one.
        witness: Save the least robust run to this CSV file, whether it violates or not.
        out: Store the result in this HDF5 file, for `audit` and `open_falsification`.
        report: Save the page that `Falsification.report` gives.
    """
    keywords = Keywords(
        options,
        ScenarioOptions.__annotations__,
        require=require,
        safe=safe,
        safe_radius=safe_radius,
        set=set,
        feedback=feedback,
        runs=runs,
        keep_going=keep_going,
    )
    keywords.require_single(["amplitude"])
    if out is not None and isinstance(model, Function):
        raise ValueError("`out` stores the model's weights, and a function has none")
    study = Study.single(model, keywords)
    study.forgo_repeats()
    table = study.files.optional("witness", "table", witness)
    page = study.files.optional("report", "page", report)
    stored = None if out is None else (study.files.reserve("out", out), study.files.read)
    effort = keywords.get("runs"), keywords.get("keep_going", False)
    native = study.worker.run(lambda it: study.native.falsify(it, *effort, stored), "runs")
    result = Falsification(native)
    try:
        study.confirm(result.witness_run)
    except ValueError:
        if stored:
            # Its witness is of a network that is not the user's.
            os.remove(os.path.realpath(stored[0]))
        raise
    warn(native.warnings())
    if table:
        table.write(result.witness_run().to_csv().encode())
    if page:
        page.write(result.report().encode())
    return result


def open_falsification(path: Path) -> Falsification:
    """Reads the HDF5 file that `falsify` or the command wrote, and replays its witness."""
    name = values.existing("path", path)
    return Falsification(Worker().run(lambda it: _native.Falsification.read(it, name), "reading"))
