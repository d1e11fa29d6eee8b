"""A model from a live PyTorch module."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from . import _native
from . import _values as values
from ._calling import Call, borrowed, discover, duplicate, has_hooks, is_hooked
from ._forward import ANY_MODEL, TOLERANCE, Forward, signals
from ._model import Model
from ._options import Keywords
from ._scaling import Names, Scaler, Side, labels
from ._values import Array
from ._worker import Worker, warn

ROUNDS = 8
"""How often a wiring is sought again, with a run that the last one got wrong."""
STEPS = (2, 5, 24)
"""The lengths of the runs that the search starts from."""
NUMBERS = ("eps", "alpha", "negative_slope", "min_val", "max_val")
"""The attributes of PyTorch's modules that change what they compute."""


def from_torch(
    module: Any,
    *,
    inputs: Names | None = None,
    outputs: Names | None = None,
    window: int | None = None,
    input_scaler: Scaler | None = None,
    output_scaler: Scaler | None = None,
    sample_time: float | None = None,
    wiring: str | None = None,
    tolerance: float = TOLERANCE,
    name: str | None = None,
) -> Model:
    """Takes the weights of a `torch.nn.Module`, and finds what its `forward` does with them.

    The model is checked against `forward`, now, over the inputs that each job asks for, and on the
    worst case of each result. That is done on a copy in evaluation mode, so the module is left as
    it was, and may go on training.

    Args:
        inputs, outputs: The channels' names; by default u1, u2... and y1, y2...
        window: If the module predicts from the last so many steps, and starts afresh each time.
        input_scaler, output_scaler: What scaled the data for the module: one of scikit-learn's
            affine scalers, or a pair (center, scale).
        sample_time: The time between steps, in seconds.
        wiring: Try only this one, such as "fc_in,relu,rnn,fc_out".
        tolerance: The difference that is put down to rounding, as a fraction of an output's size.
        name: What results know it by; by default, the module's class.

    Raises:
        ValueError: If `forward` does what lstmcert's networks cannot. Use `from_function` then.
    """
    import torch

    if not isinstance(module, torch.nn.Module):
        raise ValueError(
            f"from_torch takes a torch.nn.Module, not a {type(module).__name__}; lstmcert.load "
            "reads files"
        )
    keywords = Keywords({}, (), wiring=wiring)
    steps = None if window is None else values.count(10**6)("window", window)
    sides = Side.of("input", inputs, input_scaler), Side.of("output", outputs, output_scaler)
    tolerance, labelled = values.positive("tolerance", tolerance), labels(*sides, sample_time)
    # `torch.compile` wraps a module without changing what it computes.
    original = getattr(module, "_orig_mod", module)
    name = _class_of(original) if name is None else values.text("name", name)
    if original is not module and has_hooks(module):
        raise ValueError(
            f"{name}: it has hooks outside `torch.compile`, which cannot be checked; put them on "
            f"the module that was compiled. {ANY_MODEL}"
        )
    try:
        module = duplicate(original)
        network = _native.Network(list(_arrays(module)), list(_members(module)))
    except Exception as error:
        raise ValueError(
            f"{name}: {str(error).removeprefix('the module: ')}. {ANY_MODEL}"
        ) from None
    try:
        call = discover(module, sides[0].width, steps)
    except Exception as error:
        channels = f" of {sides[0].width} inputs" if sides[0].width else ""
        raise ValueError(
            f"{name}: its forward pass takes no sequences{channels} in any usual layout ({error}); "
            f"if it takes one length only, give that as `window`. {ANY_MODEL}"
        ) from error

    forward = Forward(name, partial(_run, call), *sides, steps or None, tolerance)
    native = _Search(network, forward, labelled, call.width).model(keywords.get("wiring"))
    if is_hooked(original):
        itself = partial(_run, replace(call, module=original, isolated=borrowed))
        if mismatch := replace(forward, network=itself).probe(native):
            raise mismatch.error(name)
    try:
        with _exact_products(module):
            forward = replace(forward, keeps_state=call.keeps_state(steps))
    except Exception as error:
        raise ValueError(f"{name}: called again, {error}. {ANY_MODEL}") from error
    if steps is not None:
        native = native.with_window(steps)
    elif "t" not in call.given:
        native = native.with_last_step()
    forward.check_usage(native)
    warn(f"{name}: {doubt}" for doubt in native.doubts())
    model = Model(name, native, sides[0].is_one_sided)
    sides[0].check_order("input", [channel.name for channel in model.inputs])
    sides[1].check_order("output", [channel.name for channel in model.outputs])
    model._forward = forward
    return model


def _run(call: Call, sequences: Array) -> Array:
    with _exact_products(call.module):
        return call(sequences)


def _exact_products(module: Any) -> AbstractContextManager[Any]:
    """cuDNN may round its products to 10 bits."""
    import torch

    is_cuda = next(module.parameters()).is_cuda
    return torch.backends.cudnn.flags(enabled=False) if is_cuda else nullcontext()


class _Search:
    """Finds the wiring from a few runs, and adds each run that the probes show it to get wrong."""

    def __init__(
        self, network: _native.Network, forward: Forward, labelled: str, width: int
    ) -> None:
        self._network, self._forward, self._labelled = network, forward, labelled
        self._runs: list[tuple[list[list[float]], list[list[float]]]] = []
        for steps in [forward.length] if forward.length else STEPS:
            self._record(forward.inputs.physical(signals(steps, width)[:8]))

    def model(self, wiring: str | None) -> _native.Model:
        has_told, mismatch = False, None
        for _ in range(ROUNDS):
            model, plan, check = self._fit(wiring)
            if not check["agrees"]:
                raise mismatch.error(self._forward.name) if mismatch else self._refusal(plan, check)
            if check["telling_input"] and not has_told:
                self._record(np.array([check["telling_input"]]))
                has_told = True
            elif mismatch := self._forward.probe(model):
                self._record(mismatch.inputs[None])
            else:
                # Any rival that is left gives the same outputs on everything that was tried.
                return model if model.wiring == "confirmed" else self._fit(plan)[0]
        assert mismatch, "every round but one ends in a mismatch"
        raise mismatch.error(self._forward.name)

    def _record(self, inputs: Array) -> None:
        for u, y in zip(*self._forward.run(inputs), strict=True):
            if np.isfinite(y).all():
                self._runs.append((u.tolist(), y.tolist()))

    def _fit(self, wiring: str | None) -> tuple[_native.Model, str | None, dict[str, Any]]:
        name, tolerance = self._forward.name, self._forward.tolerance
        if not self._runs:
            raise ValueError(f"{name}: its forward pass gives values that are not finite")
        arguments = json.dumps({"wiring": wiring}), self._labelled, self._runs, tolerance
        try:
            found = Worker().run(lambda it: self._network.fit(it, *arguments), "finding the wiring")
        except ValueError as error:
            reason = str(error).removeprefix("the module: ")
            raise ValueError(f"{name}: {reason}. {ANY_MODEL}") from None
        document = json.loads(found[1])
        return found[0], document["plan"], document["check"]

    def _refusal(self, plan: str | None, check: dict[str, Any]) -> ValueError:
        found = np.nan if check["found"] is None else check["found"]
        return ValueError(
            f"{self._forward.name}: its forward pass does something that lstmcert's networks do "
            "not, such as a clamp, another activation, a constant in its code or 16-bit "
            f"arithmetic: it gives {check['output']} = {check['expected']:.6g}, but the nearest "
            f"wiring ({plan}) gives {found:.6g}. {ANY_MODEL}"
        )


def _class_of(module: Any) -> str:
    """TorchScript keeps the class that it has replaced."""
    return str(getattr(module, "original_name", type(module).__name__))


def _arrays(module: Any) -> Iterator[tuple[str, list[int], bytes, bool]]:
    """The state dict; then any other numbers, which may be scaling or a start state."""
    import torch

    stored = {name: it for name, it in module.state_dict().items() if isinstance(it, torch.Tensor)}
    beside = dict(module.named_buffers())
    for prefix, part in module.named_modules():
        if not type(part).__module__.startswith("torch."):
            beside |= {f"{prefix}.{key}".lstrip("."): it for key, it in vars(part).items()}
    for name, value in (stored | {key: beside[key] for key in beside if key not in stored}).items():
        if isinstance(value, torch.Tensor | np.ndarray | float | np.floating):
            is_array = not isinstance(value, np.ndarray) or value.dtype.kind in "fiu"
            array = values.array(name, value) if is_array else None
            if array is not None and (name in stored or np.isfinite(array).all()):
                yield name, list(array.shape), array.tobytes(), name in stored


def _members(module: Any) -> Iterator[tuple[str, str, str | None, dict[str, float]]]:
    for name, part in module.named_modules(remove_duplicate=False):
        settings = {key: getattr(part, key, None) for key in NUMBERS}
        numbers = {key: float(it) for key, it in settings.items() if isinstance(it, int | float)}
        nonlinearity = getattr(part, "nonlinearity", None)
        yield (
            name,
            _class_of(part),
            nonlinearity if isinstance(nonlinearity, str) else None,
            numbers,
        )
