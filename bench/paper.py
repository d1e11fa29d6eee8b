"""The figure `docs/paper.svg`, from `lstmcert paper`."""

import json
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from harness import Bench


def plot(bounds: list[dict[str, Any]], path: Path) -> None:
    def curve(key: str) -> tuple[list[float], list[float]]:
        return [bound["amplitude"] for bound in bounds], [bound[key] for bound in bounds]

    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(7, 3.4), layout="constrained")
    axes.plot(*curve("plant"), color="#e07b00", linewidth=6, alpha=0.6, label="plant")
    axes.plot(*curve("lstm"), "o-", color="#1757a6", label="model, from random states")
    axes.plot(*curve("lstm_after_burn_in"), ".-", color="#1c2330", label="model, after a burn-in")
    axes.plot(*curve("proven"), "--", color="#8a93a0", label="proven for any input")
    axes.set(xlabel="input amplitude", ylabel="radius of the normalised pH", ylim=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, ncols=2, loc="upper left")
    figure.savefig(path, metadata={"Date": None})


def main(bench: Bench) -> None:
    path = bench.binary.parent / "paper.svg"
    plot(json.loads(bench.run("paper", "--out", bench.scratch, "--json"))["bounds"], path)
    print(f"\nThe paper's figure is {path}")
