"""Measures `lstmcert train` on the pH reactor: accuracy over seeds, time, memory and scaling.

Usage: python3 bench/training.py target/release/lstmcert [--seeds 10] [--accuracy-only]
"""

import argparse
import csv
import json
import math
import os
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

WASHOUT = 50


@dataclass
class Run:
    """One whole process."""

    result: dict[str, Any]
    seconds: float
    megabytes: float


@dataclass
class Lab:
    """A binary, and a folder for its pH records and its model."""

    binary: Path
    folder: Path

    def run(self, arguments: str) -> bytes:
        return subprocess.check_output([self.binary, *arguments.split()], cwd=self.folder)

    def record(self, seed: int, samples: int = 4400) -> None:
        """Writes `paper`'s training and validation records, and the latter without noise."""
        self.run(f"generate ph --samples {samples} --hold 10:80 --seed {2 * seed} --out train.csv")
        validation = f"generate ph --samples 2250 --seed {2 * seed + 1}"
        self.run(f"{validation} --out validation.csv")
        self.run(f"{validation} --noise 0 --out clean.csv")

    def train(self, flags: str) -> Run:
        arguments = (
            "train train.csv --validation validation.csv --inputs q3 --outputs pH "
            f"--washout {WASHOUT} --out model.json --json {flags}"
        )
        began = time.perf_counter()
        with subprocess.Popen(
            [self.binary, *arguments.split()], cwd=self.folder, stdout=subprocess.PIPE
        ) as process:
            assert process.stdout is not None
            document = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status != 0:
            raise SystemExit(f"lstmcert {arguments} failed")
        return Run(json.loads(document), seconds, usage.ru_maxrss / 1024)

    def column(self, file: str, name: str) -> list[float]:
        with (self.folder / file).open() as table:
            return [float(row[name]) for row in csv.DictReader(table)]

    def fits(self) -> tuple[float, float]:
        """The model's FIT and centred FIT against the noise-free plant."""
        self.run("simulate model.json clean.csv --out predicted.csv")
        plant = self.column("clean.csv", "pH")[WASHOUT:]
        error = math.dist(plant, self.column("predicted.csv", "pH")[WASHOUT:])
        spread = statistics.pstdev(plant) * math.sqrt(len(plant))
        return 100 * (1 - error / math.hypot(*plant)), 100 * (1 - error / spread)

    def radius_gap(self) -> float:
        """The model's radius against the plant's after a burn-in: the worst gap, in percent."""
        sweep = "sweep model.json --amplitude 0.1:1:0.1 --burn-in 100 --reference ph --json"
        cases = json.loads(self.run(sweep))["certificates"]
        return max(100 * abs(case["radius"] / case["reference"]["radius"] - 1) for case in cases)


def accuracy(lab: Lab, seeds: int) -> None:
    print("5 cells, against the noise-free plant")
    print(f"{'seed':>8} {'FIT':>8} {'centred':>8} {'radius %':>8} {'seconds':>8}")
    rows = []
    for seed in range(seeds):
        lab.record(seed)
        seconds = lab.train(f"--seed {seed}").seconds
        rows.append((*lab.fits(), lab.radius_gap(), seconds))
        print(f"{seed:8}", *(f"{value:8.2f}" for value in rows[-1]), flush=True)
    for summary in (min, statistics.median, max):
        values = (summary(column) for column in zip(*rows, strict=True))
        print(f"{summary.__name__:>8}", *(f"{value:8.2f}" for value in values))


def scaling(lab: Lab) -> None:
    print("\n5 cells, one start, 20 iterations")
    for samples in (4400, 17_600, 70_400):
        lab.record(0, samples)
        run = lab.train("--starts 1 --iterations 20")
        each = 1e6 * run.seconds / samples / run.result["iterations"]
        print(f"{samples:8} samples: {run.seconds:.2f} s, {each:.2f} us a sample a step")


def wide(lab: Lab) -> None:
    lab.record(0)
    run = lab.train("--cells 16")
    print(f"\n16 cells: {run.seconds:.1f} s, {run.megabytes:.0f} MB", end=", ")
    print(f"centred FIT {lab.fits()[1]:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--accuracy-only", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(arguments.binary.resolve(), Path(folder))
        accuracy(lab, arguments.seeds)
        if not arguments.accuracy_only:
            scaling(lab)
            wide(lab)


if __name__ == "__main__":
    main()
