"""Usage: run.py LSTMCERT [PART...]. Prints the tables of docs/."""

import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Bench

PARTS = """race kernels cliffs verdicts requirements sweeps fleets paper accuracy training ipopt
    bracket loops designs falsify""".split()


def main() -> None:
    binary, parts = Path(sys.argv[1]).resolve(), sys.argv[2:] or PARTS
    if not set(parts) <= set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}")
    if len(parts) == 1:
        with tempfile.TemporaryDirectory() as scratch:
            importlib.import_module(parts[0]).main(Bench(binary, Path(scratch)))
        return
    # A process each, so that no part inherits another's threads or memory.
    for part in parts:
        subprocess.run([sys.executable, __file__, binary, part], check=True)


if __name__ == "__main__":
    main()
