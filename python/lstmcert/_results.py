"""What jobs return."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _native, _pickling, _xarray
from . import _values as values
from ._files import save
from ._record import Record, describe, framed, tabulate
from ._values import Path
from ._witness import Witness
from ._worker import Worker

if TYPE_CHECKING:
    import pandas
    import xarray

ROWS = 20
"""The most rows in a summary."""


def _up(value: float, rounding: str = ROUND_CEILING) -> str:
    """A bound is rounded outwards, so that it holds as printed."""
    return f"{float(Context(6, rounding).plus(Decimal(repr(value)))):.6g}"


def _down(value: float) -> str:
    return _up(value, ROUND_FLOOR)


def _ranges(ranges: list[Record] | None, inwards: bool = False) -> str | None:
    low, high = (_up, _down) if inwards else (_down, _up)
    shown = [f"{it.name} from {low(it.low)} to {high(it.high)}" for it in (ranges or [])[:ROWS]]
    return "; ".join(shown) or None


def _qualified(record: Record, word: str | None) -> str | None:
    marks = getattr(record, "study", record).marks
    return f"{word} ({'; '.join(marks)})" if word and marks else word


def _parsed(column: str, text: str) -> object:
    """A cell of the CSV table. Some versions of pandas would lose a number's last bit."""
    if not text:
        return None
    is_name = re.fullmatch(r"(output|requirement|measure)_\d+", column)
    if is_name or column in ("model", "error", "group", "sha256"):
        # The apostrophe keeps a spreadsheet from taking a name for a formula or a number.
        return text.removeprefix("'")
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text, text)


class _Cell(Record):
    """One model, at one amplitude and one guarantee. It has its study's fields too."""

    model: str
    group: str | None
    """Its group, in a campaign."""
    sha256: str | None
    """The checksum of the model, if it has weights."""
    amplitude: float
    epsilon: float
    beta: float
    scenarios: int
    decided_by: str
    arithmetic: str
    wiring: str
    one_step_ahead: bool
    """Whether an input seems to be the model's own output, which is drawn independently of it."""
    marks: list[str]
    """The few words that must stand beside the verdict, such as "poor fit to the plant"."""
    plant_fit: Record
    """Whether the `fit` is "measured", "poor" or "unknown", with `statements` and `notes`."""
    window: int | None
    horizon: int
    stability: list[Record]
    guarantee: str
    """What is certified, in a sentence."""
    assumptions: list[str]
    warnings: list[str]

    def __init__(self, study: "Results", at: int) -> None:
        super().__init__(study._cells[at], study._fields)
        self._results, self._at = study, at

    def report(self, path: Path | None = None) -> str:
        """The study's HTML page, with this model's figures. It is written to any `path`."""
        return self._results.report(path, model=self.model)

    def _witnesses(self) -> list[Witness]:
        native, worker = self._results._native, self._results._worker
        runs = worker.run(lambda control: native.witnesses(control, self._at))
        return [Witness(run) for run in runs]

    def _repr_html_(self) -> str:
        return framed(repr(self), self.report())


class Certificate(_Cell):
    """Bounds on a model's outputs, and the chance that a new scenario exceeds them."""

    verdict: str | None
    """Either "safe" or "unsafe", if there were limits or requirements."""
    radius: float
    """The peak size of the normalised outputs. With `verdict_only` it may be None."""
    range: list[Record]
    """Each output's name, low and high, in physical units."""
    range_epsilon: float | None
    rounding: float
    violations: int | None
    violation_probability: list[float] | None
    margin: float | None
    witness: Record | None
    """The scenario and step of the worst violation, or else of the radius."""
    witness_requirement: str | None
    """The requirement that the witness is about, unless it is about the limits."""
    requirements: list[Record]
    """Each requirement's name, least robustness, violations and witness."""
    measures: list[Record]
    """Each measure's name, certified low and high, and estimated median and histogram."""
    measures_epsilon: float | None
    design: Record
    """The values that were set, by their names."""
    feedback: list[Record]
    """Each output that was fed back, with its input."""
    radius_witness: Record | None
    overflow: Record | None
    proven_from: int | None
    """With `verdict_only`, the step from which the limits are proven, if they are not before."""
    reference: Record | None
    """The reference's radius, and the model's distance from it: error and physical_error."""
    bracket: Record | None

    def witness_run(self) -> Witness | None:
        """The run of the witness. A safe verdict without bounds has none."""
        return next(iter(self._witnesses()), None)

    def __repr__(self) -> str:
        verdict, other = _qualified(self, self.verdict), self.reference
        if self.violations is not None:
            violated = "violate" if self.requirements else "left the limits"
            verdict = f"{verdict}: {self.violations} of {self.scenarios} scenarios {violated}"
        requirements = [
            f"{it.name}: {it.violations} violation(s), least robustness {_down(it.robustness)} "
            f"in scenario {it.witness.scenario} at step {it.witness.step}"
            for it in (self.requirements or [])[:ROWS]
        ]
        return describe(
            f"Certificate of {self.model} at amplitude {self.amplitude:g}",
            verdict=verdict or "none: give `safe` or `require` for one",
            radius=self.radius if self.radius is None else _up(self.radius),
            range=_ranges(self.range),
            requirements="; ".join(requirements) or None,
            measures=_ranges(self.measures),
            reference=other and f"{other.plant}: the model's distance is {_up(other.error)}",
            guarantee=self.guarantee,
            fit=" ".join(self.plant_fit.statements),
            warnings=" ".join(f"{it}." for it in self.warnings) or None,
        )


class Answer(_Cell):
    """Whether a model forgets its past, and how fast."""

    answer: str
    reason: str
    delta_iss: bool
    """Whether the weights prove that it does, for normalised inputs within `input_bound`."""
    input_bound: float
    proof: str | None
    moving: Record
    """Under a moving input: the steps and seconds to settle, and the pairs that stay apart."""
    held: Record
    """The same under a held input."""
    equilibria: Record | None
    oscillation: Record | None
    horizon_to_try: int | None

    def worst_pair(self) -> list[Witness]:
        """Both runs of the slowest pair, pasts included. A model on windows has none."""
        return self._witnesses()

    def __repr__(self) -> str:
        return describe(
            f"Settling of {self.model} at amplitude {self.amplitude:g}",
            answer=f"{_qualified(self, self.answer)}: {self.reason}",
            guarantee=self.guarantee,
        )


class Results(Record):
    """A study of models x amplitudes x guarantees, and a sequence of its certificates or answers.

    With only one of them, it has that one's fields too.
    """

    settings: Record
    """In a campaign, those that all groups share; the others are None."""
    groups: Record | None
    """In a campaign, the settings of each group."""
    counts: Record
    """How many models are `safe`, `unsafe` and `failed`."""
    models: list[Record]
    """Each model's `verdict` over all its certificates, and the amplitude it is `safe_up_to`."""
    reuse: Record | None
    """How many jobs were `reused`, `continued` and `computed`, and the `reasons` for the last."""
    joint_confidence: float
    statements: int
    failures: list[Record]
    """The models that have no results, each with its error."""
    passed_over: list[str]
    """The files in the folders that are hidden, or are not models."""
    speed: Record | None

    def __init__(self, native: _native.Results, worker: Worker) -> None:
        fields = json.loads(native.document())
        self._native, self._worker = native, worker
        self._cells: list[dict[str, Any]] = fields.get("certificates", fields.get("answers"))
        super().__init__(fields, self._cells[0] if len(self._cells) == 1 else None)

    @cached_property
    def certificates(self) -> list[Certificate]:
        """Those of `verify` or `sweep`. Guarantees vary fastest, and models slowest."""
        return [Certificate(self, at) for at in range(len(self._fields.get("certificates", ())))]

    @cached_property
    def answers(self) -> list[Answer]:
        """Those of `settle`, in the same order."""
        return [Answer(self, at) for at in range(len(self._fields.get("answers", ())))]

    @property
    def passes(self) -> bool:
        """Whether the command would exit with 0."""
        return self._native.passes()

    def to_csv(self, path: Path | None = None) -> str:
        """A row for each result, and for each failure. It is written to any `path`."""
        return save("table", path, self._native.csv())

    def to_pandas(self) -> "pandas.DataFrame":
        """The same table as a DataFrame."""
        import pandas

        header, *rows = csv.reader(io.StringIO(self.to_csv(), newline=""))
        return pandas.DataFrame([[*map(_parsed, header, row)] for row in rows], columns=header)

    def to_xarray(self) -> "xarray.Dataset":
        """Arrays over model, amplitude, epsilon and beta; `low` and `high` also over output.

        The counts of safe, unsafe and failed models are among its attributes.
        """
        return _xarray.dataset(self._fields, self._cells)

    def report(self, path: Path | None = None, *, model: str | Iterable[str] | None = None) -> str:
        """The HTML page, with figures for each `model`, or else the worst and the best.

        It is written to any `path`.
        """
        names = [] if model is None else values.listed(values.text)("model", model)
        page = self._worker.run(lambda control: self._native.page(control, names), "drawing")
        return save("page", path, page)

    def __getstate__(self) -> dict[str, Any]:
        models = [cell["model"] for cell in self._cells]
        return vars(self) | {"_native": _pickling.of_results(self._native, self._worker, models)}

    def __len__(self) -> int:
        return len(self._cells)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.certificates or self.answers)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return super().__getitem__(key)
        return (self.certificates or self.answers)[key]

    def __repr__(self) -> str:
        count, names = len(self.passed_over), ", ".join(self.passed_over[:ROWS])
        others = [f"  passed over {count} file(s), hidden or not models: {names}"] if count else []
        if len(self) == 1 and not self.failures:
            return "\n".join([repr(self[0]), *others])
        rows: list[list[object]] = [["model", "amplitude", "epsilon", "beta", "scenarios"]]
        rows[0] += ["moving", "held", "answer"] if self.answers else ["radius", "verdict"]
        for it in self[:ROWS]:
            rows.append(
                [it.model, f"{it.amplitude:g}", _up(it.epsilon), _up(it.beta), it.scenarios]
            )
            if self.answers:
                rows[-1] += [it.moving.steps, it.held.steps, _qualified(it, it.answer)]
            else:
                rows[-1] += [it.radius and _up(it.radius), _qualified(it, it.verdict)]
        more = [f"  and {len(self) - ROWS} more"] if len(self) > ROWS else []
        failed = [f"  left out {it.model}: {it.error}" for it in self.failures[:ROWS]]
        return "\n".join([f"{len(self)} results", tabulate(rows), *more, *failed, *others])

    def _repr_html_(self) -> str:
        return framed(repr(self), self.report())


class Stability(Record):
    """What a model's weights prove. A test that does not hold shows nothing."""

    model: str
    amplitude: float
    input_bound: float
    inputs: list[Record]
    """The inputs for which the results hold."""
    layers: list[Record]
    iss: bool
    """Whether input-to-state stability is proven."""
    delta_iss: bool
    """Whether it is proven that the model forgets its past."""
    window: int | None
    assumptions: list[str]

    def __repr__(self) -> str:
        iss, delta_iss = ("proven" if it else "not shown" for it in (self.iss, self.delta_iss))
        return describe(
            f"Stability of {self.model}",
            iss=iss,
            delta_iss=delta_iss,
            inputs=_ranges(self.inputs, inwards=True),
            assumptions=" ".join(self.assumptions) or None,
        )


class Bracket(Record):
    """The true worst case over every input: at least `found`, and at most `proven`."""

    found: float
    """The radius that the search reached."""
    proven: float
    """The radius that no input exceeds."""
    found_range: list[Record]
    proven_range: list[Record]
    scenario: float
    """The radius of the scenarios."""
    verdict: str | None
    """One of "proven safe", "unsafe" and "undecided", if there were limits."""
    reason: str | None
    wiring: str
    assumptions: list[str]
    study: Results
    """The scenarios from which the search started."""

    def __init__(self, document: str, witness: Witness, study: Results) -> None:
        super().__init__(json.loads(document))
        self._witness, self.study = witness, study

    def witness_run(self) -> Witness:
        """The run of the worst violation, or else of the found radius."""
        return self._witness

    def __repr__(self) -> str:
        return describe(
            f"Bracket of {self.study.model} at amplitude {self.study.amplitude:g}",
            verdict=_qualified(self, self.verdict),
            found=f"radius {_down(self.found)}; {_ranges(self.found_range, inwards=True)}",
            proven=f"radius {_up(self.proven)}; {_ranges(self.proven_range)}",
        )

    def _repr_html_(self) -> str:
        return framed(repr(self), self.study.report())


class Tail(Record):
    """Estimates, not certificates, of what lies beyond any affordable number of scenarios."""

    model: str
    notice: str
    estimates: list[Record]
    """For each epsilon, the radius and its interval."""
    violation: Record | None
    """The probability of leaving the limits and its interval, if there were limits."""
    runs: int
    assumptions: list[str]
    warnings: list[str]

    def __init__(self, native: _native.Tail, worker: Worker) -> None:
        super().__init__(json.loads(native.document()))
        self._native, self._worker = native, worker

    def witness_run(self) -> Witness | None:
        """The worst violation that was found or, without limits, the highest peak."""
        run = self._native.witness()
        return None if run is None else Witness(run)

    def report(self, path: Path | None = None) -> str:
        """An HTML page that charts the estimates beside certified radii and a proven bound.

        It takes a few seconds, and is written to any `path`.
        """
        return save("page", path, self._page)

    @cached_property
    def _page(self) -> str:
        return self._worker.run(self._native.page, "certifying and proving, for the chart")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": _pickling.of_tail(self._native), "_page": self._page}

    def __repr__(self) -> str:
        text = describe(
            f"Estimated tail of {self.model}" + " (wiring assumed)" * (self.wiring == "assumed"),
            notice=self.notice,
            violation=self._native.violation_statement(),
        )
        return f"{text}\n{tabulate(self._native.table())}"

    def _repr_html_(self) -> str:
        return framed(repr(self), self.report())
