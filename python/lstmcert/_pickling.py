"""What stands in a pickle for the native object behind a result.

Each `of_` function gives such a stand-in, and passes on one that came from an earlier pickle.
"""

import os
import tempfile
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from . import _native
from ._worker import Worker


def read(control: _native.Control, path: str) -> _native.Results | _native.Validation:
    """What the result file at `path` holds."""
    if _native.Validation.is_in(path):
        return _native.Validation.read(control, path)
    return _native.Results.read(control, path)


class StoredResults:
    """The contents of a result file, which are read when they are first needed."""

    def __init__(self, native: _native.Results | _native.Validation, worker: Worker) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "results.h5")
            worker.run(lambda control: native.write(control, path), "pickling")
            with open(path, "rb") as file:
                self._contents = file.read()

    @cached_property
    def _native(self) -> _native.Results | _native.Validation:
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "results.h5")
            with open(path, "wb") as file:
                file.write(self._contents)
            # This may be asked for during a worker's own run, so it must not wait for one.
            return read(_native.Control(0, "auto"), path)

    def __getattr__(self, method: str) -> Any:
        if method.startswith("_"):
            raise AttributeError(method)
        return getattr(self._native, method)

    def __getstate__(self) -> dict[str, bytes]:
        return {"_contents": self._contents}


class Transcript:
    """The answers that a native object gave, for one that no file can hold."""

    def __init__(self) -> None:
        self._answers: dict[str, Any] = {}

    def record(self, method: Callable[..., Any], *arguments: object) -> None:
        """Calls a `method` of the native object. A refusal is kept, to be raised again."""
        try:
            answer = method(*arguments)
        except ValueError as error:
            answer = ValueError(str(error))
        self._answers[_question(method.__name__, arguments)] = _portable(answer)

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if method.startswith("_"):
            raise AttributeError(method)
        return partial(self._answer, method)

    def _answer(self, method: str, *arguments: object) -> Any:
        missing = ValueError(
            "this result was pickled without its model, and has only the pages that were drawn "
            "then: the whole study's, and each model's alone"
        )
        answer = self._answers.get(_question(method, arguments), missing)
        if isinstance(answer, ValueError):
            raise answer
        return answer


def _question(method: str, arguments: tuple[object, ...]) -> str:
    return repr([method, *(it for it in arguments if not isinstance(it, _native.Control))])


def _portable(answer: Any) -> Any:
    if isinstance(answer, list):
        return [_portable(item) for item in answer]
    return of_witness(answer) if isinstance(answer, _native.Witness) else answer


def _transcribe(worker: Worker, questions: Callable[[Transcript, _native.Control], None]) -> Any:
    """The transcript that `questions` fills. They run as any work does, and may call a function."""
    transcript = Transcript()
    worker.run(partial(questions, transcript), "pickling")
    return transcript


def of_witness(native: _native.Witness) -> Any:
    if not isinstance(native, _native.Witness):
        return native
    transcript = Transcript()
    for method in (native.widths, native.arrays, native.csv):
        transcript.record(method)
    return transcript


def of_results(native: _native.Results, worker: Worker, models: list[str]) -> Any:
    """`models` has the model's name of each certificate."""
    if not isinstance(native, _native.Results):
        return native
    if native.is_storable():
        return StoredResults(native, worker)

    def questions(transcript: Transcript, control: _native.Control) -> None:
        transcript.record(native.csv)
        transcript.record(native.passes)
        transcript.record(native.page, control, [])
        for name in set(models):
            transcript.record(native.page, control, [name])
        for at in range(len(models)):
            transcript.record(native.witnesses, control, at)

    return _transcribe(worker, questions)


def of_validation(native: _native.Validation, worker: Worker) -> Any:
    return StoredResults(native, worker) if isinstance(native, _native.Validation) else native


def of_tail(native: _native.Tail) -> Any:
    if not isinstance(native, _native.Tail):
        return native
    transcript = Transcript()
    for method in (native.table, native.violation_statement, native.witness):
        transcript.record(method)
    return transcript


def of_falsification(native: _native.Falsification) -> Any:
    if not isinstance(native, _native.Falsification):
        return native
    transcript = Transcript()
    for method in (native.sentences, native.witness, native.page):
        transcript.record(method)
    return transcript


def of_training(native: _native.Training, worker: Worker, name: str) -> Any:
    if not isinstance(native, _native.Training):
        return native

    def questions(transcript: Transcript, control: _native.Control) -> None:
        transcript.record(native.table)
        transcript.record(native.notes)
        transcript.record(native.page, control, name)

    return _transcribe(worker, questions)
