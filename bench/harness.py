"""Running lstmcert as a whole process, and making models for it."""

import json
import os
import resource
import subprocess
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "examples" / "ph.json"
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
HORIZON = 2000
# The instructions of an LSTM cell's activations that compete with its products: 29 multiplies and
# multiply-adds, a `min` and a `max`, and five shifts.
ACTIVATIONS = 36

Model = dict[str, Any]
# Runs something, and returns its scenario-steps a second.
Timer = Callable[[], float]


def clock() -> float:
    """Seconds. On one core, CPU time with that of children, which other work disturbs less."""
    if CORES > 1:
        return time.perf_counter()
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


@dataclass
class Run:
    """One whole process, with its JSON document."""

    result: dict[str, Any]
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


@dataclass
class Bench:
    """A binary, and the folder that it runs in."""

    binary: Path
    scratch: Path

    def execute(self, *command: object) -> subprocess.CompletedProcess[bytes]:
        done = subprocess.run(list(map(str, command)), capture_output=True, cwd=self.scratch)
        if done.returncode not in (0, 1):
            raise RuntimeError(done.stderr.decode())
        return done

    def run(self, *arguments: object) -> bytes:
        return self.execute(self.binary, *arguments).stdout

    def helper(self, *arguments: object) -> bytes:
        return self.execute(f"{self.binary}-bench", *arguments).stdout

    def seconds(self, *arguments: object, repeats: int = 3) -> float:
        """The least time of several runs: noise only ever slows one down."""
        times = []
        for _ in range(repeats):
            start = clock()
            self.run(*arguments)
            times.append(clock() - start)
        return min(times)

    def in_turns(self, *commands: tuple[object, ...], rounds: int = 7) -> list[float]:
        """The least time of each command. Taking turns gives them all the same noise."""
        times = [[self.seconds(*command, repeats=1) for command in commands] for _ in range(rounds)]
        return [min(column) for column in zip(*times, strict=True)]

    def measure(self, *arguments: object) -> Run:
        """GNU time gives the peak memory without that of Python, which a child starts out with."""
        start = clock()
        done = self.execute("time", "-f", "%M", self.binary, *arguments, "--json")
        seconds = clock() - start
        return Run(json.loads(done.stdout), seconds, int(done.stderr.split()[-1]) / 1000)

    def timer(
        self, model: Path, *flags: object, seconds: float, horizon: int = HORIZON, least: int = 256
    ) -> Timer:
        """Times a certificate of `model` of at `least` so many scenarios, and about `seconds`."""
        command = ("verify", model, "--horizon", horizon, *flags, "--scenarios")
        count = 128
        while (taken := self.seconds(*command, count, repeats=1)) < seconds / 4:
            count *= 3
        count = max(least, round(count * seconds / taken))
        return lambda: count * horizon / self.seconds(*command, count, repeats=1)

    def fma_peak(self, *instructions: str) -> float:
        """The f32 multiply-adds a second of one undisturbed core."""
        return float(self.helper("peak", *instructions))

    def users_models(self) -> list[Path]:
        """The files that BENCH_MODELS lists, separated by spaces, as streams in JSON."""
        paths = []
        for file in map(Path, os.environ.get("BENCH_MODELS", "").split()):
            paths.append(self.scratch / f"{file.stem}.json")
            self.run("import", file.resolve(), "--window", 0, "--out", paths[-1])
        return paths

    def save(self, name: str, model: Model) -> Path:
        path = self.scratch / f"{name}.json"
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(model))
        return path


def median_rates(timers: Iterable[Timer], rounds: int) -> list[float]:
    """Each timer's median. Taking turns gives them all the same noise."""
    listed = list(timers)
    turns = [[timer() for timer in listed] for _ in range(rounds)]
    return [median(rates) for rates in zip(*turns, strict=True)]


def random_model(cells: int, seed: int = 0, gain: float = 1.0, bias: float = 1.0) -> Model:
    """One input and one output. At a gain of 1, the weights are those that PyTorch starts with."""
    random = np.random.default_rng(seed)

    def weights(*shape: int, size: float = gain) -> Any:
        return (random.uniform(-size, size, shape) / np.sqrt(cells)).tolist()

    layer = {"kind": "lstm", "gate_activation": "sigmoid"}
    for gate in "fico":
        layer[f"W_{gate}"] = weights(cells, 1)
        layer[f"U_{gate}"] = weights(cells, cells, size=1)
        layer[f"b_{gate}"] = weights(cells, size=gain * bias)
    head = {"weight": weights(1, cells, size=1), "bias": [0.1], "activation": "linear"}
    return {
        "format": "lstmcert-model",
        "version": 1,
        "strictly_proper": False,
        "sample_time": None,
        "inputs": [{"name": "u", "center": 0, "scale": 1}],
        "outputs": [{"name": "y", "center": 0, "scale": 1}],
        "layers": [layer],
        "head": [head],
    }


def random_gru(cells: int) -> Model:
    """The same with a GRU, as PyTorch has it."""
    model = random_model(cells)
    (lstm,) = model["layers"]
    layer = {"kind": "gru", "reset": "after", "gate_activation": "sigmoid", "b_U": lstm["b_o"]}
    for gate, source in zip("zrn", "fic", strict=True):
        layer |= {f"{kind}_{gate}": lstm[f"{kind}_{source}"] for kind in "WUb"}
    return model | {"version": 2, "layers": [layer]}


def multiply_adds(model: Model) -> int:
    """Those of one step of an LSTM: its matrix products, and its activations."""
    gates = sum(4 * int(np.size(layer["W_f"]) + np.size(layer["U_f"])) for layer in model["layers"])
    cells = sum(len(layer["b_f"]) for layer in model["layers"])
    return gates + ACTIVATIONS * cells + sum(int(np.size(it["weight"])) for it in model["head"])


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    row(*cells)
    row(*["---"] * len(cells))
