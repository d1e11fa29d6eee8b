"""The jobs. Each is the command of its name, and gives the same numbers."""

import json
import pathlib
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np

from . import _native, _pickling
from . import _values as values
from ._campaign import Campaign
from ._files import save
from ._function import Function
from ._model import Model
from ._options import (
    BoundOptions,
    GuaranteeOptions,
    Keywords,
    MachineOptions,
    ReadOptions,
    ScenarioOptions,
)
from ._record import Record
from ._results import Bracket, Certificate, Results, Stability, Tail
from ._study import Reference, Study, asked_ranges, check_live, one_model, was_live, with_weights
from ._system import System
from ._validation import Validation
from ._values import Path
from ._witness import Witness
from ._worker import Worker, warn

AnyModel: TypeAlias = Path | Model | Function | System

AXES = ("epsilon", "beta", "scenarios", "amplitude")


def samples(
    *,
    epsilon: float | Iterable[float] | None = None,
    beta: float | Iterable[float] | None = None,
    scenarios: int | Iterable[int] | None = None,
    bound: Literal["exact", "paper"] = "exact",
    discard: int = 0,
    variables: int = 1,
) -> Record:
    """Computes the number of scenarios that a guarantee needs, or the guarantee that it buys.

    Give two of `epsilon`, `beta` and `scenarios`; or all three, for the most that may be discarded.
    With only one, `beta` is 1e-6.
    `variables` is 1 for a radius, and 2 per output for ranges. The result's `grid` has a row for
    each combination; with only one, that row's fields are the result's too.
    """
    grid = {"epsilon": epsilon, "beta": beta, "scenarios": scenarios}
    keywords = Keywords({}, (), **grid, bound=bound, discard=discard, variables=variables)
    return Record(json.loads(_native.samples(keywords.json(), keywords.get("variables", 1))))


def check(
    model: Path | Model,
    *,
    amplitude: float = 1.0,
    range: Mapping[str, tuple[float, float] | float] | None = None,
    **options: Unpack[ReadOptions],
) -> Stability:
    """Tests stability from the weights, for inputs within their `range`, or else `amplitude`."""
    keywords = Keywords(options, ReadOptions.__annotations__, amplitude=amplitude, range=range)
    keywords.require_single(["amplitude"])
    found = with_weights(one_model(model, keywords), "a stability test")
    document = Worker().run(lambda it: found._native.check(it, found.name, keywords.json()))
    stability = Stability(json.loads(document))
    if was_live(found):
        # The tests cover wider ranges than were asked for.
        covered = np.array([[it.low, it.high] for it in stability.inputs])
        for ranges in [*asked_ranges(found, keywords), covered]:
            check_live(found, ranges)
    return stability


def verify(
    model: AnyModel,
    *,
    reference: Reference | None = None,
    verdict_only: bool = False,
    witness: Path | None = None,
    out: Path | None = None,
    resume: bool = False,
    reuse: Path | None = None,
    keep_peaks: bool = False,
    **options: Unpack[BoundOptions],
) -> Certificate:
    """Bounds a model's outputs with random scenarios, and judges them against safe limits.

    With confidence 1 - `beta`, a new scenario exceeds the bound with probability at most `epsilon`.

        verify(model, epsilon=1e-4, safe={"pH": (5, 10)}, range={"q3": (12.5, 17)})

    Args:
        reference: Run this through the same inputs, and bound the model's distance from it: the
            plant "ph", another model, or a function from physical inputs, sequences x steps x
            inputs, to physical outputs.
        verdict_only: Stop as soon as a proof or a violation decides the verdict.
        witness: Save the worst run to this CSV file.
        out: Write the results to this HDF5 file, and save progress beside it meanwhile.
        resume: Go on from the progress that is saved for `out`, if there is any.
        reuse: Take from this earlier result whatever the run would only repeat. It may be `out`
            itself, or not exist yet.
        keep_peaks: Also store every scenario's peak in `out`.
        options: The limits, the guarantee and the scenarios: see `BoundOptions` and its bases.
    """
    own = {"verdict_only": verdict_only, "resume": resume, "keep_peaks": keep_peaks}
    keywords = Keywords(options, BoundOptions.__annotations__, **own)
    keywords.require_single(AXES, "; for lists use lstmcert.sweep")
    study = Study.single(model, keywords, reference)
    file = study.files.optional("witness", "table", witness)
    certificate = _only(study.run(out, reuse))
    if file:
        _save(file, certificate.witness_run(), "the limits are proven safe")
    return certificate


def sweep(
    models: AnyModel | Iterable[AnyModel] | Campaign,
    *,
    reference: Reference | None = None,
    verdict_only: bool = False,
    bracket: bool = False,
    budget: float | None = None,
    csv: Path | None = None,
    out: Path | None = None,
    resume: bool = False,
    reuse: Path | None = None,
    keep_peaks: bool = False,
    **options: Unpack[BoundOptions],
) -> Results:
    """Certifies many models, amplitudes and guarantees in one run.

    `models` may hold folders. `epsilon`, `beta`, `scenarios` and `amplitude` take lists. A model
    that cannot be certified is listed in the result's `failures`, with a warning. `bracket` also
    brackets each model and amplitude, within a `budget`; `csv` saves the table. The rest is as in
    `verify`.

    `models` may also be a campaign: the path of its TOML file, or a dictionary with the same keys.
    A keyword here overrules its top level, a group's key overrules both, and limits add up.
    """
    own = {"verdict_only": verdict_only, "resume": resume, "keep_peaks": keep_peaks}
    allowed = BoundOptions.__annotations__
    keywords = Keywords(options, allowed, **own, bracket=bracket, budget=budget)
    keywords.refuse([] if bracket else ["budget"], "applies only with bracket=True")
    return _run_batch(Study.batch(models, keywords, reference), out, reuse, csv)


def dry_run(
    models: AnyModel | Iterable[AnyModel] | Campaign,
    *,
    reference: Path | Model | None = None,
    verdict_only: bool = False,
    bracket: bool = False,
    budget: float | None = None,
    out: Path | None = None,
    resume: bool = False,
    reuse: Path | None = None,
    keep_peaks: bool = False,
    time_limit: float | None = None,
    **options: Unpack[BoundOptions],
) -> Record:
    """What the same `sweep` would do and take, from a short trial. It changes no file.

    The result has the `scenarios` and `steps` that are left, `estimated_seconds`, `core_hours` and
    `memory_mb`; what is `saved` for `out` and what `reuse` spares; and any `refusal` that the sweep
    would meet. With a `time_limit` in seconds, its `time_limit.epsilon` is the least that fits.
    """
    own = {"verdict_only": verdict_only, "resume": resume, "keep_peaks": keep_peaks}
    work = {"bracket": bracket, "budget": budget, "time_limit": time_limit}
    keywords = Keywords(options, BoundOptions.__annotations__, **own, **work)
    keywords.refuse([] if bracket else ["budget"], "applies only with bracket=True")
    return Record(Study.batch(models, keywords, reference).preview(out, reuse))


def settle(
    models: Path | Model | Iterable[Path | Model] | Campaign,
    *,
    past: int | None = None,
    tolerance: float | None = None,
    witness: Path | None = None,
    csv: Path | None = None,
    out: Path | None = None,
    resume: bool = False,
    reuse: Path | None = None,
    keep_peaks: bool = False,
    **options: Unpack[GuaranteeOptions],
) -> Results:
    """Finds out whether models forget their past, and how fast.

    Two copies run through independent pasts, and then through the same input, moving or held.
    Models and lists are as in `sweep`. With one of each, the result has that `Answer`'s fields.

    Args:
        past: The steps of each copy's own past.
        tolerance: How near the two normalised outputs must stay.
        witness: Save the worst pair, to FILE.csv and FILE-twin.csv.
    """
    own = {"past": past, "tolerance": tolerance, "resume": resume, "keep_peaks": keep_peaks}
    keywords = Keywords(options, GuaranteeOptions.__annotations__, **own, settle=True)
    study, files = Study.batch(models, keywords), []
    if witness is not None:
        first = pathlib.Path(values.path("witness", witness))
        paths = first, first.with_stem(f"{first.stem}-twin")
        files = [study.files.claim("witness", "table", path) for path in paths]
    results = _run_batch(study, out, reuse, csv)
    worst = results._native.worst_with_twins()
    pair = results.answers[worst].worst_pair() if files and worst is not None else [None, None]
    for file, run in zip(files, pair, strict=False):
        _save(file, run, "no pairs were run")
    return results


def bracket(
    model: Path | Model,
    *,
    budget: float | None = None,
    reference: Reference | None = None,
    witness: Path | None = None,
    **options: Unpack[BoundOptions],
) -> Bracket:
    """Brackets the true worst case over every input: a search from below, a proof from above.

    `budget` is the work to spend, in seconds on two cores, 8 by default; the same budget gives the
    same numbers on any machine. The rest is as in `verify`.
    """
    keywords = Keywords(options, BoundOptions.__annotations__, budget=budget)
    keywords.require_single(AXES, "; for lists use lstmcert.sweep with bracket=True")
    found = with_weights(one_model(model, keywords), "a bracket")
    study = Study([found], keywords, reference, is_batch=False)
    file = study.files.optional("witness", "table", witness)
    study.native.check_bracketable()
    results = study.run()
    _only(results)
    document, run = study.worker.run(
        lambda control: results._native.bracket(control, keywords.get("budget")),
        "searching and proving",
    )
    result = Bracket(document, Witness(run), results)
    study.confirm(result.witness_run)
    if file:
        file.write(run.csv().encode())
    return result


def tail(
    model: Path | Model | System,
    *,
    epsilon: float | Iterable[float] | None = None,
    beta: float | None = None,
    runs: int | None = None,
    safe: Mapping[str, tuple[float | None, float | None]] | None = None,
    safe_radius: float | None = None,
    require: values.Formulas | None = None,
    precision: Literal["auto", "f64"] = "auto",
    witness: Path | None = None,
    report: Path | None = None,
    **options: Unpack[ScenarioOptions],
) -> Tail:
    """Estimates, without certifying, the radius and the chance of a violation far into the tail.

    Args:
        epsilon: The probabilities at which to estimate the radius; by default 1e-3, 1e-6 and 1e-9.
        beta: That of the certificates which the estimates are compared with.
        runs: The most simulations. Four times as many halve the intervals.
        witness: Save the worst violation or, without limits, the highest peak.
        report: Save the page that `Tail.report` gives.
    """
    keywords = Keywords(
        options,
        ScenarioOptions.__annotations__,
        epsilon=_native.Tail.DEFAULT_EPSILONS if epsilon is None else epsilon,
        beta=beta,
        runs=runs,
        safe=safe,
        safe_radius=safe_radius,
        require=require,
        precision=precision,
    )
    study = Study.single(model, keywords)
    file = study.files.optional("witness", "table", witness)
    page = study.files.optional("report", "page", report)
    native = study.worker.run(lambda it: study.native.tail(it, keywords.get("runs")), "runs")
    result = Tail(native, study.worker)
    study.confirm(result.witness_run)
    warn(result.warnings)
    if file:
        _save(file, result.witness_run(), "no violation was found")
    if page:
        page.write(result.report().encode())
    return result


def open_results(path: Path) -> Any:
    """Reads the HDF5 file of `verify`, `sweep` or `settle` as Results, or of `validate` as a
    Validation."""
    name, worker = values.existing("path", path), Worker()
    native = worker.run(lambda it: _pickling.read(it, name), "reading")
    if isinstance(native, _native.Validation):
        return Validation(native, worker)
    return Results(native, worker)


def report(
    *results: Path | Results | Certificate | Validation,
    out: Path | None = None,
    model: str | Iterable[str] | None = None,
) -> str:
    """One HTML page of several results, or of their files. It is written to any `out`.

    They must be about one model, or about one system and its networks. `model` names the one to
    take from a result that has many.
    """

    def native(result: Any) -> Any:
        if not isinstance(result, Record):
            return values.existing("a result", result)
        # A result that was pickled holds its native object behind a stand-in.
        held = getattr(result, "_results", result)._native
        return getattr(held, "_native", held)

    names = [] if model is None else values.listed(values.text)("model", model)
    natives = [native(result) for result in results]
    return save("page", out, Worker().run(lambda it: _native.page(it, natives, names), "drawing"))


def diff(old: Path | Results, new: Path | Results) -> Record:
    """Compares two results, or their files.

    The result has the `settings` that differ; the models that were `added` or `removed`, or have
    `failed`; the verdicts that `changed`; and the largest changes of `radii`. `passed` is False if
    a certificate that was safe no longer is, or a new model is not safe.
    """
    natives = [(it if isinstance(it, Results) else open_results(it))._native for it in (old, new)]
    # A result that was pickled holds its native object behind a stand-in.
    first, second = (getattr(it, "_native", it) for it in natives)
    if not isinstance(first, _native.Results) or not isinstance(second, _native.Results):
        raise ValueError("the results of a function cannot be compared once they are pickled")
    return Record(json.loads(first.diff(second)))


def audit(path: Path, *, full: bool = False, **options: Unpack[MachineOptions]) -> Record:
    """Checks a result file from its own contents; `full` repeats the whole run as well.

    The result has `passed`, the `findings`, and what was `not_checked`.
    """
    keywords = Keywords(options, MachineOptions.__annotations__, full=full)
    name = values.existing("path", path)
    document = Worker(keywords).run(lambda it: _native.audit(it, name, bool(full)), "auditing")
    return Record(json.loads(document))


def _only(results: Results) -> Certificate:
    for failure in results.failures:
        raise ValueError(f"{failure.model}: {failure.error}")
    return results.certificates[0]


def _run_batch(study: Study, out: Path | None, reuse: Path | None, csv: Path | None) -> Results:
    file = study.files.optional("csv", "table", csv)
    results = study.run(out, reuse)
    if not len(results):
        raise ValueError("\n".join(f"{it.model}: {it.error}" for it in results.failures))
    if file:
        file.write(results.to_csv().encode())
    return results


def _save(file: _native.Destination, witness: Witness | None, otherwise: str) -> None:
    if witness:
        file.write(witness.to_csv().encode())
    else:
        warn([f"{otherwise}, so there is no witness to save"])
