"""Results keep their methods through pickle, and so through other processes."""

import multiprocessing
import pickle
from functools import partial
from typing import Any

import joblib
import numpy as np
import pytest
from support import PH

import lstmcert

QUICK: Any = {"epsilon": 0.2, "horizon": 250}
METHODS = ("to_dict", "to_csv", "report", "_repr_html_", "__repr__")

pytestmark = pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")


def shown(result: Any) -> Any:
    """All that the methods of a result give, down to those of its parts."""
    if result is None or isinstance(result, list):
        return result and [shown(part) for part in result]
    found = {name: getattr(result, name)() for name in METHODS if hasattr(result, name)}
    for name in ("witness_run", "worst_pair"):
        found[name] = shown(getattr(result, name, lambda: None)())
    if isinstance(result, lstmcert.Results):
        found["parts"] = shown(list(result)), result.passes, result.to_pandas().to_csv()
    if isinstance(result, lstmcert.Witness):
        found["arrays"] = [it.tobytes() for it in (result.inputs, result.outputs)]
    return type(result), found


def train() -> lstmcert.Training:
    u = np.random.default_rng(0).uniform(13, 17, 30).repeat(10)
    return lstmcert.train(u, lstmcert.load(PH).simulate(u), cells=1, starts=1, iterations=2)


JOBS = {
    "samples": lambda: lstmcert.samples(epsilon=0.1, beta=0.1),
    "check": lambda: lstmcert.check(PH),
    "verify": lambda: lstmcert.verify(PH, safe={"pH": (7, 8)}, reference="ph", **QUICK),
    "proof": lambda: lstmcert.verify(PH, safe_radius=9, verdict_only=True),
    "sweep": lambda: lstmcert.sweep([PH, "absent.onnx"], amplitude=[0.5, 1], **QUICK),
    "settle": lambda: lstmcert.settle(PH, past=50, **QUICK),
    "bracket": lambda: lstmcert.bracket(PH, budget=0.05, **QUICK),
    "tail": lambda: lstmcert.tail(PH, epsilon=0.01, horizon=5, runs=20_000),
    "function": lambda: lstmcert.sweep([PH, lstmcert.from_function(lambda u: u / 2)], **QUICK),
    "plant": lambda: lstmcert.verify(PH, reference=lambda u: u / 2, **QUICK),
    "train": train,
}


@pytest.mark.parametrize("job", JOBS)
def test_a_result_keeps_its_methods(job: str) -> None:
    result = JOBS[job]()
    once = pickle.loads(pickle.dumps(result))
    assert shown(once) == shown(result)
    assert shown(pickle.loads(pickle.dumps(once))) == shown(result)


def test_results_and_functions_cross_between_processes() -> None:
    sweep: Any = partial(lstmcert.sweep, **QUICK)
    models = [PH, lstmcert.from_function(np.tanh)]
    expected = [sweep(model).to_csv() for model in models]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert [it.to_csv() for it in pool.map(sweep, models)] == expected
    found = joblib.Parallel(2)(joblib.delayed(sweep)(model) for model in models)
    assert [it.to_csv() for it in found] == expected
