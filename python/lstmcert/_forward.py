"""Comparing a model with the forward pass of the live network that it was taken from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from . import _native
from ._scaling import Side
from ._values import Array
from ._worker import Worker

ANY_MODEL = "lstmcert.from_function certifies any model, as a black box"
TOLERANCE = 1e-4
"""The difference that is put down to rounding, as a fraction of an output's size."""
ROUNDING = 1e-7
"""That of one operation in 32 bits."""
DISTURBANCES, MARGIN = 4, 100
"""How often to see what a network makes of rounding, and the factor on what each look shows."""
SIZES = (1, 3, 10, 100)
"""The normalised sizes of the probes. A study may ask for any amplitude."""
STEPS = (3, 100)
"""Their lengths. In a last step alone, only the short ones show a start state."""
MAX_PROBE = 100_000
"""The most steps, together, of the probes of one size."""
MAX_CORNERS, LEVELS = 64, 16
"""The corners of the inputs' ranges that are probed, and the constant inputs between them."""
SIZING_STEPS = 24
"""The length of the runs that show how large each output is."""


def simulate(
    model: _native.Model,
    inputs: Array,
    state: list[float] | None = None,
    feedback: Sequence[str] = (),
) -> Array:
    """From sequences x steps x inputs to sequences x steps x outputs."""
    sequences, steps, _ = inputs.shape
    data = inputs.tobytes()
    found = Worker().run(
        lambda control: model.simulate(control, data, steps, state, feedback), "simulating"
    )
    return np.frombuffer(found).reshape(sequences, steps, len(model.outputs))


def signals(steps: int, width: int) -> Array:
    """Sequences within [-1, 1]: noise, held levels and constants, inside and at the extremes."""
    random = np.random.default_rng(steps)

    def held(count: int, hold: int) -> Array:
        levels = random.uniform(-1, 1, (count, steps // hold + 1, width))
        return levels.repeat(hold, axis=1)[:, :steps]

    inside = [held(2, hold) for hold in (1, 4, 15, steps)]
    corners = [np.full((1, steps, width), level) for level in (-1.0, 1.0)]
    extremes = [np.sign(held(4, hold)) for hold in (steps, 15, 4, 1)]
    ramp = np.linspace(-1, 1, steps)[None, :, None] * np.sign(held(2, steps))
    probes = np.concatenate([*corners, *inside, ramp, *extremes, np.zeros((1, steps, width))])
    return probes[: max(4, MAX_PROBE // steps)]


def constants(steps: int, width: int) -> Array:
    """Constant sequences within [-1, 1]: at the corners, or a sample of them, and in between."""
    random = np.random.default_rng(width)
    if 2**width <= MAX_CORNERS:
        corners = np.array(list(product([-1.0, 1.0], repeat=width)))
    else:
        corners = random.choice([-1.0, 1.0], (MAX_CORNERS, width))
    between = random.permuted(np.outer(np.linspace(-1, 1, LEVELS), np.ones(width)), axis=0)
    levels = np.concatenate([corners, between])[: max(4, MAX_PROBE // steps)]
    return levels[:, None].repeat(steps, axis=1)


@dataclass(frozen=True)
class Mismatch:
    inputs: Array
    """Up to the step in question."""
    output: str
    expected: float
    found: float

    def error(self, name: str) -> ValueError:
        return ValueError(
            f"{name}: its forward pass does something that lstmcert's networks do not, such as a "
            f"clamp or a hook: after {len(self.inputs)} steps of inputs from "
            f"{self.inputs.min():.4g} to {self.inputs.max():.4g} it gives {self.output} = "
            f"{self.expected:.6g}, but its weights give {self.found:.6g}. {ANY_MODEL}"
        )


@dataclass(frozen=True)
class Forward:
    """A live network with its scalers, as it was when the model was taken."""

    name: str
    network: Callable[[Array], Array]
    """From sequences x steps x inputs to the outputs of every step, or of one last step."""
    inputs: Side
    outputs: Side
    length: int | None
    """The steps of a sequence, if the network takes no others."""
    tolerance: float
    keeps_state: bool = False
    """Whether the live network goes on from where its last call ended."""
    _probed: set[bytes] = field(default_factory=set, init=False)
    """The ranges that have passed `check`."""

    def check_usage(self, model: _native.Model) -> None:
        """Refuses to restart, for each window, a network that does not restart itself."""
        if self.keeps_state and model.window:
            raise ValueError(
                f"{self.name} keeps its state between calls, so a window of {model.window} steps "
                "does not start afresh. Certify it as a stream, with window=0; or, if you reset "
                f"it before each window, make it do so itself. {ANY_MODEL}"
            )

    def check(self, model: _native.Model, ranges: Array) -> None:
        """Refuses a job unless the two agree over its physical `ranges`, which are inputs x 2.

        A proof runs no scenario that could show a difference.
        """
        self.check_usage(model)
        if ranges.tobytes() in self._probed:
            return
        (low, high), steps = ranges.T, self.length or max(STEPS)
        unit = np.concatenate([signals(steps, len(ranges)), constants(steps, len(ranges))])
        inputs = low * (1 - unit) / 2 + high * (1 + unit) / 2
        if mismatch := self.compare(model, inputs, at_peaks=False):
            raise mismatch.error(self.name)
        self._probed.add(ranges.tobytes())

    def run(self, inputs: Array) -> tuple[Array, Array]:
        """Physical inputs, padded and cut to the network's length, and their physical outputs."""
        if self.length:
            padding = -inputs.shape[1] % self.length
            inputs = np.pad(inputs, [(0, 0), (padding, 0), (0, 0)], mode="edge")
            inputs = inputs.reshape(-1, self.length, inputs.shape[2])
        try:
            outputs = self.network(self.inputs.normalised(inputs))
        except Exception as error:
            raise ValueError(
                f"{self.name}: its forward pass failed on {inputs.shape[1]} steps ({error}); if it "
                f"takes one length only, give that as `window`. {ANY_MODEL}"
            ) from error
        if self.outputs.width not in (None, outputs.shape[2]):
            raise ValueError(
                f"{self.name} has {outputs.shape[2]} outputs, but `outputs` or `output_scaler` has "
                f"{self.outputs.width}"
            )
        return inputs, self.outputs.physical(outputs)

    def probe(self, model: _native.Model) -> Mismatch | None:
        """Looks for a difference over the model's whole input range, and far beyond it."""
        center, scale = _scaling(model.inputs)
        for steps in [self.length] if self.length else STEPS:
            unit = signals(steps, len(center))
            probes = np.concatenate([size * unit for size in SIZES])
            if mismatch := self.compare(model, center + scale * probes, at_peaks=False):
                return mismatch
        return None

    def compare(self, model: _native.Model, inputs: Array, at_peaks: bool) -> Mismatch | None:
        """`at_peaks` makes a network that gives only its last step show its extremes too."""
        # Within one window a model is a stream.
        stream, (inputs, expected) = model.with_window(0), self.run(inputs)
        if expected.shape[2] != len(model.outputs):
            raise ValueError(f"{self.name}: it has other outputs than its layers. {ANY_MODEL}")
        found = simulate(stream, inputs)
        mismatch = self._judge(stream, inputs, expected, found)
        if at_peaks and not self.length and expected.shape[1] < found.shape[1]:
            for cut in _up_to_peaks(inputs, found):
                mismatch = mismatch or self.compare(model, cut, at_peaks=False)
        return mismatch

    def _judge(
        self, stream: _native.Model, inputs: Array, expected: Array, found: Array
    ) -> Mismatch | None:
        center, scale = _scaling(stream.outputs)
        first = found.shape[1] - expected.shape[1]
        with np.errstate(all="ignore"):
            reached = np.maximum.accumulate(abs(found - center), axis=1)
            size = np.maximum(reached, _usual_sizes(stream))
            # A network that diverges overflows in 32 bits long before it does in 64.
            allowed = np.where(size < 1e25 * scale, self.tolerance * size, np.inf)
            # Both sides round as they add the center.
            allowed += 4 * np.spacing(abs(center))
            gap = np.nan_to_num(abs(found[:, first:] - expected), nan=np.inf, posinf=np.inf)
            # One disturbance may happen to miss the direction in which errors grow.
            for seed in range(DISTURBANCES):
                apart = (gap > allowed[:, first:]).any(axis=(1, 2))
                if not apart.any():
                    return None
                allowed[apart] += _sensitivity(stream, inputs[apart], found[apart], seed)
        places = np.argwhere(gap > allowed[:, first:])
        if not len(places):
            return None
        run, row, output = places[0]
        return Mismatch(
            inputs[run, : first + row + 1],
            stream.outputs[output][0],
            expected[run, row, output],
            found[run, first + row, output],
        )


def _scaling(channels: list[tuple[str, float, float]]) -> tuple[Array, Array]:
    _, center, scale = zip(*channels, strict=True)
    return np.array(center), np.array(scale)


def _usual_sizes(stream: _native.Model) -> Array:
    """How far each output goes from its center under inputs of their own scale, up to its scale."""
    (center, scale), (middle, most) = _scaling(stream.inputs), _scaling(stream.outputs)
    outputs = simulate(stream, center + scale * signals(SIZING_STEPS, len(center)))
    return np.fmin(abs(outputs - middle).max(axis=(0, 1)), most)


def _sensitivity(stream: _native.Model, inputs: Array, found: Array, seed: int) -> Array:
    """How far rounding may have moved the outputs so far, judged by rounding the inputs alone."""
    center, scale = _scaling(stream.inputs)
    noise = np.random.default_rng(seed).choice([-ROUNDING, ROUNDING], inputs.shape)
    nearby = simulate(stream, inputs + noise * np.maximum(abs(inputs - center), scale))
    return MARGIN * np.maximum.accumulate(abs(nearby - found), axis=1)


def _up_to_peaks(inputs: Array, outputs: Array) -> Iterator[Array]:
    """The sequences with each output's least and greatest value, cut so as to end there."""
    flat = outputs.reshape(-1, outputs.shape[2])
    for place in sorted({*flat.argmin(axis=0), *flat.argmax(axis=0)}):
        run, step = divmod(place, outputs.shape[1])
        yield inputs[run : run + 1, : step + 1]
