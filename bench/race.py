"""lstmcert beside its peers, on random models and on those in BENCH_MODELS."""

import json
import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from harness import (
    CORES,
    HORIZON,
    Bench,
    Model,
    clock,
    header,
    median_rates,
    multiply_adds,
    random_model,
    row,
)
from peers import PEERS, Maker, Peer

BATCHES = (64, 256, 1024, 4096)
# A peer may take its scenarios in shorter pieces, which stay in the cache.
LENGTHS = (50, 200, HORIZON)
# The most multiply-adds in one call: more gains nothing, and takes gigabytes.
LARGEST_CALL = 1.5e10
ROUNDS = 7
SECONDS = 0.5
# A run in which starting, reading the model and replay count for little, as for the peers.
LONG_SECONDS = 3.0
CELLS = os.environ.get("BENCH_CELLS", "5 16 64 128 256").split()

# Runs a peer for some seconds, and returns its scenario-steps a second.
Setup = Callable[[float], float]


def setup(peer: Peer, block: np.ndarray, workers: int) -> Setup:
    """Each of `workers` threads has a copy of `block`, and runs it again and again."""
    prepare, peaks = peer
    copies = [prepare(block) for _ in range(workers)]
    peaks(copies[0])

    def keep_running(seconds: float, inputs: object) -> float:
        start, calls = clock(), 0
        while (taken := clock() - start) < seconds:
            peaks(inputs)
            calls += 1
        return calls * block.shape[0] * block.shape[1] / taken

    def rate(seconds: float) -> float:
        with ThreadPoolExecutor(workers) as pool:
            return sum(pool.map(partial(keep_running, seconds), copies))

    return rate


def best_setup(forms: list[Maker], model: Model, inputs: np.ndarray, radius: float) -> Setup:
    """The peer's best form and size of block, with its own threads or with a block on each core."""
    setups = []
    for make_peer, (threads, workers) in product(forms, sorted({(CORES, 1), (1, CORES)})):
        peer = prepare, peaks = make_peer(model, threads)
        found = peaks(prepare(inputs[: BATCHES[0]])).max()
        assert abs(found / radius - 1) < 1e-4, f"A peer gives {found}, lstmcert {radius}"
        setups += [
            setup(peer, inputs[:batch, :length], workers)
            for batch, length in product(BATCHES, LENGTHS)
            if batch * length * multiply_adds(model) <= LARGEST_CALL
        ]
    for kept, rounds in ((4, 2), (1, 5)):
        rates = median_rates((partial(each, 0.05) for each in setups), rounds)
        setups = [setups[at] for at in np.argsort(rates)[-kept:]]
    return setups[0]


def race(bench: Bench, path: Path) -> Iterator[tuple[str, dict[str, float]]]:
    """The rows of one model: a name, each contender's rate, and the rate at the FMA peak."""
    model = json.loads(path.read_text())
    raw = np.frombuffer(bench.helper("inputs", path, BATCHES[-1], HORIZON), np.float32)
    inputs = raw.reshape(BATCHES[-1], HORIZON, -1).copy()
    same = bench.measure("verify", path, "--scenarios", BATCHES[0], "--initial", 0)
    radius = same.result["certificates"][0]["radius"]
    peers = [partial(best_setup(peer, model, inputs, radius), SECONDS) for peer in PEERS.values()]
    verified = bench.measure("verify", path).result["certificates"][0]
    rows: dict[str, tuple[str, ...]] = {path.stem: ()}
    if "redone" in verified["arithmetic"]:
        rows = {f"{path.stem}, f64": (), f"{path.stem}, f32": ("--precision", "f32")}
    # At least the default number of scenarios, as a user would run.
    ours = [
        bench.timer(path, *flags, seconds=seconds, least=1375)
        for flags, seconds in product(rows.values(), (SECONDS, LONG_SECONDS))
    ]
    peak, *rates = median_rates([bench.fma_peak, *peers, *ours], ROUNDS)
    others = dict(zip(PEERS, rates, strict=False)) | {"peak": CORES * peak / multiply_adds(model)}
    own = rates[len(PEERS) :]
    for name, rate, long in zip(rows, own[::2], own[1::2], strict=True):
        yield name, others | {"lstmcert": rate, "long": long}


def plot(results: dict[str, dict[str, float]], path: Path) -> None:
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(9, 3.6), layout="constrained")
    colours = ("#d5d9df", "#b0b7c2", "#8a93a0", "#566070", "#1757a6")
    for at, (name, colour) in enumerate(zip([*PEERS, "lstmcert"], colours, strict=True)):
        rates = [rates[name] / 1e6 for rates in results.values()]
        axes.bar(np.arange(len(results)) + 0.17 * at, rates, 0.17, label=name, color=colour)
    for at, found in enumerate(results.values()):
        tallest = max(found[name] for name in [*PEERS, "lstmcert"]) / 1e6
        axes.text(at + 0.68, 1.1 * tallest, f"{lead(found):.1f}×", ha="center")
    labels = [re.sub("_[^,]*", "", name).replace(", ", ",\n") for name in results]
    axes.set_xticks(np.arange(len(results)) + 0.34, labels)
    axes.set(yscale="log", ylabel="million scenario-steps a second")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, ncols=5, fontsize=9)
    axes.margins(y=0.2)
    figure.savefig(path, metadata={"Date": None})


def lead(rates: dict[str, float], run: str = "lstmcert") -> float:
    return rates[run] / max(rates[name] for name in PEERS)


def main(bench: Bench) -> None:
    paths = [bench.save(f"{cells} cells", random_model(int(cells))) for cells in CELLS]
    paths += bench.users_models()
    names = [*PEERS, "lstmcert"]
    title = f"Million scenario-steps a second (cores: {CORES})"
    header(title, "model", *names, "times the best peer", "in a long run", "share of the FMA peak")
    results = {}
    for model, rates in (found for path in paths for found in race(bench, path)):
        results[model] = rates
        cells = (f"{rates[name] / 1e6:.3g}" for name in names)
        leads = (f"{lead(rates, run):.1f}" for run in ("lstmcert", "long"))
        row(model, *cells, *leads, f"{rates['lstmcert'] / rates['peak']:.0%}")
    plot(results, bench.binary.parent / "performance.svg")
    print(f"\nThe plot is {bench.binary.parent / 'performance.svg'}")
