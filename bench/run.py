"""Usage: run.py LSTMCERT [PART...]. Prints the tables of docs/performance.md."""

import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import EXAMPLE, Bench

MODULES = ("race", "kernels", "sweeps", "paper")
SCRIPTS = {"training": [], "ipopt": [], "bracket": [str(EXAMPLE)]}


def main() -> None:
    binary = Path(sys.argv[1]).resolve()
    for part in sys.argv[2:] or [*MODULES, *SCRIPTS]:
        if part in MODULES:
            with tempfile.TemporaryDirectory() as scratch:
                importlib.import_module(part).main(Bench(binary, Path(scratch)))
        elif part in SCRIPTS:
            script = Path(__file__).with_name(f"{part}.py")
            subprocess.run([sys.executable, script, binary, *SCRIPTS[part]], check=True)
        else:
            sys.exit(f"The parts are: {', '.join([*MODULES, *SCRIPTS])}")


if __name__ == "__main__":
    main()
