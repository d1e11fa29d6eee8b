"""Systems from dictionaries, with functions and python-control's systems for blocks."""

import pickle
import tomllib
from pathlib import Path
from typing import Any

import control
import numpy as np
import pandas as pd
import pytest
from support import PH, ROOT

import lstmcert

LOOP = ROOT / "examples" / "ph_loop.toml"
QUICK: Any = {"epsilon": 0.2, "beta": 0.01, "horizon": 130, "precision": "f64"}
U = np.random.default_rng(0).uniform(-1, 1, 40)
DRIVEN = {"sample_time": 0.1, "horizon": 40, "inputs": {"u": {"range": (-1, 1)}}}


def pi(u: Any, integral: Any) -> tuple[Any, Any]:
    free, gain = 15.6 + 0.8 * u + integral, 0.015 * 10 * u
    winds_up = ((free > 16.6) & (gain > 0)) | ((free < 13) & (gain < 0))
    return np.clip(free, 13, 16.6), np.where(winds_up, integral, integral + gain)


def example() -> dict[str, Any]:
    loop = tomllib.loads(LOOP.read_text())
    loop["networks"]["reactor"] |= {"file": None, "model": lstmcert.load(PH)}
    return loop


def with_block(f: Any, **keys: Any) -> lstmcert.System:
    block = {"function": f, "inputs": ["u"], "outputs": ["y"], **keys}
    return lstmcert.from_dict(DRIVEN | {"functions": {"block": block}})


def numbers(certificate: Any) -> list[float]:
    ranges = sorted([*certificate.range, *certificate.measures], key=lambda it: it.name)
    ends = [end for it in ranges for end in (it.low, it.high)]
    return [certificate.radius, *ends, *(it.robustness for it in certificate.requirements)]


def test_a_dictionary_gives_the_certificate_of_its_file_and_is_stored() -> None:
    found = lstmcert.verify(lstmcert.from_dict(example()), out="loop.h5", **QUICK)
    assert numbers(found) == numbers(lstmcert.verify(LOOP, **QUICK))
    assert lstmcert.audit("loop.h5").passed


def test_a_pi_controller_as_a_function_gives_the_certificate_of_pid() -> None:
    loop = example()
    error = loop.pop("pid")["command"]["error"]
    block = {"function": pi, "inputs": [error], "outputs": ["command"], "state": [0]}
    system = pickle.loads(pickle.dumps(lstmcert.from_dict(loop | {"functions": {"pi": block}})))
    for design in ({}, {"gain": 1.02}):
        found, expected = (lstmcert.verify(it, set=design, **QUICK) for it in (system, LOOP))
        assert found.verdict == expected.verdict
        np.testing.assert_allclose(numbers(found), numbers(expected), atol=1e-9)
    witness = pickle.loads(pickle.dumps(found)).witness_run()
    witness.to_csv("run.csv")
    run = system.simulate("run.csv")
    np.testing.assert_array_equal(run[system.outputs[1].name], witness.outputs[:, 1])
    with pytest.raises(ValueError, match="a function has none"):
        lstmcert.verify(system, out="loop.h5", **QUICK)


def test_a_block_runs_at_every_nth_step_and_holds_its_outputs() -> None:
    system = with_block(lambda u, total: (total + u, total + u), state=1, every=4)
    expected = (1 + U[::4].cumsum()).repeat(4)
    np.testing.assert_allclose(system.simulate(pd.DataFrame({"u": U}))["y"], expected)


@pytest.mark.parametrize(
    ("f", "keys", "cause"),
    [
        (lambda u: u.T, {}, "a row for each scenario"),
        (lambda u: u * np.nan, {}, "NaN in its outputs"),
        (lambda u, state: u, {"state": [0]}, r"\(outputs, next state\)"),
        (lambda u, state: (u, state + np.inf), {"state": [0]}, "infinite value in its next state"),
        (lambda u: np.random.default_rng().normal(u), {}, "each time that it is called"),
        (lambda u: u - u.mean(), {}, "beside other sequences"),
    ],
)
def test_a_block_gets_the_checks_of_a_function(f: Any, keys: Any, cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        lstmcert.verify(with_block(f, **keys), epsilon=0.2)


def test_an_exception_in_a_block_reaches_the_caller() -> None:
    system = with_block(lambda u: 1 // 0)
    with pytest.raises(ZeroDivisionError):
        lstmcert.verify(system, epsilon=0.2)
    with pytest.raises(ZeroDivisionError):
        system.simulate(pd.DataFrame({"u": U}))


def test_a_file_never_runs_code() -> None:
    Path("loop.toml").write_text(LOOP.read_text() + "[functions.f]\nfunction = 'print'\n")
    Path("ph.json").symlink_to(PH)
    with pytest.raises(ValueError, match="never runs code"):
        lstmcert.load("loop.toml")


@pytest.mark.parametrize(
    "plant",
    [
        control.tf([1, 2], [1, 3, 5]),
        control.tf([1, 0], [1, -0.5], 0.1),
        control.ss([[0.5]], [[1]], [[2]], [[1]], True),
        control.ss([[-1, 2], [0, -3]], [[0], [1]], [[1, 0], [1, 1]], [[0], [0.5]]),
        control.tf([[[1]], [[2, 1]]], [[[1, 1]], [[1, 4]]]),
    ],
)
def test_a_linear_system_of_python_control_gives_its_own_response(plant: Any) -> None:
    names = [f"y{row}" for row in range(plant.noutputs)]
    block = {"system": plant, "input": "u", "outputs": names}
    run = lstmcert.from_dict(DRIVEN | {"linear": {"p": block}}).simulate(pd.DataFrame({"u": U}))
    for row, name in enumerate(names):
        own = plant[row, 0] if plant.isdtime(strict=True) else control.c2d(plant[row, 0], 0.1)
        np.testing.assert_allclose(run[name], control.forced_response(own, U=U).outputs, atol=1e-10)


def test_a_static_gain_is_taken_and_another_sample_time_is_refused() -> None:
    def system(plant: Any) -> lstmcert.System:
        return lstmcert.from_dict(DRIVEN | {"linear": {"y": {"system": plant, "input": "u"}}})

    for gain in (control.tf(3, 2), control.ss([], [], [], 1.5)):
        np.testing.assert_allclose(system(gain).simulate(pd.DataFrame({"u": U}))["y"], 1.5 * U)
    with pytest.raises(ValueError, match=r"steps every 0\.2 s"):
        system(control.tf([1], [1, -0.5], 0.2))
