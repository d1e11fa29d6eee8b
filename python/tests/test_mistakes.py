import math
import shutil
from typing import Any

import numpy as np
import pytest
from support import PH

import lstmcert


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"epsilon": 2}, "epsilon"),
        ({"epsilon": math.nan}, "epsilon must be a finite number"),
        ({"epsilon": [0.1, 0.2]}, "lstmcert.sweep"),
        ({"epsilon": []}, "epsilon takes from 1"),
        ({"amplitude": -1}, "amplitude cannot be negative"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"horizon": 10**400}, "horizon must be"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"threads": 0}, "threads must be"),
        ({"safe": (5, 10)}, "must map names"),
        ({"safe": {"pH": 5}}, "must be a pair"),
        ({"safe": {"pH": (math.nan, 5)}}, "finite number"),
        ({"safe": {"pH": (9, 5)}}, "lower one first"),
        ({"safe": {"y": (5, 9)}}, "no output named"),
        ({"rate": 0.1}, "rate= applies only to class_=walk"),
        ({"missing": 0}, "applies only to"),
        ({"precision": "f16"}, "one of auto, f64, f32"),
        ({"simd": "mmx"}, "this CPU has no"),
        ({"verdict_only": True}, "give safe=, safe_radius= or require="),
        ({"resume": True}, "give `out`"),
        ({"out": "a.h5", "witness": "no/a.csv"}, "does not exist"),
        ({"reference": "reactor"}, "the plants are"),
    ],
)
def test_a_bad_keyword_is_named(keywords: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        lstmcert.verify(PH, **keywords)


def test_an_unknown_keyword_gets_a_suggestion() -> None:
    with pytest.raises(TypeError, match="did you mean 'epsilon'"):
        lstmcert.verify(PH, epsilom=0.1)  # type: ignore[call-arg]


def test_bad_models() -> None:
    for kind in (FileNotFoundError, ValueError):
        with pytest.raises(kind, match="absent.json"):
            lstmcert.verify("absent.json")
    with pytest.raises(TypeError, match="from_function"):
        lstmcert.verify(np.sin)  # type: ignore[arg-type]
    with pytest.raises(ValueError, match="no models"):
        lstmcert.sweep([])
    with pytest.raises(ValueError, match="given as a path"):
        lstmcert.verify(lstmcert.load(PH), wiring="rnn,fc")
    with pytest.raises(ValueError, match="ph.json"):
        lstmcert.open_results(PH)


def test_a_model_file_is_never_overwritten_by_its_results() -> None:
    shutil.copy(PH, "model")
    for model in ("model", lstmcert.load("model")):
        with pytest.raises(ValueError, match="is an input"):
            lstmcert.verify(model, witness="model")


@pytest.mark.parametrize("u", [np.zeros((5, 2)), [[math.nan]], [["a"]], 3.0, [[1j]], None])
def test_simulate_refuses_what_is_no_input(u: Any) -> None:
    with pytest.raises(ValueError, match="^u "):
        lstmcert.load(PH).simulate(u)
