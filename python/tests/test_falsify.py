import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from support import PH, ROOT, printed

import lstmcert

SHORT: Any = {"horizon": 60, "hold": (5, 20)}


def test_it_gives_what_the_command_does() -> None:
    files: Any = {"witness": "worst.csv", "out": "search.h5", "report": "search.html"}
    found = lstmcert.falsify(PH, require="pH<8", runs=200, keep_going=True, **SHORT, **files)
    flags = "--require pH<8 --runs 200 --keep-going --horizon 60 --hold 5:20"
    assert found.to_dict() == printed("falsify", PH, flags, code=1)
    run = found.witness_run()
    outputs = lstmcert.load(PH).simulate(run.inputs, initial_state=run.initial_state)
    assert found.found and found.robustness == pytest.approx(8 - outputs.max(), abs=1e-12)
    assert Path("worst.csv").read_text() == run.to_csv()
    assert lstmcert.audit("search.h5").passed

    for copy in (lstmcert.open_falsification("search.h5"), pickle.loads(pickle.dumps(found))):
        assert copy == found and repr(copy) == repr(found)
        assert copy.report() == Path("search.html").read_text()
        np.testing.assert_array_equal(copy.witness_run().outputs, run.outputs)


def test_a_function_is_searched_without_a_gradient_and_each_of_its_runs_counts() -> None:
    calls: list[int] = []

    def f(u: np.ndarray) -> np.ndarray:
        calls.append(len(u))
        return u[..., 0] - np.array([0.3, -0.6, 0.1, 0.8, -0.2])

    box = lstmcert.from_function(f)
    calls.clear()
    # One uniform run in 100,000 comes so near.
    found = lstmcert.falsify(box, require="rms(y1) > 0.06", class_="noise", horizon=5, runs=2000)
    assert found.found and found.gradients == 0 and found.runs == sum(calls) <= 2000
    assert np.sqrt(np.mean(f(found.witness_run().inputs[None]) ** 2)) <= 0.06
    with pytest.raises(ValueError, match="a function has none"):
        lstmcert.falsify(box, require="y1 < 5", out="search.h5")


def test_a_system_brings_its_requirements() -> None:
    system = ROOT / "examples" / "balance.toml"
    found = lstmcert.falsify(system, runs=100)
    assert [it.name for it in found.requirements] == ["stays_up", "upright"]
    estimated = lstmcert.tail(system, runs=100_000, epsilon=1e-3)
    assert estimated.violation is not None and "robustness" in estimated.violation


def test_there_must_be_something_to_violate() -> None:
    with pytest.raises(ValueError, match="nothing to violate: give .?require"):
        lstmcert.falsify(PH)
