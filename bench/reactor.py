"""Training on the pH reactor's records, as `lstmcert paper` does."""

import csv

from harness import Bench, Run

WASHOUT = 50


def record(bench: Bench, seed: int, samples: int = 4400) -> None:
    """Writes the training and validation records, and the latter without noise."""
    training = ("generate", "ph", "--samples", samples, "--hold", "10:80", "--seed", 2 * seed)
    validation = ("generate", "ph", "--samples", 2250, "--seed", 2 * seed + 1)
    bench.run(*training, "--out", "train.csv")
    bench.run(*validation, "--out", "validation.csv")
    bench.run(*validation, "--noise", 0, "--out", "clean.csv")


def train(bench: Bench, *flags: object) -> Run:
    """Writes model.json."""
    data = ("train.csv", "--validation", "validation.csv", "--inputs", "q3", "--outputs", "pH")
    return bench.measure("train", *data, "--washout", WASHOUT, "--out", "model.json", *flags)


def column(bench: Bench, file: str, name: str) -> list[float]:
    with (bench.scratch / file).open() as table:
        return [float(row[name]) for row in csv.DictReader(table)]
