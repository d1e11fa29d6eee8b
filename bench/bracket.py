"""Measures how closely `lstmcert bracket` encloses the worst case, and at what cost.

Example: python3 bench/bracket.py target/release/lstmcert examples/ph.json
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

RADII = ["scenario", "found", "proven", "intervals"]
HEADER = ["model", *RADII, "proven/found", "wall s", "CPU s", "peak MB"]
# The unit of `ru_maxrss`.
BYTES = 1 if sys.platform == "darwin" else 1024


def measure(binary: Path, model: Path, flags: list[str]) -> list[str]:
    """Runs one bracket and returns its row of the table."""
    command = [str(binary.resolve()), "bracket", str(model), "--json", *flags]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        # Unlike `getrusage`, this gives the peak memory of this one child.
        _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    if status != 0:
        sys.exit(f"{' '.join(command)} failed")
    result = json.loads(output)
    ratio = result["proven"] / result["found"] if result["found"] else float("nan")
    return [
        model.name,
        *(f"{result[radius]:.4f}" for radius in RADII),
        f"{ratio:.3f}",
        f"{wall:.1f}",
        f"{usage.ru_utime + usage.ru_stime:.1f}",
        f"{usage.ru_maxrss * BYTES / 1e6:.0f}",
    ]


def print_row(cells: list[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the release build of lstmcert")
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--amplitude", default="1")
    parser.add_argument("--threads", default="2")
    parser.add_argument("--budget", help="in seconds [default: the command's own]")
    arguments = parser.parse_args()
    flags = ["--amplitude", arguments.amplitude, "--threads", arguments.threads]
    if arguments.budget is not None:
        flags += ["--budget", arguments.budget]

    print_row(HEADER)
    print_row(["---"] * len(HEADER))
    for model in arguments.models:
        print_row(measure(arguments.binary, model, flags))


if __name__ == "__main__":
    main()
