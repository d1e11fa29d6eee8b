"""From models and keywords to a study, and from there to its results."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from . import _campaign, _native
from . import _values as values
from ._files import Files
from ._forward import SIZES, Forward
from ._function import Function, evaluate, name_of
from ._model import Model, Subject, read
from ._options import Keywords, TableOptions
from ._repeats import Repeated
from ._results import Results
from ._system import System, read_system
from ._values import Array, Path
from ._witness import Witness
from ._worker import Worker, warn

Reference: TypeAlias = Path | Model | Function | Callable[[Array], Any]

FOR_FILES = ("wiring", "head_activations", "weights")
MAX_SCENARIO = 2**25


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def one_model(given: object, keywords: Keywords) -> Subject:
    """The model or function that a job is about, on any window in `keywords`."""
    if isinstance(given, str | os.PathLike):
        if system := read_system(given, keywords):
            return system
        model = read(given, keywords)
        warn(f"{model.name}: {doubt}" for doubt in model._native.doubts())
        return model
    keywords.refuse(FOR_FILES, "applies only to a model that is given as a path")
    return _windowed(given, keywords)


def _windowed(given: object, keywords: Keywords) -> Subject:
    if not isinstance(given, Subject):
        raise TypeError(
            f"a {type(given).__name__} is no model; give a path, or what lstmcert.load, "
            "from_torch, from_keras or from_function returns"
        )
    return given.with_window(keywords["window"]) if "window" in keywords else given


def with_weights(subject: Subject, job: str) -> Model:
    if isinstance(subject, System):
        raise ValueError(f"{job} cannot yet take a system")
    if not isinstance(subject, Model):
        raise ValueError(f"{job} needs the model's weights, and a function has none")
    return subject


def was_live(subject: Subject | None) -> bool:
    return isinstance(subject, Model) and bool(subject._forward or subject._has_lost_forward)


def asked_ranges(subject: Subject, keywords: Keywords) -> list[Array]:
    """For each amplitude, the least and the greatest physical value of each input."""
    ask = partial(subject._native.input_ranges, keywords=keywords.json())
    return [np.array(ranges) for ranges in Worker(keywords).run(ask, "reading")]


def check_live(subject: Subject, ranges: Array) -> None:
    """Refuses a model that differs from its live network within these physical input ranges."""
    if not isinstance(subject, Model):
        return
    if subject._forward:
        subject._forward.check(subject._native, ranges)
    elif subject._has_lost_forward:
        ends = zip(subject.inputs, ranges, strict=True)
        if any(abs(both - it.center).max() > max(SIZES) * it.scale for it, both in ends):
            doubt = (
                f"{subject.name}: it was pickled without its network, whose forward pass was "
                f"checked only up to {max(SIZES)} times each input's scale, and these inputs go "
                "further; pickle the network, and take the model from it in this process"
            )
            warn([doubt])


def _places(reference: Subject, model: Subject) -> list[int]:
    """Which input of `model` each of a reference's is: by name, or else in order."""
    wanted, known = ([it.name.casefold() for it in side.inputs] for side in (reference, model))
    if set(wanted) <= set(known):
        return [known.index(name) for name in wanted]
    return list(range(len(wanted)))


class Study:
    """One that is ready to run. Making it gives the warnings that a user may want to stop for."""

    def __init__(
        self,
        models: Iterable[object],
        keywords: Keywords,
        reference: object,
        is_batch: bool,
        campaign: tuple[str | None, str] | None = None,
    ) -> None:
        if keywords.get("class_") != "recorded" and not campaign:
            keywords.refuse(TableOptions.__annotations__, 'applies only to class_="recorded"')
        self.worker, self._keywords = Worker(keywords), keywords
        self._subjects: dict[str, Subject] = {}
        self._read: list[Path] = [keywords["log"]] if "log" in keywords else []
        self._widths: list[int] = []
        self._functions: list[Repeated] = []
        sources = self._sources(models)
        other = None if reference is None else self._reference(reference)

        def prepare(control: _native.Control) -> _native.Study:
            if campaign:
                return _native.Study.of_campaign(control, keywords.json(), campaign, other)
            return _native.Study(control, keywords.json(), sources, other, is_batch)

        self.native = self.worker.run(prepare, "reading")
        self.files = Files([*self._read, *self.native.files])
        self._check_reference(reference)
        self._check_sizes(reference)
        self._check_live(reference)
        warn([*self.native.warnings, *self._doubts()])

    @classmethod
    def single(cls, model: object, keywords: Keywords, reference: object = None) -> "Study":
        return cls([one_model(model, keywords)], keywords, reference, is_batch=False)

    @classmethod
    def batch(cls, models: Any, keywords: Keywords, reference: object = None) -> "Study":
        if campaign := _campaign.source(models):
            # These are False unless they are given, and must not overrule the campaign.
            for name in ("verdict_only", "bracket"):
                if not keywords.get(name):
                    keywords.pop(name, None)
            return cls([], keywords, reference, is_batch=True, campaign=campaign)
        given = list(models) if values.is_list(models) else [models]
        if not any(map(is_path, given)):
            keywords.refuse(FOR_FILES, "applies only to models that are given as paths")
        return cls(
            [it if is_path(it) else _windowed(it, keywords) for it in given],
            keywords,
            reference,
            is_batch=True,
        )

    def preview(self, out: Path | None, reuse: Path | None) -> dict[str, Any]:
        """The document of a dry run."""
        saving, earlier = self._saving(out), _earlier(reuse)
        limit = self._keywords.get("time_limit")
        document = self.worker.run(
            lambda control: self.native.preview(control, saving, earlier, limit), "timing"
        )
        return json.loads(document) | {"passed_over": self.native.passed_over}

    def _saving(self, out: Path | None) -> "_native._Out | None":
        if out is None:
            self._keywords.refuse(["resume", "keep_peaks"], "needs a result file: give `out`")
            return None
        resume, keep_peaks = (self._keywords.get(it, False) for it in ("resume", "keep_peaks"))
        return self.files.reserve("out", out), self.files.read, resume, keep_peaks

    def run(self, out: Path | None = None, reuse: Path | None = None) -> Results:
        """Runs the scenarios, saving to any `out`, and checks the worst through live models."""
        saving, earlier = self._saving(out), _earlier(reuse)
        try:
            native, damage, reused = self.worker.run(
                lambda control: self.native.run(control, saving, earlier), "scenarios"
            )
        except KeyboardInterrupt as interrupt:
            if saving and os.path.isdir(f"{os.path.realpath(saving[0])}.checkpoint"):
                interrupt.add_note("Progress is saved: repeat the call with resume=True.")
            raise
        for function in self._functions:
            function.check()
        for name, model, forward in self._live():
            for data, steps in native.deciding_inputs(name):
                inputs = np.frombuffer(data).reshape(-1, steps, len(model.inputs))
                if mismatch := forward.compare(model, inputs, at_peaks=True):
                    if saving:
                        # It certifies a network that is not the user's.
                        os.remove(os.path.realpath(saving[0]))
                    raise mismatch.error(name)
        warn([*damage, *native.warnings()])
        results = Results(native, self.worker)
        results._fields["passed_over"] = self.native.passed_over
        results._fields["reuse"] = json.loads(reused)
        return results

    def forgo_repeats(self) -> None:
        """For a job that counts every run of a function, and repeats its witness by itself."""
        for function in self._functions:
            function.is_checked = False

    def confirm(self, witness: Callable[[], Witness | None]) -> None:
        """Checks the witness of a job on one model through that model, if it is live."""
        for name, model, forward in self._live():
            if (run := witness()) and len(run.inputs):
                inputs = run.inputs[None, -(model.window or 0) :]
                if mismatch := forward.compare(model, inputs, at_peaks=True):
                    raise mismatch.error(name)

    def _live(self) -> Iterator[tuple[str, _native.Model, Forward]]:
        for name, subject in self._subjects.items():
            if isinstance(subject, Model) and subject._forward:
                yield name, subject._native, subject._forward

    def _sources(self, models: Iterable[object]) -> "list[_native._Source]":
        sources: list[_native._Source] = []
        for model in models:
            if not isinstance(model, Subject):
                # Files that follow one another are read together, on all threads.
                before = sources.pop() if sources and isinstance(sources[-1], list) else []
                sources.append([*map(str, before), values.path("a model", model)])
                continue
            name, number = model.name, 1
            while name in self._subjects:
                number += 1
                name = f"{model.name} ({number})"
            self._subjects[name] = model
            sources.append(self._source(name, model))
        return sources

    def _source(self, name: str, subject: Subject) -> "_native._Source":
        if isinstance(subject, Function):
            return name, subject._native, self._relay(name, subject._evaluate)
        if subject._path:
            self._read.append(subject._path)
        if isinstance(subject, System):
            return name, subject._calling(self._relay)
        return name, subject._native

    def _reference(self, given: Any) -> "_native._Source":
        if is_path(given):
            self._read.append(values.path("reference", given))
            return [os.fspath(self._read[-1])]
        if isinstance(given, Function):
            if given.window:
                raise ValueError("a function that is a reference must give every step's outputs")
            return self._source(given.name, given)
        if isinstance(given, Model) or not callable(given):
            model = _windowed(given, self._keywords)
            return self._source(model.name, model)
        # Its number of outputs is the models', which is known once they are read.
        name, widths = name_of(given), self._widths
        unscaled = [("u", 0.0, 1.0)], [("y", 0.0, 1.0)]
        relay = self._relay(name, lambda u: evaluate(given, name, u, widths[0], is_last=False))
        return name, _native.Model.outline(*unscaled, 0), relay

    def _relay(self, name: str, evaluate: Callable[[Array], Array]) -> "_native._Call":
        """What native threads call, to have `evaluate` run on the user's thread."""
        self._functions.append(Repeated(name, evaluate))
        return self.worker.relay(self._functions[-1])

    def _check_live(self, reference: object) -> None:
        """Compares live models with their networks, over the inputs that they are about to get."""
        other = _windowed(reference, self._keywords) if isinstance(reference, Model) else None
        for subject in self._subjects.values():
            if not (was_live(subject) or was_live(other)):
                continue
            for ranges in asked_ranges(subject, self._keywords):
                check_live(subject, ranges)
                if other and len(other.inputs) == len(ranges):
                    check_live(other, ranges[_places(other, subject)])

    def _check_reference(self, reference: object) -> None:
        self._widths[:] = set(self.native.widths())
        if isinstance(reference, Function):
            self._widths[:] = {*self._widths, len(reference.outputs)}
        if len(self._widths) > 1 and _is_function(reference):
            raise ValueError("the models and their reference must have the same number of outputs")

    def _check_sizes(self, reference: object) -> None:
        """A function gets whole scenarios, which the kernel never holds."""
        functions = [it for it in self._subjects.values() if isinstance(it, Function)]
        shapes = [(it.window, len(it.inputs) + len(it.outputs)) for it in functions]
        if _is_function(reference):
            shapes += [(None, 1 + width) for width in self._widths]
        for window, channels in shapes:
            if self._keywords.get("horizon", window or 0) * channels > MAX_SCENARIO:
                raise ValueError(
                    f"a function's scenario has at most {MAX_SCENARIO} inputs and outputs "
                    "together; give a shorter `horizon`"
                )

    def _doubts(self) -> Iterable[str]:
        ranged = len(self._keywords.get("range", ()))
        for name, subject in self._subjects.items():
            if subject._is_one_sided and ranged < len(subject.inputs):
                yield (
                    f"{name}: its inputs were scaled to values from 0 up, so an amplitude reaches "
                    "as far below the training data as into it; give each input's `range`"
                )


def _earlier(reuse: Path | None) -> str | None:
    return None if reuse is None else values.path("reuse", reuse)


def _is_function(reference: object) -> bool:
    return isinstance(reference, Function) or callable(reference)
