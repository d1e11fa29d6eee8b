"""Closed loops, against python-control, SciPy and a simulator of NumPy's alone."""

import pickle
from pathlib import Path
from typing import Any

import control
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from support import ROOT, printed

import lstmcert

STEP = 0.1
DRIVEN = f"sample_time = {STEP}\nhorizon = 80\n[inputs]\nu = {{ range = [-1, 1] }}\n"
U = np.random.default_rng(0).uniform(-1, 1, 80)


def system(text: str) -> Any:
    Path("system.toml").write_text(text)
    return lstmcert.load("system.toml")


@pytest.mark.parametrize("is_discrete", [False, True])
@pytest.mark.parametrize(
    ("numerator", "denominator"),
    [([2], [1, 0.5]), ([1, 3, 1], [2, 1, 0.8]), ([0, 1, -2], [4, 2, 1, 0]), ([3], [2])],
)
def test_a_transfer_function_is_that_of_python_control(
    numerator: list[float], denominator: list[float], is_discrete: bool
) -> None:
    block = f"input = 'u'\n{numerator = }\n{denominator = }\ndiscrete = {str(is_discrete).lower()}"
    found = system(f"{DRIVEN}[linear.y]\n{block}").simulate(pd.DataFrame({"u": U}))
    plant = control.ss(control.tf(numerator, denominator, STEP if is_discrete else 0))
    if plant.nstates and not is_discrete:
        plant = control.c2d(plant, STEP, "zoh")
    expected = control.forced_response(plant, U=U).outputs if plant.nstates else 1.5 * U
    np.testing.assert_allclose(found["y"], expected, atol=1e-11)


def test_a_stiff_state_space_with_several_channels_is_that_of_python_control() -> None:
    a = [[-4000, 1, 0], [0, -0.001, 30], [2, -30, -0.5]]
    b, c, d = [[4000, 0], [0, 1], [1, 2]], [[1, 0, 0], [0, 1, -1]], [[0, 0], [0.5, 0]]
    block = f"inputs = ['u', 'u^2']\noutputs = ['p', 'q']\nA = {a}\nB = {b}\nC = {c}\nD = {d}"
    found = system(f"{DRIVEN}[linear.block]\n{block}").simulate(pd.DataFrame({"u": U}))
    plant = control.c2d(control.ss(a, b, c, d), STEP, "zoh")
    expected = control.forced_response(plant, U=[U, U**2]).outputs
    np.testing.assert_allclose([found["p"], found["q"]], expected, atol=1e-11)


def test_a_pid_around_a_plant_is_the_feedback_of_python_control() -> None:
    pid = "[pid.force]\nerror = 'u - y'\nkp = 2\nki = 0.7\nkd = 0.4\nfilter = 0.15\n"
    plant = "[linear.y]\ninput = 'force'\nnumerator = [1]\ndenominator = [1, 2, 1]"
    found = system(DRIVEN + pid + plant).simulate(pd.DataFrame({"u": U}))
    z = control.tf([1, 0], [1], STEP)
    law = 2 + 0.7 * STEP / (z - 1) + 0.4 * (z - 1) / ((0.15 + STEP) * z - 0.15)
    held = control.c2d(control.tf([1], [1, 2, 1]), STEP, "zoh")
    # `diff` is 0 at step 0, so the controller gives there no kick, which a transfer function does.
    kick = 0.4 * U[0] / (0.15 + STEP) * (0.15 / (0.15 + STEP)) ** np.arange(len(U))
    expected = control.forced_response(control.feedback(law * held), U=U).outputs
    expected -= control.forced_response(control.feedback(held, law), U=kick).outputs
    np.testing.assert_allclose(found["y"], expected, atol=1e-9)


def test_the_integral_stops_only_while_it_would_wind_up() -> None:
    pid = "[pid.v]\nerror = 'u'\nkp = 0.5\nki = 4\nbias = 0.1\nlimits = [-0.4, 0.6]"
    found = system(DRIVEN + pid).simulate(pd.DataFrame({"u": U}))
    integral, expected = 0.0, []
    for error in U:
        free = 0.1 + 0.5 * error + integral
        expected.append(min(max(free, -0.4), 0.6))
        if not ((free > 0.6 and error > 0) or (free < -0.4 and error < 0)):
            integral += 4 * STEP * error
    assert {-0.4, 0.6} <= set(expected)
    np.testing.assert_allclose(found["v"], expected, atol=1e-12)


def test_rates_are_integrated_as_scipy_does() -> None:
    states = "[states]\nx = { start = 1, rate = 'v' }\nv = { start = 0, rate = 'pull + held' }\n"
    named = "[terms]\npull = '(1 - x^2)*v - x + sin(3*time)'\n[signals]\nheld = 'u - 0.1*v'"
    found = system("substeps = 20\n" + DRIVEN + states + named).simulate(pd.DataFrame({"u": U}))

    def rates(time: float, state: Any, held: float) -> list[float]:
        x, v = state
        return [v, (1 - x**2) * v - x + np.sin(3 * time) + held]

    expected = [np.array([1.0, 0.0])]
    for step, u in enumerate(U[:-1]):
        span, held = (step * STEP, (step + 1) * STEP), u - 0.1 * expected[-1][1]
        solved = solve_ivp(rates, span, expected[-1], args=(held,), rtol=1e-12, atol=1e-12)
        expected.append(solved.y[:, -1])
    np.testing.assert_allclose(np.c_[found["x"], found["v"]], expected, atol=1e-7)


CALIBRATED = """
sample_time = 0.2
horizon = 30
substeps = 2
[parameters]
gain = { mean = 2, std = 0.3 }
lag = { choice = [0, 1, 3] }
[inputs]
goal = { range = [-1, 1], at = [0, 12] }
noise = { std = 0.05 }
[states]
x = { start = [-0.5, 0.5], rate = "v" }
v = { start = 0, rate = "force - 1.5*v" }
[signals]
force = "clamp(gain * (goal - delay(x, lag, 0) - noise), -1.5, 1.5)"
[measures]
error = "rms(x - goal)"
"""


def independent_errors(count: int) -> Any:
    random = np.random.default_rng(1)
    gain, lag = random.normal(2, 0.3, count), random.choice([0, 1, 3], count)
    goals, state = random.uniform(-1, 1, (2, count)), np.zeros((3, count))
    state[0] = random.uniform(-0.5, 0.5, count)
    step = expm(0.2 * np.array([[0, 1, 0], [0, -1.5, 1], [0, 0, 0]]))
    past, squares = np.zeros((4, count)), np.zeros(count)
    for k in range(30):
        past, goal = np.vstack([state[0], past[:-1]]), goals[int(k >= 12)]
        seen = past[lag, np.arange(count)] + random.normal(0, 0.05, count)
        squares += (state[0] - goal) ** 2
        state[2] = np.clip(gain * (goal - seen), -1.5, 1.5)
        state = step @ state
    return np.sqrt(squares / 30)


def test_the_share_of_independent_runs_beyond_a_bound_is_as_promised() -> None:
    loop, errors, count, seeds = system(CALIBRATED), independent_errors(100_000), 49, 150
    found = [lstmcert.verify(loop, scenarios=count, beta=0.01, seed=it) for it in range(seeds)]
    shares = [np.mean(errors > it.measures[0].high) for it in found]
    # Each share has a beta distribution, whose deviation is about its mean.
    assert np.mean(shares) == pytest.approx(1 / (count + 1), rel=3.5 / np.sqrt(seeds))


def test_python_gives_what_the_command_does() -> None:
    path = str(ROOT / "examples" / "balance.toml")
    loop = pickle.loads(pickle.dumps(lstmcert.load(path)))
    assert isinstance(loop, lstmcert.System)
    expected = printed("verify", path, "--epsilon 0.1")["certificates"][0]
    for given in (loop, path):
        certificate = lstmcert.verify(given, epsilon=0.1)
        assert certificate.verdict == "safe" and certificate.radius == expected["radius"]
    assert lstmcert.sweep([loop], epsilon=0.1)[0].radius == expected["radius"]

    run = certificate.witness_run()
    assert run
    run.to_csv("run.csv")
    np.testing.assert_array_equal(loop.simulate("run.csv")["angle"], run.outputs[:, 0])
    with pytest.raises(ValueError, match="cannot yet take a system"):
        lstmcert.check(path)
