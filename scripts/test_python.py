"""Checks lstmcert's files in the Python libraries that users open them with."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

ROOT = Path(__file__).resolve().parent.parent
MODEL = str(ROOT / "examples" / "ph.json")


def lstmcert(*arguments: str) -> str:
    return subprocess.run(
        [sys.argv[1], *arguments], check=True, capture_output=True
    ).stdout.decode()


def the_manuals_h5py_lines_read_a_sweep() -> None:
    grid = ["--epsilon", "0.1,0.01", "--beta", "1e-3,1e-6", "--amplitude", "0.2,0.6,1"]
    printed = lstmcert("sweep", MODEL, *grid, "--safe", "pH=5:10", "--out", "sweep.h5", "--json")
    cells = json.loads(printed)["certificates"]
    (lines,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/results.md").read_text(), re.S)
    read: dict[str, Any] = {}
    exec(lines, read)
    assert list(read["names"]) == [MODEL]
    assert list(read["amplitude"]) == [0.2, 0.6, 1]
    assert list(read["epsilon"]) == [0.1, 0.1, 0.01, 0.01]
    assert read["radius"].shape == (1, 3, 4) and read["safe"].all()
    assert list(read["radius"].flat) == [cell["radius"] for cell in cells]


def onnx_runtime_agrees_with_simulate() -> None:
    lstmcert("generate", "ph", "--samples", "300", "--out", "data.csv")
    lstmcert("export", MODEL, "--out", "model.onnx")
    expected = np.loadtxt(lstmcert("simulate", MODEL, "data.csv").splitlines(), skiprows=1)
    flow = np.loadtxt("data.csv", delimiter=",", skiprows=1, usecols=1, dtype=np.float32)
    session = onnxruntime.InferenceSession("model.onnx")
    found = session.run(None, {session.get_inputs()[0].name: flow.reshape(1, -1, 1)})[0]
    np.testing.assert_allclose(found.ravel(), expected, rtol=1e-5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        the_manuals_h5py_lines_read_a_sweep()
        onnx_runtime_agrees_with_simulate()
    print("2 passed, 0 failed")
