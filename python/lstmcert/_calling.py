"""Finding out, without an example, how a PyTorch module takes sequences and gives its outputs."""

import copy
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from . import _values as values
from ._values import Array

# A layout names an array's axes: b for sequences, t for steps and c for channels. Without b a
# module takes one sequence at a time; without t it gives only the last step.
TAKEN = ("btc", "tbc", "bct", "bt", "tc", "t1c", "1tc", "t")
GIVEN = ("btc", "tbc", "bct", "bc")
SEQUENCES, STEPS = 3, 7
CALLS = 4
"""So many calls in a row show what a module keeps between them."""
SAME, CONTINUED = 1e-6, 1e-4
"""The rounding in a repeated call, and in a run that is cut into calls, relative to the outputs."""


def duplicate(module: Any) -> Any:
    """A copy in evaluation mode, so that nothing that `forward` keeps or updates is shared."""
    import torch

    # `deepcopy` refuses the tensors that a module has kept from its last training step.
    kept = [value for part in module.modules() for value in vars(part).values()]
    kept += [item for value in kept if isinstance(value, tuple | list) for item in value]
    kept += module.buffers()
    tensors = [it for it in kept if isinstance(it, torch.Tensor) and not it.is_leaf]
    other = copy.deepcopy(module, {id(it): it.detach().clone() for it in tensors})
    other.eval()
    return other


def has_hooks(module: Any) -> bool:
    """Whether anything runs before or after the `forward` of this module itself."""
    return any(vars(module).get(kind) for kind in ("_forward_pre_hooks", "_forward_hooks"))


def is_hooked(module: Any) -> bool:
    """Whether any part of it has hooks, or PyTorch has some for every module."""
    from torch.nn.modules import module as everywhere

    has_global = everywhere._global_forward_pre_hooks or everywhere._global_forward_hooks
    return bool(has_global) or any(map(has_hooks, module.modules()))


def copied(module: Any) -> AbstractContextManager[Any]:
    return nullcontext(duplicate(module))


@contextmanager
def borrowed(module: Any) -> Iterator[Any]:
    """The module itself, with the attributes of a `duplicate` for a while.

    A hook may know its module by identity, and so do nothing to a copy.
    """
    parts = list(zip(module.modules(), duplicate(module).modules(), strict=True))
    saved = [vars(part) for part, _ in parts]
    try:
        for (part, twin), own in zip(parts, saved, strict=True):
            kept = {key: own[key] for key in own if key.startswith(("_modules", "_forward_"))}
            object.__setattr__(part, "__dict__", own | vars(twin) | kept)
        yield module
    finally:
        for (part, _), own in zip(parts, saved, strict=True):
            object.__setattr__(part, "__dict__", own)


@dataclass(frozen=True)
class Call:
    """One way to call a module."""

    module: Any
    width: int
    taken: str
    state: Callable[[Any, int], tuple[Any, ...]]
    """The further arguments, for a module and a number of sequences."""
    given: str = "btc"
    isolated: Callable[[Any], AbstractContextManager[Any]] = copied
    """What each call runs on, so that it leaves no trace in `module`."""

    def __call__(self, inputs: Array) -> Array:
        outputs = self.raw(inputs)
        found = self.read(outputs, *inputs.shape[:2])
        if found is None:
            raise ValueError(f"it gave the shape {outputs.shape} for {inputs.shape}")
        return found

    def raw(self, inputs: Array) -> Array:
        if "b" in self.taken:
            return self._forward(inputs)
        return np.stack([self._forward(one[None]).squeeze() for one in inputs])

    def read(self, outputs: Array, sequences: int, steps: int) -> Array | None:
        """`outputs` as sequences x steps x channels, if they can have the layout `given`."""
        if outputs.size % (sequences * (steps if "t" in self.given else 1)) or not outputs.size:
            return None
        sizes = {"b": sequences, "t": steps, "c": -1}
        shaped = outputs.reshape([sizes[axis] for axis in self.given])
        if "t" not in self.given:
            return shaped[:, None]
        return shaped.transpose([self.given.index(axis) for axis in "btc"])

    def keeps_state(self, steps: int | None) -> bool:
        """Whether each call goes on from the state that the last one ended in.

        Raises:
            ValueError: If a call depends on the earlier ones in any other way.
        """
        sequences = SEQUENCES if "b" in self.taken else 1
        inputs = np.random.default_rng(0).uniform(-1, 1, (sequences, steps or STEPS, self.width))
        with self.isolated(self.module) as module:
            in_a_row = replace(self, module=module, isolated=nullcontext)
            outputs = [in_a_row(inputs) for _ in range(CALLS)]
        if all(_agree(later, outputs[0], SAME) for later in outputs[1:]):
            return False
        if not steps:
            unbroken = self(np.tile(inputs, (1, CALLS, 1)))[:, -outputs[-1].shape[1] :]
            if not _agree(outputs[-1], unbroken, CONTINUED):
                raise ValueError("its forward pass gives other outputs for the same inputs")
        return True

    def _forward(self, inputs: Array) -> Array:
        import torch

        axes = self.taken.replace("1", "b")
        array = np.ascontiguousarray(np.einsum(f"btc->{axes}", inputs))
        weight = next(self.module.parameters())
        tensor = torch.tensor(array, dtype=weight.dtype, device=weight.device)
        with (
            self.isolated(self.module) as module,
            torch.no_grad(),
            torch.random.fork_rng(devices=[]),
        ):
            outputs = module(tensor, *self.state(module, len(inputs)))
        if isinstance(outputs, Mapping):
            outputs = list(outputs.values())
        return values.array(
            "its result", outputs[0] if isinstance(outputs, tuple | list) else outputs
        )


def _agree(found: Array, expected: Array, tolerance: float) -> bool:
    size = abs(expected).max(axis=(0, 1))
    return not (abs(found - expected) > tolerance * size).any()


def discover(module: Any, width: int | None, steps: int | None) -> Call:
    """The call under which a change to one input moves its own sequence's later outputs alone.

    Without one, it raises the likeliest reason.
    """
    steps, numb = steps or STEPS, None
    failure: Exception | None = None
    # Without a recurrent layer, only the last input can move the last output.
    has_memory = any("weight_hh" in name for name, _ in module.named_parameters())
    changed = max(steps - 2, 0) if has_memory else steps - 1
    for call in _calls(module, width):
        inputs = np.random.default_rng(0).uniform(-1, 1, (SEQUENCES, steps, call.width))
        others = inputs.copy()
        others[1, changed] += 1.5
        try:
            outputs = call.raw(inputs), call.raw(others)
        except Exception as error:
            failure = failure or error
            continue
        failure = ValueError("its outputs are NaN, or depend on later steps or other sequences")
        for reading in (replace(call, given=given) for given in GIVEN):
            before, after = (reading.read(it, SEQUENCES, steps) for it in outputs)
            if before is None or after is None:
                continue
            moved = (before != after).any(axis=2)
            if moved[::2].any() or moved[1, : -(steps - changed)].any():
                continue
            if moved[1, -1]:
                return reading
            # An output may be cut off by a ReLU, or saturated.
            numb = numb or reading
    if numb:
        return numb
    raise failure or ValueError("it has no layer that takes the inputs")


def _calls(module: Any, width: int | None) -> Iterator[Call]:
    matrices = [(name, it) for name, it in module.named_parameters() if it.ndim == 2]
    widths = dict.fromkeys(it.shape[1] for name, it in matrices if "weight_hh" not in name)
    is_time_first = any(getattr(part, "batch_first", True) is False for part in module.modules())
    layouts = sorted(TAKEN, key=lambda layout: not (is_time_first and layout == "tbc"))
    # One channel may be broadcast to any number, so it is tried last.
    tried = [width] if width else sorted(widths, key=lambda width: width == 1)
    for taken, channels, state in product(layouts, tried, _states(module)):
        if "c" in taken or channels == 1:
            yield Call(module, channels, taken, state)


def _states(module: Any) -> list[Callable[[Any, int], tuple[Any, ...]]]:
    """What to give a `forward` that insists on its state."""
    try:
        further = list(inspect.signature(module.forward).parameters.values())[1:]
    except ValueError:
        further = []
    needed = sum(it.default is it.empty and it.kind is it.POSITIONAL_OR_KEYWORD for it in further)
    own: list[Callable[[Any, int], tuple[Any, ...]]] = [
        lambda module, sequences: (module.init_hidden(sequences),),
        lambda module, _: (module.init_hidden(),),
    ]
    has_own = needed == 1 and hasattr(module, "init_hidden")
    return [*(own if has_own else []), lambda *_: (None,) * needed]
