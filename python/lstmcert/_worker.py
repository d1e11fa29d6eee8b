"""Native work runs on another thread, and the caller's stays in Python.

There it hears Ctrl-C, draws the progress bar, and runs the user's functions. These are so called
one at a time, with the caller's thread-local state, and can be interrupted themselves.
"""

import inspect
import os
import queue
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._progress import Bar
from ._values import Array

T = TypeVar("T")

POLL = 0.05
"""Seconds between looks at the progress."""


class LstmcertWarning(UserWarning):
    """A reason to read a model or a result with care."""


def warn(messages: Iterable[str | None]) -> None:
    """Blames the user's line, however deep in this package the caller is."""
    folder, frame, level = os.path.dirname(__file__), inspect.currentframe(), 1
    while frame and os.path.dirname(frame.f_code.co_filename) == folder:
        frame, level = frame.f_back, level + 1
    for message in filter(None, messages):
        warnings.warn(_native.with_keywords(message), LstmcertWarning, stacklevel=level)


class Worker:
    def __init__(self, keywords: Mapping[str, Any] | None = None) -> None:
        self._keywords = keywords or {}
        self._is_busy = threading.Lock()
        self._errands: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._is_abandoned = False

    def __reduce__(self) -> tuple[Any, ...]:
        # The vector instructions are left to the machine that unpickles it.
        kept = {key: it for key, it in self._keywords.items() if key in ("threads", "progress")}
        return Worker, (kept,)

    def run(self, work: Callable[[_native.Control], T], activity: str = "working") -> T:
        """Whatever is raised meanwhile stops `work`, and is passed on once that has ended."""
        keywords = self._keywords
        control = _native.Control(keywords.get("threads", 0), keywords.get("simd", "auto"))
        outcome: Future[T] = Future()

        def attempt() -> None:
            try:
                outcome.set_result(work(control))
            except BaseException as error:
                outcome.set_exception(error)
            self._errands.put(None)

        thread, bar = threading.Thread(target=attempt), Bar(activity, keywords.get("progress"))
        with self._is_busy:
            self._errands, self._is_abandoned = queue.SimpleQueue(), False
            try:
                thread.start()
                self._serve(lambda: bar.show(*control.progress()))
            finally:
                self._is_abandoned = True
                control.interrupt()
                if thread.ident is not None:
                    thread.join()
                bar.clear()
        return outcome.result()

    def ask(self, question: Callable[[], T]) -> T | None:
        """From a native thread, has the thread in `run` answer. None if that has given up."""
        answer: Future[T] = Future()
        self._errands.put(lambda: answer.set_result(question()))
        while not self._is_abandoned:
            with suppress(TimeoutError):
                return answer.result(POLL)
        return None

    def relay(self, evaluate: Callable[[Array], Array]) -> "_native._Call":
        """What native threads call, to have the thread in `run` evaluate an array."""

        def call(data: bytearray, shape: list[int]) -> bytes | None:
            return self.ask(lambda: evaluate(np.frombuffer(data).reshape(shape)).tobytes())

        return call

    def _serve(self, watch: Callable[[], None]) -> None:
        while True:
            try:
                errand = self._errands.get(timeout=POLL)
            except queue.Empty:
                errand = watch
            if errand is None:
                return
            errand()
            watch()
