"""lstmcert beside its peers, on random models and on those in BENCH_MODELS."""

import json
import time
from collections.abc import Callable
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
    header,
    median_rates,
    multiply_adds,
    random_model,
    row,
)
from peers import PEERS, Peer

BATCHES = (64, 256, 1024, 4096)
# A peer may take its scenarios in shorter pieces, which stay in the cache.
LENGTHS = (50, 200, HORIZON)
# The most multiply-adds in one call: more gains nothing, and takes gigabytes.
LARGEST_CALL = 1.5e10
ROUNDS = 7
SECONDS = 1.5

# Runs a peer for some seconds, and returns its scenario-steps a second.
Setup = Callable[[float], float]


def setup(peer: Peer, block: np.ndarray, workers: int) -> Setup:
    """Each of `workers` threads has a copy of `block`, and runs it again and again."""
    prepare, peaks = peer
    copies = [prepare(block) for _ in range(workers)]
    peaks(copies[0])

    def keep_running(seconds: float, inputs: object) -> float:
        start, calls = time.perf_counter(), 0
        while (taken := time.perf_counter() - start) < seconds:
            peaks(inputs)
            calls += 1
        return calls * block.shape[0] * block.shape[1] / taken

    def rate(seconds: float) -> float:
        with ThreadPoolExecutor(workers) as pool:
            return sum(pool.map(partial(keep_running, seconds), copies))

    return rate


def best_setup(
    make_peer: Callable[[Model, int], Peer], model: Model, inputs: np.ndarray, radius: float
) -> Setup:
    """The peer's best size of block, with its own threads or with a block on each core."""
    setups = []
    for threads, workers in ((CORES, 1), (1, CORES)):
        peer = prepare, peaks = make_peer(model, threads)
        found = peaks(prepare(inputs[: BATCHES[0]])).max()
        assert abs(found / radius - 1) < 1e-4, f"A peer gives {found}, lstmcert {radius}"
        setups += [
            setup(peer, inputs[:batch, :length], workers)
            for batch, length in product(BATCHES, LENGTHS)
            if batch * length * multiply_adds(model) <= LARGEST_CALL
        ]
    for kept, rounds in ((4, 2), (1, 7)):
        rates = median_rates((partial(each, 0.05) for each in setups), rounds)
        setups = [setups[at] for at in np.argsort(rates)[-kept:]]
    return setups[0]


def race(bench: Bench, path: Path) -> dict[str, float]:
    model = json.loads(path.read_text())
    raw = np.frombuffer(bench.helper("inputs", path, BATCHES[-1], HORIZON), np.float32)
    inputs = raw.reshape(BATCHES[-1], HORIZON, -1).copy()
    same = bench.measure("verify", path, "--scenarios", BATCHES[0], "--initial", 0)
    radius = same.result["certificates"][0]["radius"]
    peers = [partial(best_setup(peer, model, inputs, radius), SECONDS) for peer in PEERS.values()]
    # At least the default number of scenarios, as a user would run.
    ours = bench.timer(path, seconds=SECONDS, least=1375)
    return dict(zip([*PEERS, "lstmcert"], median_rates([*peers, ours], ROUNDS), strict=True))


def plot(results: dict[str, dict[str, float]], path: Path) -> None:
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(9, 3.6), layout="constrained")
    colours = ("#d5d9df", "#b0b7c2", "#8a93a0", "#566070", "#1757a6")
    for at, (name, colour) in enumerate(zip([*PEERS, "lstmcert"], colours, strict=True)):
        rates = [rates[name] / 1e6 for rates in results.values()]
        bars = axes.bar(np.arange(len(results)) + 0.17 * at, rates, 0.17, label=name, color=colour)
    axes.bar_label(bars, [f"{lead(rates):.1f}×" for rates in results.values()])
    axes.set_xticks(np.arange(len(results)) + 0.34, [name.replace("_", "\n") for name in results])
    axes.set(yscale="log", ylabel="million scenario-steps a second")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, ncols=5, fontsize=9)
    axes.margins(y=0.2)
    figure.savefig(path, metadata={"Date": None})


def lead(rates: dict[str, float]) -> float:
    return rates["lstmcert"] / max(rates[name] for name in PEERS)


def main(bench: Bench) -> None:
    paths = [bench.save(f"{cells} cells", random_model(cells)) for cells in (5, 16, 64, 128, 256)]
    paths += bench.users_models()
    peak = CORES * bench.fma_peak()
    title = f"Million scenario-steps a second on {CORES} cores; FMA peak {peak / 1e9:.0f} G/s"
    header(title, "model", *PEERS, "lstmcert", "times the best peer", "share of the FMA peak")
    results = {}
    for path in paths:
        rates = results[path.stem] = race(bench, path)
        share = rates["lstmcert"] * multiply_adds(json.loads(path.read_text())) / peak
        row(
            path.stem,
            *(f"{rate / 1e6:.3g}" for rate in rates.values()),
            f"{lead(rates):.1f}",
            f"{share:.0%}",
        )
    plot(results, bench.binary.parent / "performance.svg")
    print(f"\nThe plot is {bench.binary.parent / 'performance.svg'}")
