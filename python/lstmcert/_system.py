"""A closed loop, from a system's file."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Self, Unpack

import numpy as np

from . import _native
from . import _values as values
from ._block import Block
from ._model import Channel, Subject
from ._options import Keywords, TableOptions
from ._tables import source
from ._values import Array, Path
from ._witness import Witness
from ._worker import Worker, warn


class System(Subject):
    """A plant with its controllers and requirements, from `load` or `from_dict`."""

    def __init__(
        self, name: str, system: _native.System, blocks: Mapping[str, Block] | None = None
    ) -> None:
        super().__init__(name, system.outline())
        self._system, self._blocks = system, dict(blocks or {})

    def _calling(self, relay: Callable[[str, Callable[[Array], Array]], Any]) -> _native.System:
        """The native system, which reaches each of its functions through a `relay`."""
        calls = {name: relay(name, block.evaluate) for name, block in self._blocks.items()}
        return _native.System(*self._system.contents(), calls) if calls else self._system

    @property
    def inputs(self) -> list[Channel]:
        """The parameters, the inputs and the terms, in the order of a witness's `inputs`."""
        return [Channel(name, 0.0, 1.0) for name in self._system.names()[0]]

    def with_window(self, steps: int) -> Self:
        """A system refuses this: each of its networks has its own `window` in the file."""
        raise ValueError("a system has no window; give one in [networks.NAME] of its file")

    def simulate(
        self, run: Any, *, set: values.Designs | None = None, **options: Unpack[TableOptions]
    ) -> dict[str, Array]:
        """Runs the system in 64 bits, and returns the values of each name, step by step.

        `run` is a DataFrame or a file. The inputs come from their columns, and the parameters and
        the states' starts from the first row. `set` fixes values, as in `verify`.
        """
        table, keywords = (
            source("run", run),
            Keywords(options, TableOptions.__annotations__, set=set),
        )
        worker = Worker()
        system = self._calling(lambda _, evaluate: worker.relay(evaluate))
        native, warnings = worker.run(
            lambda control: system.simulate(control, table, keywords.json()), "simulating"
        )
        warn(warnings)
        found, names = Witness(native), [it.name for it in (*self.inputs, *self.outputs)]
        return dict(zip(names, np.hstack([found.inputs, found.outputs]).T, strict=True))

    def __repr__(self) -> str:
        return f"<System {self.name}: {self._system}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_contents, (self.name, *self._system.contents(), self._blocks)


def _from_contents(name: str, text: str, networks: list[str], blocks: dict[str, Block]) -> System:
    return System(name, _native.System(text, networks, dict.fromkeys(blocks)), blocks)


def read_system(path: Path, keywords: Keywords) -> System | None:
    """The system in a file, unless that is meant as a model."""
    name = values.existing("the model", path)
    native = Worker(keywords).run(
        lambda control: _native.System.read(control, name, keywords.json()), "reading"
    )
    if native is None:
        return None
    system = System(os.fsencode(name).decode(errors="replace"), native)
    system._path = os.path.abspath(name)
    return system
