"""lstmcert beside its peers. BENCH_MODELS may list more model files, separated by spaces."""

import json
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from harness import CORES, Bench, Model, header, multiply_adds, random_model, row
from peers import PEERS, Peer

BATCHES = (64, 256, 1024, 4096)


def best_rate(
    peer: Callable[[Model, int], Peer], model: Model, inputs: np.ndarray, radius: float
) -> float:
    """The peer's best over batch sizes, with its own threads or with a block on each core."""
    rates = []
    for threads, blocks in ((CORES, 1), (1, CORES)):
        prepare, peaks = peer(model, threads)
        found = peaks(prepare(inputs[: BATCHES[0]])).max()
        assert abs(found / radius - 1) < 1e-4, f"A peer gives {found}, lstmcert {radius}"
        for batch in (batch for batch in BATCHES if batch <= len(inputs)):
            work = [prepare(inputs[:batch]) for _ in range(blocks)]
            with ThreadPoolExecutor(blocks) as pool:
                # The first turn compiles and warms up; the best turn counts.
                for _ in range(3 if blocks == 1 else 5):
                    start = time.perf_counter()
                    list(pool.map(peaks, work))
                    rates.append(blocks * batch * inputs.shape[1] / (time.perf_counter() - start))
    return max(rates)


def race(bench: Bench, path: Path) -> dict[str, float]:
    model = json.loads(path.read_text())
    # Wide models get shorter scenarios, so that the peers' trials stay short and fit in memory.
    work = multiply_adds(model)
    horizon = 2000 if work < 2000 else 200 if work < 20_000 else 50
    count = BATCHES[-1] if work < 200 else BATCHES[-2]
    raw = np.frombuffer(bench.helper("inputs", path, count, horizon), np.float32)
    inputs = raw.reshape(count, horizon, -1).copy()
    same = ("--horizon", horizon, "--scenarios", BATCHES[0], "--initial", 0, "--json")
    radius = json.loads(bench.run("verify", path, *same))["certificates"][0]["radius"]
    rates = {name: best_rate(peer, model, inputs, radius) for name, peer in PEERS.items()}
    return rates | {"lstmcert": bench.rate(path, horizon=horizon, seconds=1.5)}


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
    for file in map(Path, os.environ.get("BENCH_MODELS", "").split()):
        paths.append(bench.scratch / f"{file.stem}.json")
        bench.run("import", file, "--out", paths[-1])
    peak = CORES * float(bench.helper("peak"))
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
