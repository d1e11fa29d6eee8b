"""A progress bar on standard error, which terminals and notebooks both redraw."""

import sys
import time

DELAY = 1.0
"""Work that ends within so many seconds shows no bar."""
WIDTH = 30


class Bar:
    def __init__(self, activity: str, is_wanted: bool | None) -> None:
        if is_wanted is None:
            is_terminal = getattr(sys.stderr, "isatty", bool)()
            is_wanted = is_terminal or "ipykernel" in sys.modules
        self._is_wanted, self._activity = is_wanted and sys.stderr is not None, activity
        self._start = time.monotonic()
        self._due, self._drawn = self._start + DELAY, 0

    def show(self, done: int, total: int) -> None:
        """A `total` of 0 is work whose end cannot be foreseen."""
        now = time.monotonic()
        if not self._is_wanted or now < self._due:
            return
        self._due, elapsed = now + 0.2, now - self._start
        if not 0 < done <= total:
            self._draw(f"{self._activity}: {_clock(elapsed)}")
            return
        bar = ("#" * (WIDTH * done // total)).ljust(WIDTH, "-")
        left = _clock(elapsed * (total - done) / done)
        self._draw(f"{self._activity}: [{bar}] {100 * done // total}%, {left} left")

    def clear(self) -> None:
        if self._drawn:
            self._draw("")

    def _draw(self, line: str) -> None:
        sys.stderr.write(f"\r{line:{self._drawn}}" + ("" if line else "\r"))
        sys.stderr.flush()
        self._drawn = len(line)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
