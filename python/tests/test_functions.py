import threading
from typing import Any

import numpy as np
import pytest
from support import PH

import lstmcert


@pytest.mark.parametrize("window", [0, 6])
def test_a_function_gets_the_kernels_scenarios(window: int) -> None:
    model = lstmcert.load(PH, window=window)
    ((_, *inputs),), ((_, *outputs),) = model.inputs, model.outputs
    callers = set()

    def f(x: np.ndarray) -> np.ndarray:
        callers.add(threading.current_thread())
        return (model.simulate(inputs[0] + inputs[1] * x) - outputs[0]) / outputs[1]

    scalers: Any = {"input_scaler": inputs, "output_scaler": outputs}
    box = lstmcert.from_function(f, "q3", "pH", window, **scalers)
    shared: Any = {"epsilon": 0.2, "initial": 0, "horizon": 250, "safe": {"pH": (6.9, 7.2)}}
    found, expected = lstmcert.verify(box, **shared), lstmcert.verify(model, **shared)
    assert found.radius == pytest.approx(expected.radius, rel=1e-12)
    assert (found.witness, found.violations) == (expected.witness, expected.violations)
    run = found.witness_run()
    assert run and "<svg" in found.report() and callers == {threading.current_thread()}
    np.testing.assert_allclose(box.simulate(run.inputs)[5:], model.simulate(run.inputs)[5:])


def test_blocks_stay_small() -> None:
    sizes = []

    def f(u: np.ndarray) -> np.ndarray:
        sizes.append(u.size)
        return u[..., 0] * u[..., 1]

    certificate = lstmcert.verify(lstmcert.from_function(f, inputs=2), range={"u2": 3})
    assert 2.99 < certificate.radius <= 3
    assert max(sizes) <= 2**20 and sum(sizes) >= 2 * 2000 * certificate.scenarios
    with pytest.raises(ValueError, match="shorter `horizon`"):
        lstmcert.verify(lstmcert.from_function(f, inputs=2), horizon=10**9)


def test_a_reference_bounds_the_distance() -> None:
    model = lstmcert.load(PH)
    shared: Any = {"epsilon": 0.2, "horizon": 250, "initial": 0}
    shifted = lstmcert.verify(model, reference=lambda u: model.simulate(u) + 0.25, **shared)
    assert shifted.reference and shifted.reference.physical_error == [pytest.approx(0.25)]
    same = lstmcert.verify(model, reference=model, **shared)
    assert same.reference and same.reference.error == pytest.approx(0, abs=1e-12)
    with pytest.raises(ValueError, match="same number of outputs"):
        lstmcert.verify(model, reference=lstmcert.from_function(np.sin, outputs=2))


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda u: u[:, -1], "give `window`"),
        (lambda u: u.swapaxes(0, 1), "returned shape"),
        (lambda u: np.where(u > 0.9, np.nan, u), "returned NaN"),
        (lambda u: np.full(u.shape, np.inf), "infinite"),
        (lambda u: None, "array of real numbers"),
    ],
)
def test_what_is_no_output_is_refused(f: Any, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        lstmcert.verify(lstmcert.from_function(f))
    with pytest.raises(ValueError, match=message):
        lstmcert.verify(PH, reference=lambda u: f(u - 15), epsilon=0.3, horizon=250)


def test_the_functions_own_exception_is_passed_on() -> None:
    with pytest.raises(ZeroDivisionError) as caught:
        lstmcert.sweep([PH, lstmcert.from_function(lambda u: 1 // 0, name="broken")])
    assert "broken" in caught.value.__notes__[0]


@pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")
def test_what_needs_weights_says_so() -> None:
    box: Any = lstmcert.from_function(np.tanh)
    jobs: list[Any] = [lstmcert.check, lstmcert.settle, lstmcert.bracket, lstmcert.tail]
    for job in jobs:
        with pytest.raises(ValueError, match="needs the model's weights"):
            job(box)
    with pytest.raises(ValueError, match="function"):
        lstmcert.verify(box, out="a.h5")
