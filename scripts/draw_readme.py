"""Draws the README's picture. Run it from the root of the checkout, with lstmcert on the PATH."""

import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

LIMITS = (5, 10)
HOURS_A_STEP = 10 / 3600


def worst_run(flags: str) -> NDArray[np.void]:
    with tempfile.TemporaryDirectory() as folder:
        witness = Path(folder) / "witness.csv"
        command = f"lstmcert verify examples/ph.json {flags} --witness".split()
        subprocess.run([*command, witness], check=True, capture_output=True)
        return np.genfromtxt(witness, delimiter=",", names=True)


def main() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lstmcert"})
    figure, axes = plt.subplots(figsize=(8, 2.6), layout="constrained")
    worst = worst_run(f"--safe pH={LIMITS[0]}:{LIMITS[1]}")["pH"]
    hours = HOURS_A_STEP * np.arange(len(worst))
    for seed in range(1, 13):
        ph = worst_run(f"--scenarios 1 --seed {seed}")["pH"]
        label = "the model under random inputs" if seed == 1 else None
        axes.plot(hours, ph, color="0.75", linewidth=0.7, label=label)
    axes.plot(hours, worst, color="tab:blue", label="the worst of 1375 such runs")
    axes.hlines(LIMITS, 0, hours[-1], color="tab:red", linestyle="dashed", label="safe limits")
    axes.set(xlabel="hours", ylabel="pH", xlim=(0, hours[-1]), ylim=(4.7, 10.3))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig("docs/scenarios.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
