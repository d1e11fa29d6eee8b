"""Requirements and measures in certificates, against NumPy."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from support import PH, printed, timeless

import lstmcert

REQUIRE = {"slow": "abs(diff(pH)) < 0.3", "back": "pH > 8 implies eventually[0, 60](pH < 8)"}


def simulate(q3: np.ndarray) -> np.ndarray:
    """The example's pH from the zero state, for sequences x steps, by its weights alone."""
    model = json.loads(Path(PH).read_text())
    (given,), (output,), (layer,), (head,) = (
        model[part] for part in ("inputs", "outputs", "layers", "head")
    )
    cell = hidden = np.zeros((len(q3), len(layer["b_f"])))
    steps = []
    for u in (q3.T[:, :, None] - given["center"]) / given["scale"]:
        steps.append(hidden @ np.array(head["weight"][0]) + head["bias"][0])
        sums = {
            gate: u @ np.transpose(layer[f"W_{gate}"])
            + hidden @ np.transpose(layer[f"U_{gate}"])
            + layer[f"b_{gate}"]
            for gate in "fico"
        }
        forget, add, show = (1 / (1 + np.exp(-sums[gate])) for gate in "fio")
        cell = forget * cell + add * np.tanh(sums["c"])
        hidden = show * np.tanh(cell)
    return np.transpose(steps) * output["scale"] + output["center"]


@pytest.mark.filterwarnings("ignore:plant. the range of q3")
def test_every_number_is_that_of_the_same_scenarios_in_numpy() -> None:
    seen: dict[bytes, np.ndarray] = {}

    def plant(u: np.ndarray) -> np.ndarray:
        ph = simulate(u[..., 0])
        if u.shape[1] == 250:
            seen.update((sequence.tobytes(), run) for sequence, run in zip(u, ph, strict=True))
        return ph[..., None]

    model = lstmcert.load(PH)
    function = lstmcert.from_function(plant, "q3", "pH")
    asked: dict[str, Any] = {"horizon": 250, "scenarios": 700, "initial": 0, "safe": {"pH": (6, 9)}}
    asked["range"] = {"q3": (12.5, 17)}
    asked |= {"require": REQUIRE, "measure": ["rms(pH - 7)", "late=final(pH)"]}
    certificates = lstmcert.verify(function, **asked), lstmcert.verify(model, **asked)

    ph = np.array(list(seen.values()))
    assert len(ph) == 700
    slow = 0.3 - abs(np.diff(ph)).max(axis=1)
    back = (8 - sliding_window_view(ph, 61, axis=1).min(axis=2)).min(axis=1)
    outside = (ph.min(axis=1) < 6) | (ph.max(axis=1) > 9)
    for found in certificates:
        assert found.violations == (outside | (slow <= 0) | (back <= 0)).sum()
        for requirement, robustness in zip(found.requirements, [slow, back], strict=True):
            assert requirement.robustness == pytest.approx(robustness.min(), abs=1e-9)
            assert 0 < requirement.violations == (robustness <= 0).sum() < 700
        expected = np.sqrt(((ph - 7) ** 2).mean(axis=1)), ph[:, -1]
        for measure, values in zip(found.measures, expected, strict=True):
            assert 1e-4 > values.min() - measure.low > -1e-9
            assert 1e-4 > measure.high - values.max() > -1e-9
            assert measure.estimated.median == pytest.approx(np.median(values), abs=1e-4)
            assert sum(it.count for it in measure.estimated.histogram) == 700


@pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")
def test_the_share_of_new_scenarios_beyond_a_measures_bound_averages_one_in_n_plus_one() -> None:
    count, seeds, model = 19, 400, lstmcert.load(PH)
    ph = simulate(np.random.default_rng(0).uniform(13, 17, (100_000, 20)))
    independent = np.sqrt(((ph - 7) ** 2).mean(axis=1))
    asked: dict[str, Any] = {"class_": "noise", "range": {"q3": (13, 17)}, "horizon": 20}
    asked |= {"initial": 0, "scenarios": count, "beta": 0.1, "measure": "rms(pH - 7)"}
    ranges = [lstmcert.verify(model, seed=seed, **asked).measures[0] for seed in range(seeds)]
    # Each share has the distribution Beta(1, N), whose deviation is a little under its mean.
    expected = pytest.approx(1 / (count + 1), abs=4 / (count + 1) / seeds**0.5)
    assert np.mean([(independent > it.high).mean() for it in ranges]) == expected
    assert np.mean([(independent < it.low).mean() for it in ranges]) == expected


def test_python_gives_what_the_command_does() -> None:
    found = lstmcert.sweep(PH, horizon=300, require={"low": "pH<8"}, measure=["e=rms(pH-7)"])
    flags = "--horizon 300 --require low=pH<8 --measure e=rms(pH-7)"
    assert timeless(found.to_dict()) == printed("sweep", PH, flags, code=1)
    assert "low: " in repr(found) and found.to_pandas()["requirement_1"][0] == "low"


def test_advice_names_keywords() -> None:
    with pytest.raises(ValueError, match="needs a horizon= of at least 501"):
        lstmcert.verify(PH, horizon=100, require="always[0, 500](pH < 8)")
    with pytest.raises(ValueError, match="cannot go with verdict_only="):
        lstmcert.verify(PH, require="pH < 8", measure="rms(pH)", verdict_only=True)
    assumptions = " ".join(lstmcert.verify(PH).assumptions)
    assert "precision=f64" in assumptions and "--" not in assumptions
