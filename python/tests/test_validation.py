"""A model's error against logs, its history, and the page of several results."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas
import pytest

import lstmcert
from lstmcert import _native

MODEL = Path(__file__).parents[2] / "examples" / "ph.json"


def record(rows: int, seed: int = 0) -> pandas.DataFrame:
    """The example model's own outputs, with noise of at most 0.02."""
    generator = np.random.default_rng(seed)
    flow = generator.uniform(13, 17, rows)
    clean = lstmcert.load(MODEL).simulate(flow[:, None])[:, 0]
    return pandas.DataFrame({"q3": flow, "pH": clean + generator.uniform(-0.02, 0.02, rows)})


def test_frames_arrays_and_the_command_give_the_errors_of_plain_simulation(
    tmp_path: Path, capfd: pytest.CaptureFixture[str]
) -> None:
    frame, model = record(240), lstmcert.load(MODEL)
    pieces = [frame[first : first + 40] for first in range(0, 240, 40)]
    expected = [
        abs(model.simulate(it[["q3"]].to_numpy())[:, 0] - it["pH"].to_numpy()).max()
        for it in pieces
    ]
    frame.to_csv(tmp_path / "log.csv", index=False)
    with pytest.warns(lstmcert.LstmcertWarning, match="poor fit"):
        found = [
            lstmcert.validate(model, data, warm_up=0, ahead=40, within={"pH": 1e-3})
            for data in (frame, (frame["q3"], frame["pH"]), [tmp_path / "log.csv"])
        ]
    for validation in found:
        assert validation.outputs[0].errors == pytest.approx(expected, abs=1e-12)
        assert (validation.verdict, validation.passes) == ("exceeded", False)
    command = ["lstmcert", "validate", str(MODEL), str(tmp_path / "log.csv"), "--json"]
    assert _native.command([*command, "--warm-up=0", "--ahead=40", "--within=pH=1e-3"]) == 1
    assert json.loads(capfd.readouterr().out) == found[-1].to_dict()


def test_a_validation_is_stored_pickled_and_set_beside_a_certificate(tmp_path: Path) -> None:
    file = tmp_path / "error.h5"
    found = lstmcert.validate(MODEL, record(300), warm_up=20, ahead=10, out=file)
    assert found.stretches == 10 and found.outputs[0].bound < 0.05
    assert lstmcert.audit(file).passed and lstmcert.open_results(file) == found
    copy = pickle.loads(pickle.dumps(found))
    assert copy.report() == found.report() and "off by at most" in repr(copy)

    certificate = lstmcert.verify(found.model_with_bound(), horizon=300, safe={"pH": (5, 10)})
    assert certificate.plant_fit.fit == "measured" and "10 stretches" in repr(certificate)
    page = lstmcert.report(certificate, copy)
    assert "met every limit" in page and "predictions of the real plant" in page
    with pytest.raises(ValueError, match="different models"):
        lstmcert.report(lstmcert.verify(MODEL, window=5, class_="noise"), file)


def test_a_list_is_ranked_and_mistakes_name_their_keywords() -> None:
    frame, model = record(300), lstmcert.load(MODEL)
    with pytest.warns(lstmcert.LstmcertWarning, match="poor fit"):
        found = lstmcert.validate([model.with_window(12), MODEL], frame, warm_up=20, ahead=10)
    assert [it.window for it in found.models or []] == [None, 12]
    assert found.joint_confidence == pytest.approx(0.98)
    with pytest.raises(ValueError, match="ahead= must be 1"):
        lstmcert.validate(model, frame, warm_up=20, ahead=0)
    with pytest.raises(ValueError, match="hours of data"):
        lstmcert.validate(model, frame, warm_up=20, ahead=10, epsilon=0.01)
