"""Running lstmcert as a whole process, and making models for it."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "examples" / "ph.json"
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

Model = dict[str, Any]


@dataclass
class Bench:
    binary: Path
    scratch: Path

    def run(self, *arguments: object) -> bytes:
        done = subprocess.run([self.binary, *map(str, arguments)], capture_output=True)
        if done.returncode > 1:
            raise RuntimeError(done.stderr.decode())
        return done.stdout

    def helper(self, *arguments: object) -> bytes:
        return subprocess.check_output([f"{self.binary}-bench", *map(str, arguments)])

    def seconds(self, *arguments: object, repeats: int = 3) -> float:
        """The least time of several runs: noise only ever slows one down."""
        times = []
        for _ in range(repeats):
            start = time.perf_counter()
            self.run(*arguments)
            times.append(time.perf_counter() - start)
        return min(times)

    def in_turns(self, *commands: tuple[object, ...], rounds: int = 7) -> list[float]:
        """The least time of each command. Taking turns gives them all the same noise."""
        times = [[self.seconds(*command, repeats=1) for command in commands] for _ in range(rounds)]
        return [min(column) for column in zip(*times, strict=True)]

    def footprint(self, *arguments: object) -> str:
        """The time and peak memory of one run. GNU time keeps Python's own memory out of it."""
        command = ["time", "-f", "%e %M", str(self.binary), *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, check=True)
        seconds, kilobytes = done.stderr.split()[-2:]
        return f"{float(seconds):.1f} s, {int(kilobytes) / 1000:.0f} MB"

    def rate(self, model: Path, *flags: object, horizon: int = 2000, seconds: float = 0.6) -> float:
        """Scenario-steps a second, in a run of about this length."""
        command = ("verify", model, "--horizon", horizon, *flags, "--scenarios")
        count = 256
        while (taken := self.seconds(*command, count, repeats=1)) < seconds / 4:
            count *= 3
        count = max(2, round(count * seconds / taken / 128)) * 128
        return count * horizon / self.seconds(*command, count)

    def save(self, name: str, model: Model) -> Path:
        path = self.scratch / f"{name}.json"
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(model))
        return path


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


def multiply_adds(model: Model) -> int:
    """Those of one step's matrix products."""
    gates = sum(4 * int(np.size(layer["W_f"]) + np.size(layer["U_f"])) for layer in model["layers"])
    return gates + sum(int(np.size(dense["weight"])) for dense in model["head"])


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    row(*cells)
    row(*["---"] * len(cells))
