"""Each job against the command of its name."""

import json
import math
import os
import pickle
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import pytest
from support import PH, command, printed, timeless

import lstmcert


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--safe pH=5: --safe-radius 2", {"safe": {"pH": (5, None)}, "safe_radius": 2}),
        ("--range q3=13:16 --hold 5:9", {"range": {"q3": (13, 16)}, "hold": (5, 9)}),
        ("--class noise --deviation 0.3", {"class_": "noise", "deviation": 0.3}),
        ("--class walk --rate 0.2 --seed 7", {"class": "walk", "rate": 0.2, "seed": np.int64(7)}),
        (
            "--class multisine --tones 2 --period 9:50",
            {"class_": "multisine", "tones": 2, "period": [9, 50]},
        ),
        ("--scenarios 900 --discard 2 --joint", {"scenarios": 9e2, "discard": 2, "joint": True}),
        ("--bound paper --precision f64", {"bound": "paper", "precision": "f64"}),
        ("--burn-in 9 --initial 0.3 --beta 1e-3", {"burn_in": 9, "initial": 0.3, "beta": 1e-3}),
        ("--window 12 --amplitude 0.5", {"window": 12, "amplitude": 0.5}),
        ("--reference ph --epsilon 0.2", {"reference": "ph", "epsilon": 0.2}),
        ("--verdict-only --safe-radius 9", {"verdict_only": True, "safe_radius": 9}),
    ],
)
def test_verify_gives_the_commands_certificate(flags: str, keywords: dict[str, Any]) -> None:
    (expected,) = printed("verify", PH, f"--horizon 250 {flags}")["certificates"]
    certificate = lstmcert.verify(PH, horizon=250, **keywords)
    assert certificate.to_dict() == expected
    assert (certificate.radius, certificate.verdict) == (
        expected.get("radius"),
        expected["verdict"],
    )
    assert "Certificate of" in repr(certificate)


def test_a_recorded_log_is_read_with_its_options() -> None:
    Path("log.csv").write_text("flow\n" + "13\n16\n14\n" * 20 + "-1\n" + "15\n" * 30)
    flags = "--class recorded --log log.csv --inputs flow --missing -1 --horizon 20"
    with pytest.warns(lstmcert.LstmcertWarning, match="missing"):
        found = lstmcert.verify(
            PH, class_="recorded", log="log.csv", inputs=["flow"], missing=-1, horizon=20
        )
    assert [found.to_dict()] == printed("verify", PH, flags)["certificates"]


def test_a_witness_replays_and_is_the_commands() -> None:
    command("verify", PH, "--horizon", "250", "--safe", "pH=7:8", "--witness", "a.csv", code=1)
    certificate = lstmcert.verify(PH, horizon=250, safe={"pH": (7, 8)}, witness="b.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
    run = certificate.witness_run()
    assert run and certificate.witness and certificate.verdict == "unsafe"
    again = lstmcert.load(PH).simulate(run.inputs, initial_state=run.initial_state)
    np.testing.assert_allclose(again, run.outputs, rtol=1e-12)
    assert not 7 <= again[certificate.witness.step, 0] <= 8


def test_a_sweep_is_stored_tabulated_and_audited() -> None:
    expected = printed("sweep", PH, "--epsilon 0.1,0.05 --amplitude 0.5,1 --horizon 250")
    grid: Any = {"epsilon": [0.1, 0.05], "amplitude": np.array([0.5, 1]), "horizon": 250}
    results = lstmcert.sweep(PH, out="a.h5", csv="a.csv", **grid)
    for found in (results, lstmcert.open_results("a.h5"), pickle.loads(pickle.dumps(results))):
        assert timeless(found.to_dict()) == expected
    radii = [cell["radius"] for cell in expected["certificates"]]
    assert list(results.to_pandas().radius) == [cell.radius for cell in results] == radii
    assert len(pandas.read_csv("a.csv")) == 4 and "4 results" in repr(results)
    assert lstmcert.audit("a.h5", full=True).passed
    assert lstmcert.dry_run(PH, **grid).scenarios == 2 * results[1].scenarios


def test_a_sweep_mixes_models_and_lists_its_failures() -> None:
    model = lstmcert.load(PH)
    model.name = "=<b>007"
    with pytest.warns(lstmcert.LstmcertWarning, match="leaving out absent.onnx"):
        results = lstmcert.sweep([model, "absent.onnx", PH, model], epsilon=0.2, horizon=250)
    assert list(results.to_pandas().model) == ["=<b>007", PH, "=<b>007 (2)", "absent.onnx"]
    assert len({cell.radius for cell in results}) == 1 and not results.passes
    assert "<b>007" not in results._repr_html_() and "<svg" in results.report()


def test_a_sweep_names_what_it_passes_over_and_spares_other_files() -> None:
    os.mkdir("models")
    shutil.copy(PH, "models/ph.backup")
    Path("models/notes.h5.txt").write_text("mine")
    results = lstmcert.sweep("models", epsilon=0.2, horizon=250)
    assert [cell.model for cell in results] == ["models/ph.backup"]
    assert results.passed_over == ["models/notes.h5.txt"] and "notes.h5.txt" in repr(results)
    with pytest.raises(ValueError, match="would be lost"):
        lstmcert.sweep("models", epsilon=0.2, horizon=250, out="models/notes.h5.txt")


def test_resuming_makes_a_damaged_file_again() -> None:
    options: Any = {"epsilon": 0.2, "horizon": 250, "out": "a.h5", "resume": True}
    radius = lstmcert.verify(PH, **options).radius
    os.truncate("a.h5", 8000)
    with pytest.warns(lstmcert.LstmcertWarning, match="made again"):
        assert lstmcert.verify(PH, **options).radius == radius
    assert lstmcert.audit("a.h5").passed


def test_samples_and_check() -> None:
    expected = printed("samples", "--epsilon=0.01,0.1", "--beta 1e-6 --variables 2")
    assert lstmcert.samples(epsilon=[0.01, 0.1], beta=1e-6, variables=2).to_dict() == expected
    needed = math.ceil(math.log(1e-6) / math.log(0.99))
    assert lstmcert.samples(epsilon=0.01, beta=1e-6).scenarios == needed
    stability = lstmcert.check(PH, range={"q3": (12, 17)})
    assert stability.to_dict() == printed("check", PH, "--range q3=12:17")
    assert "Stability of" in repr(stability)


def test_settle() -> None:
    expected = printed("settle", PH, "--epsilon 0.2 --past 300 --tolerance 0.01 --witness a.csv")
    found = lstmcert.settle(PH, epsilon=0.2, past=300, tolerance=0.01, witness="b.csv")
    assert timeless(found.to_dict()) == expected
    assert found.answer == expected["answers"][0]["answer"] and found.answer in repr(found)
    assert Path("a-twin.csv").read_text() == Path("b-twin.csv").read_text()


def test_bracket() -> None:
    expected = printed("bracket", PH, "--budget 0.2 --horizon 250 --safe pH=-99:99")
    found = lstmcert.bracket(PH, budget=0.2, horizon=250, safe={"pH": (-99, 99)})
    assert timeless(found.to_dict()) == expected
    assert found.scenario <= found.found <= found.proven and "proven safe" in repr(found)
    assert found.witness_run().inputs.shape == (found.witness.step + 1, 1)


@pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")
def test_tail() -> None:
    expected = printed("tail", PH, "--epsilon 1e-4 --horizon 60 --safe pH=7:8")
    found = lstmcert.tail(PH, epsilon=1e-4, horizon=60, safe={"pH": (7, 8)})
    assert timeless(found.to_dict()) == expected
    assert found.witness_run() and "Estimated" in repr(found)


@pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")
def test_train_gives_the_commands_model_from_any_form_of_data() -> None:
    u = np.random.default_rng(0).uniform(13, 17, 30).repeat(10)
    y = lstmcert.load(PH).simulate(u)[:, 0]
    frame = pandas.DataFrame({"time": 10 * np.arange(300), "q3": u, "pH": y})
    frame.to_csv("log.csv", index=False)
    flags = "--inputs q3 --outputs pH --cells 2 --starts 1 --iterations 5 --out a.json"
    expected = printed("train", "log.csv", flags)
    dated = frame.drop(columns="time").set_index(pandas.date_range("2024", periods=300, freq="10s"))
    shared: Any = {"inputs": "q3", "outputs": "pH", "cells": 2, "starts": 1, "iterations": 5}
    for data, seconds in [("log.csv", None), (frame, None), (dated, None), ((u, y), 10)]:
        trained = lstmcert.train(data, out="b.json", sample_time=seconds, **shared)
        assert json.loads(Path("b.json").read_text()) == json.loads(Path("a.json").read_text())
        assert trained.validation.to_dict() == expected["validation"]
    assert "<svg" in trained.report() and "RMSE" in repr(trained)
    assert [it.name for it in lstmcert.train(u, y, cells=1, iterations=1).model.inputs] == ["u1"]


def test_a_model_is_saved_pickled_and_simulated_by_name() -> None:
    model, u = lstmcert.load(PH), np.linspace(13, 17, 50)
    model.save("a.json")
    model.save("a.onnx")
    for other in (lstmcert.load("a.json"), pickle.loads(pickle.dumps(model))):
        assert (other.simulate(pandas.DataFrame({"t": 0, "q3": u})) == model.simulate(u)).all()
    np.testing.assert_allclose(lstmcert.load("a.onnx").simulate(u), model.simulate(u), rtol=1e-5)
    assert model.simulate(np.empty((0, 1))).shape == (0, 1)
