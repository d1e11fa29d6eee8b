"""Checking that a function gives the same outputs whenever it gets the same scenario.

A certificate counts on that, and so does a witness.
"""

from collections.abc import Callable

import numpy as np

from ._values import Array

FIRST_SEQUENCES = 8
"""So many of the first sequences are repeated, beside those that set an output's range."""
MAX_OUTPUTS = 16
"""The most outputs whose extremes are followed."""
EARLY_CHECK = 16
"""A long study is also checked after so many calls, to fail soon."""
TOLERANCE = 1e-5
"""The difference that is put down to rounding, as a fraction of an output's range."""
ROUNDING = 1e-6
"""And as a fraction of its value: that of a few operations in 32 bits."""
OTHER_ORDER, OTHER_SIZE = 10, 3000
"""The factors on the tolerance when a block has another order, or another size. For another size a
framework may pick other kernels, with as few as 8 bits."""
GROWTH = 10
"""The most that a model is taken to magnify a difference in one step."""

Run = tuple[Array, Array]
"""The inputs and the outputs of one sequence."""


class Repeated:
    """A function that remembers a few of its runs, so that `check` can repeat them."""

    def __init__(self, name: str, evaluate: Callable[[Array], Array]) -> None:
        self._name, self._evaluate = name, evaluate
        self.is_checked = True
        """Whether it is called again, to check it, after its first calls."""
        self._calls = 0
        self._block = 0
        """The sequences in the first call, which no repetition exceeds."""
        self._first: list[Run] = []
        self._extremes: dict[tuple[int, int], tuple[float, Run]] = {}
        """For an output and a sign, the greatest product of the two, and its run."""

    def __call__(self, inputs: Array) -> Array:
        # The function may write to its argument.
        outputs = self._evaluate(inputs.copy())
        self._remember(inputs, outputs)
        self._calls += 1
        if self.is_checked and self._calls == EARLY_CHECK:
            self.check()
        return outputs

    def _remember(self, inputs: Array, outputs: Array) -> None:
        def run(at: int) -> Run:
            return inputs[at].copy(), outputs[at].copy()

        if not self._block:
            self._block = len(inputs)
            self._first = [run(at) for at in range(min(self._block, FIRST_SEQUENCES))]
        for output in range(min(outputs.shape[2], MAX_OUTPUTS, self._block)):
            series = outputs[:, :, output]
            for sign, peaks in ((1, series.max(axis=1)), (-1, -series.min(axis=1))):
                at, record = int(peaks.argmax()), self._extremes.get((output, sign))
                if record is None or peaks[at] > record[0]:
                    self._extremes[output, sign] = peaks[at], run(at)

    def check(self) -> None:
        """Raises `ValueError` if the remembered runs come out differently now."""
        runs = [run for _, run in self._extremes.values()] + self._first
        if not runs:
            return
        inputs, before = (np.stack(part) for part in zip(*runs[: self._block], strict=True))
        spread = np.ptp(before, axis=(0, 1))
        allowed = TOLERANCE * spread + ROUNDING * abs(before).max(axis=(0, 1))
        again = self._evaluate(inputs.copy())
        if (abs(again - before) <= allowed).all():
            return

        # A block of another size is rounded differently, so the same block is run once more.
        gap = abs(self._evaluate(inputs.copy()) - again)
        if (gap > allowed).any():
            raise self._refusal(gap, "each time that it is called")
        reversed_ = self._evaluate(inputs[::-1].copy())[::-1]
        for other, factor in ((reversed_, OTHER_ORDER), (before, OTHER_SIZE)):
            gap = abs(other - again)
            if _jumps(gap, factor * TOLERANCE * spread + allowed):
                raise self._refusal(gap, "in another call, or beside other sequences")

    def _refusal(self, gap: Array, when: str) -> ValueError:
        return ValueError(
            f"{self._name} gives different outputs for the same inputs {when}, by up to "
            f"{gap.max():.3g}, so no witness could be reproduced. Turn off noise and dropout, and "
            "start each sequence from its own state; to certify under noise, make it an input"
        )


def _jumps(gap: Array, allowed: Array) -> bool:
    """Whether a gap opens at once. Rounding that a chaotic model magnifies grows step by step."""
    so_far = np.maximum.accumulate(gap, axis=1)
    earlier = np.pad(so_far[:, :-1], [(0, 0), (1, 0), (0, 0)])
    return bool((gap > allowed + GROWTH * earlier).any())
