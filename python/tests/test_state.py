"""A model's state: in Python, in CasADi, in a one-step ONNX graph, and inside a controller."""

import io
import json
import runpy
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import pandas as pd
import pytest
from support import PH, ROOT, command

import lstmcert

FIXTURES = ROOT / "formats" / "tests" / "fixtures"
# Between them: every cell, both resets, hard sigmoids, other squashes, a front, a skip and a start.
NETWORKS = [
    PH,
    *(str(FIXTURES / "onnx" / f"{name}.onnx") for name in ("learned", "mixed", "relu", "skip")),
    *(str(FIXTURES / "keras2" / name) for name in ("hard.h5", "bent.keras", "cells.h5")),
]


def stream(path: str) -> tuple[lstmcert.Model, np.ndarray]:
    """The model as a stream, and a batch of input sequences over its range."""
    model = lstmcert.load(path, window=0)
    _, center, scale = zip(*model.inputs, strict=True)
    return model, center + scale * np.random.default_rng(0).uniform(-1, 1, (3, 20, len(center)))


def stepped(step: Callable[[Any, Any], Any], state: Any, u: np.ndarray) -> np.ndarray:
    outputs = []
    for row in u.swapaxes(0, 1):
        y, state = step(state, row)
        outputs.append(y)
    return np.stack(outputs, axis=1)


@pytest.mark.parametrize("path", NETWORKS)
def test_steps_in_python_casadi_and_onnx_runtime_agree_with_simulate(path: str) -> None:
    model, u = stream(path)
    expected = model.simulate(u)
    size = abs(expected).max()
    np.testing.assert_array_equal(stepped(model.step, model.start_state, u), expected)

    function = model.to_casadi()
    starts = np.tile(model.start_state, (len(u), 1))
    found = stepped(lambda x, u: [it.full().T for it in function(x.T, u.T)], starts, u)
    np.testing.assert_allclose(found, expected, atol=1e-12 * size)

    command("export", path, "--window", "0", "--stateful", "--out", "step.onnx")
    model.save("saved.onnx", stateful=True)
    assert Path("saved.onnx").read_bytes() == Path("step.onnx").read_bytes()
    session = onnxruntime.InferenceSession("step.onnx")
    start = json.loads(session.get_modelmeta().custom_metadata_map["start_state"])
    found = stepped(
        lambda x, u: session.run(["y", "next_state"], {"state": x, "u": u}),
        np.tile(start, (len(u), 1)).astype(np.float32),
        u.astype(np.float32),
    )
    np.testing.assert_allclose(found, expected, atol=1e-5 * size)


@pytest.mark.parametrize("path", NETWORKS)
def test_the_linearisation_is_casadis_jacobian(path: str) -> None:
    model, u = stream(path)
    state = np.random.default_rng(1).uniform(-0.5, 0.5, model.state_size)
    wanted = ["jac:next_state:state", "jac:next_state:u", "jac:y:state", "jac:y:u"]
    jacobians = model.to_casadi().factory("jacobians", ["state", "u"], wanted)(state, u[0, 0])
    for found, expected in zip(model.linearise(state, u[0, 0]), jacobians, strict=True):
        np.testing.assert_allclose(found, expected.full(), atol=1e-10)


def test_the_gain_at_an_equilibrium_is_the_slope_of_the_steady_state_curve() -> None:
    model = lstmcert.load(PH)
    state = model.equilibrium(15.0)
    y, following = model.step(state, 15.0)
    np.testing.assert_allclose(following, state, atol=1e-12)
    below, at, above = (model.simulate(np.full(3000, flow))[-1] for flow in (14.999, 15, 15.001))
    np.testing.assert_allclose(y, at, atol=1e-9)
    a, b, c, d = model.linearise(state, 15.0)
    gain = c @ np.linalg.solve(np.eye(len(a)) - a, b) + d
    np.testing.assert_allclose(gain[0], (above - below) / 0.002, rtol=1e-5)


def test_an_estimated_state_predicts_on_and_is_that_of_the_command() -> None:
    model = lstmcert.load(PH)
    u = np.repeat([13.0, 14.5, 16.0], 8)
    y = model.simulate(u, initial_state=model.equilibrium(16.8))
    log = pd.DataFrame({"q3": u, "pH": y[:, 0]})
    assert abs(model.simulate(u) - y)[10:].max() > 0.05

    state = model.estimate_state(log[:10], log[:10])
    np.testing.assert_allclose(model.simulate(u[10:], initial_state=state), y[10:], atol=2e-3)
    log.to_csv("log.csv", index=False)
    printed = json.loads(command("simulate", PH, "log.csv", "--warm-up", "10", "--json"))["rows"]
    start = model.estimate_state(u[:10], y[:10], at="start")
    np.testing.assert_array_equal(model.simulate(u, initial_state=start), printed)


def test_mistakes_are_named() -> None:
    model = lstmcert.load(PH)
    state = model.start_state
    mistakes: list[tuple[Callable[[], object], str]] = [
        (lambda: model.step(state[:3], 15), "state must hold 10 values"),
        (lambda: model.step(state, [15, 16]), "u must hold 1 values"),
        (lambda: model.step([state] * 3, [[15], [16]]), "3 states, but 2 inputs"),
        (lambda: model.linearise(state, np.nan), "not finite"),
        (lambda: model.estimate_state([15, 15], [7]), "2 rows of inputs, but 1 of outputs"),
        (lambda: model.estimate_state([15], [np.nan]), "no measurement"),
        (lambda: model.with_window(5).to_casadi(), "with_window"),
        (lambda: model.save("model.json", stateful=True), "onnx"),
    ]
    for mistake, cause in mistakes:
        with pytest.raises(ValueError, match=cause):
            mistake()


def test_casadi_is_needed_only_by_to_casadi() -> None:
    script = (
        "import sys; sys.modules['casadi'] = None; import lstmcert; "
        f"model = lstmcert.load({PH!r}); model.equilibrium(15); model.to_casadi()"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "to_casadi needs CasADi: pip install casadi" in ended.stderr


def test_the_example_controls_the_built_in_plant_and_certifies_the_loop() -> None:
    example = runpy.run_path(str(ROOT / "examples" / "mpc.py"))
    log = pd.read_csv(io.StringIO(command("generate", "ph", "--samples", "300", "--noise", "0")))
    reactor, ph = example["Reactors"](1), []
    for flow in log["q3"]:
        ph.append(reactor.ph()[0])
        reactor.advance(np.array([flow]))
    np.testing.assert_allclose(ph, log["pH"], atol=1e-5)

    loop, certificate = example["main"](True)
    assert certificate.verdict == "safe"
    reached = loop.simulate(np.repeat([6.6, 7.4], 40))[[39, 79], 0]
    np.testing.assert_allclose(reached, [6.6, 7.4], atol=0.02)
