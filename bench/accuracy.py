"""How well the trained pH model matches the plant, over ten seeds."""

import math
import statistics

from harness import Bench, header, row
from reactor import WASHOUT, column, record, train

SEEDS = 10


def fits(bench: Bench) -> tuple[float, float]:
    """The model's FIT and centred FIT against the noise-free plant."""
    bench.run("simulate", "model.json", "clean.csv", "--out", "predicted.csv")
    plant = column(bench, "clean.csv", "pH")[WASHOUT:]
    error = math.dist(plant, column(bench, "predicted.csv", "pH")[WASHOUT:])
    spread = statistics.pstdev(plant) * math.sqrt(len(plant))
    return 100 * (1 - error / math.hypot(*plant)), 100 * (1 - error / spread)


def radius_gap(bench: Bench) -> float:
    """The model's radius against the plant's after a burn-in: the worst gap, in percent."""
    flags = ("--amplitude", "0.1:1:0.1", "--burn-in", 100, "--reference", "ph")
    cases = bench.measure("sweep", "model.json", *flags).result["certificates"]
    return max(100 * abs(case["radius"] / case["reference"]["radius"] - 1) for case in cases)


def main(bench: Bench) -> None:
    header("Five cells against the plant", "seed", "FIT", "centred FIT", "radius gap, %", "seconds")
    rows = []
    for seed in range(SEEDS):
        record(bench, seed)
        seconds = train(bench, "--seed", seed).seconds
        rows.append((*fits(bench), radius_gap(bench), seconds))
        row(seed, *(f"{value:.2f}" for value in rows[-1]))
    for summary in (min, statistics.median, max):
        row(summary.__name__, *(f"{summary(values):.2f}" for values in zip(*rows, strict=True)))
