"""How often `falsify` finds a violation within a budget of runs, beside uniform sampling.

BENCH_CORPUS names a folder that has `matlab/phi3.mat` and `matlab/phi5.mat`, which are networks of
ARCH-COMP's falsification track, and `systems/pendulum.toml`. They are other people's files.
"""

import json
import os
from pathlib import Path
from statistics import median
from typing import Any

from harness import ROOT, Bench, header, row

SEEDS = range(30)
# For each network: its inputs, its outputs, its requirement, and the successes in 30 trials of the
# best of Breach's methods, as the problems' authors published them.
PROBLEMS = {
    "phi3": (["u1", "u2"], ["y1"], "eventually[6,12](y1 > 10) implies always[18,24](y1 > -10)", 6),
    "phi5": (
        ["u1"],
        ["y1", "y2"],
        "always[0,17](eventually[0,2](not always[0,1](y1 >= 9) or always[1,5](y2 >= 9)))",
        22,
    ),
}


def system(network: Path, inputs: list[str], outputs: list[str], requirement: str) -> str:
    """The system file of a problem. Each input is a level from 0 to 1 that changes three times."""
    levels = [f"{name} = {{ range = [0, 1], at = [0, 6, 12, 18] }}" for name in inputs]
    lines = [
        "sample_time = 1",
        "horizon = 25",
        "[inputs]",
        *levels,
        "[networks.plant]",
        f"file = {json.dumps(str(network))}",
        f"inputs = {json.dumps(inputs)}",
        f"outputs = {json.dumps(outputs)}",
        "window = 0",
        "[requirements]",
        f"phi = {json.dumps(requirement)}",
    ]
    return "\n".join(lines)


def trials(bench: Bench, *command: object) -> list[Any]:
    return [json.loads(bench.run(*command, "--seed", seed, "--json")) for seed in SEEDS]


def compare(bench: Bench, path: Path, runs: int, published: object) -> None:
    needed = [it["runs"] for it in trials(bench, "falsify", path, "--runs", runs) if it["found"]]
    sampled = trials(bench, "verify", path, "--scenarios", runs, "--verdict-only")
    uniform = sum(it["certificates"][0]["verdict"] == "unsafe" for it in sampled)
    row(path.stem, runs, len(needed), median(needed) if needed else "-", published, uniform)


def main(bench: Bench) -> None:
    corpus = Path(os.environ.get("BENCH_CORPUS", ROOT.parent / "shared" / "corpus")).resolve()
    if not corpus.is_dir():
        print("\nThe falsification problems are left out: BENCH_CORPUS names no folder.")
        return
    title = f"Successes in {len(SEEDS)} seeds"
    header(title, "Problem", "Budget", "`falsify`", "Its median runs", "Breach", "Uniform sampling")
    for name, (inputs, outputs, requirement, published) in PROBLEMS.items():
        path = bench.scratch / f"{name}.toml"
        path.write_text(system(corpus / "matlab" / f"{name}.mat", inputs, outputs, requirement))
        compare(bench, path, 1000, published)
    compare(bench, corpus / "systems" / "pendulum.toml", 100, "-")
