"""Campaigns, reuse, comparisons and labelled arrays, against what the command gives."""

import json
import math
import pickle
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from support import PH, ROOT, command, printed, timeless

import lstmcert

FLEET = str(ROOT / "cli" / "tests" / "campaigns" / "version_1.toml")


def test_a_campaign_file_gives_what_the_command_does() -> None:
    expected = printed("sweep", FLEET, "--seed 0 --joint", code=1)
    assert timeless(lstmcert.sweep(FLEET, seed=0, joint=True).to_dict()) == expected


def test_a_dictionary_is_a_campaign() -> None:
    groups = {
        "wide": {"models": [Path(PH)], "safe": {"pH": (-math.inf, 14)}, "amplitude": 0.5},
        "narrow": {"models": PH, "safe": {"pH": (6.9, None)}},
    }
    campaign = {"horizon": 50.0, "epsilon": np.array([0.2, 0.1]), "verdict_only": True}
    results = lstmcert.sweep(campaign | {"groups": groups})
    assert [(it.group, it.verdict) for it in results.models] == [
        ("wide", "safe"),
        ("narrow", "unsafe"),
    ]
    assert results.settings.verdict_only and results.counts.unsafe == 1
    assert list(results.to_pandas().group) == ["wide", "wide", "narrow", "narrow"]
    with pytest.raises(ValueError, match="groups.wide.sead: unknown key `sead`.*`seed`"):
        lstmcert.sweep({"groups": {"wide": {"models": [PH], "sead": 1}}})
    with pytest.raises(TypeError, match="give its path"):
        lstmcert.sweep({"models": [lstmcert.load(PH)]})


def test_a_second_night_reuses_the_first_and_is_compared_with_it() -> None:
    Path("fleet").mkdir()
    shutil.copy(PH, "fleet/a.json")
    options: Any = {"horizon": 50, "safe": {"pH": (0, 14)}, "out": "all.h5", "reuse": "all.h5"}
    first = lstmcert.sweep("fleet", **options)
    shutil.copy("all.h5", "first.h5")
    model = json.loads(Path(PH).read_text())
    model["outputs"][0]["scale"] *= 100
    Path("fleet/b.json").write_text(json.dumps(model))

    preview = lstmcert.dry_run("fleet", time_limit=60, **options)
    assert (preview.reuse.reused, preview.scenarios, preview.refusal) == (1, 1375, None)
    assert 0 < preview.time_limit.epsilon < 0.01
    second = lstmcert.sweep("fleet", **options)
    assert first.reuse and second.reuse
    assert (first.reuse.reused, second.reuse.reused, second.reuse.computed) == (0, 1, 1)
    assert second[0] == first[0]

    expected = json.loads(command("diff", "first.h5", "all.h5", "--json", code=1))
    assert [it["model"] for it in expected["added"]] == ["fleet/b.json"]
    assert lstmcert.diff("first.h5", "all.h5") == expected
    assert lstmcert.diff(pickle.loads(pickle.dumps(first)), second) == expected


def test_xarray_has_epsilon_and_beta_as_two_axes() -> None:
    grid: Any = {"epsilon": [0.2, 0.01], "beta": [0.1, 1e-3, 1e-6], "amplitude": [0.1, 1]}
    results = lstmcert.sweep(PH, horizon=200, safe={"pH": (6, 8)}, **grid)
    data = results.to_xarray()
    assert data.radius.dims == ("model", "amplitude", "epsilon", "beta")
    assert data.radius.shape == (1, 2, 2, 3) and data.attrs["unsafe"] == 1
    for cell in results:
        at = data.sel(model=PH, amplitude=cell.amplitude, epsilon=cell.epsilon, beta=cell.beta)
        assert (at.radius, at.verdict, at.margin) == (cell.radius, cell.verdict, cell.margin)
        assert at.high.sel(output="pH") == cell.range[0].high
    assert data.safe_up_to.item() == 0.1

    campaign = lstmcert.sweep(FLEET).to_xarray()
    assert list(campaign.group) == ["reactor", "renamed"]
    assert campaign.radius.sel(amplitude=0.2).isnull().all(["epsilon", "beta"]).values.tolist() == [
        False,
        True,
    ]
    assert "held_steps" in lstmcert.settle(PH, epsilon=0.3).to_xarray()
