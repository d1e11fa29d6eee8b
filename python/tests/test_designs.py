"""Sweeps over designs."""

import pickle
from typing import Any

import numpy as np
import pytest
from support import ROOT, printed

import lstmcert

LOOP = str(ROOT / "examples" / "ph_loop.toml")


def test_python_sweeps_the_designs_that_the_command_does() -> None:
    designs: Any = {"command.kp": np.array([0.6, 0.8]), "command.limits": [(13, 16.5)]}
    flags = "--set command.kp=0.6,0.8 --set command.limits=[13,16.5] --epsilon 0.1"
    expected = printed("sweep", LOOP, flags)["certificates"]
    results = pickle.loads(pickle.dumps(lstmcert.sweep(LOOP, set=designs, epsilon=0.1)))
    assert [it.radius for it in results] == [it["radius"] for it in expected]
    assert results[1].design["command.kp"] == 0.8

    witness, loop = results[0].witness_run(), lstmcert.load(LOOP)
    assert isinstance(loop, lstmcert.System)
    witness.to_csv("run.csv")
    run = loop.simulate("run.csv", set=designs | {"command.kp": 0.6})
    np.testing.assert_array_equal(run[loop.outputs[1].name], witness.outputs[:, 1])
    with pytest.raises(ValueError, match="2 designs"):
        lstmcert.verify(loop, set=designs)
