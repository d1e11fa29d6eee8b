"""The manual's Python, and our files in the libraries that users open them with."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import pytest
import torch
from support import PH, ROOT

import lstmcert


def run(page: str) -> dict[str, Any]:
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)
    assert examples
    names: dict[str, Any] = {}
    for example in examples:
        exec(compile(example, page, "exec"), names)
    return names


def pages_with_python() -> list[str]:
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    names = [str(page.relative_to(ROOT)) for page in pages if "```python" in page.read_text()]
    # That page reads a result file, which a test of its own makes first.
    return [name for name in names if name != "docs/results.md"]


@pytest.mark.filterwarnings("default::lstmcert.LstmcertWarning")
@pytest.mark.parametrize("page", pages_with_python())
def test_the_examples_run(page: str, monkeypatch: pytest.MonkeyPatch) -> None:
    Path("examples").symlink_to(ROOT / "examples")
    monkeypatch.syspath_prepend(Path.cwd())
    torch.manual_seed(0)
    run(page)


def test_the_h5py_lines_read_a_sweep() -> None:
    grid: Any = {"epsilon": [0.1, 0.01], "beta": [1e-3, 1e-6], "amplitude": [0.2, 0.6, 1]}
    results = lstmcert.sweep(PH, safe={"pH": (5, 10)}, out="sweep.h5", **grid)
    read = run("docs/results.md")
    assert list(read["names"]) == [PH]
    assert list(read["amplitude"]) == [0.2, 0.6, 1]
    assert list(read["epsilon"]) == [0.1, 0.1, 0.01, 0.01]
    assert read["radius"].shape == (1, 3, 4) and read["safe"].all()
    assert list(read["radius"].flat) == [cell.radius for cell in results]


def test_onnx_runtime_agrees_with_simulate() -> None:
    model = lstmcert.load(PH)
    model.save("model.onnx")
    flow = np.random.default_rng(0).uniform(12.5, 17, (1, 10, 1)).repeat(30, axis=1)
    session = onnxruntime.InferenceSession("model.onnx")
    found = session.run(None, {session.get_inputs()[0].name: flow.astype(np.float32)})[0]
    np.testing.assert_allclose(found, model.simulate(flow), rtol=1e-5)
