"""A DataFrame is read as its file is."""

import json
from typing import Any

import numpy as np
import pandas
import pytest
from support import PH, command

import lstmcert
from lstmcert import LstmcertWarning

U = np.linspace(13, 17, 12)
TIMES = pandas.date_range("2024-05-01", periods=12, freq="10s")


def test_columns_are_matched_as_the_command_matches_them() -> None:
    f = lstmcert.from_function(lambda u: u, ["position", "velocity"], 2)
    frame = pandas.DataFrame({"VELOCITY": U, "Position (m)": -U})
    assert f.simulate(frame).tolist() == np.c_[-U, U].tolist()
    assert f.simulate(frame, inputs=["velocity", "position"]).tolist() == np.c_[U, -U].tolist()
    with pytest.raises(ValueError, match='no column "position".*inputs='):
        f.simulate(frame.set_axis(["a", "b"], axis=1))
    assert f.simulate(pandas.DataFrame(np.c_[U, -U])).tolist() == np.c_[U, -U].tolist()


def test_a_model_without_names_takes_the_columns_in_order_with_a_warning() -> None:
    frame = pandas.DataFrame({"#1": U, "7": U > 15}, index=TIMES)
    with pytest.warns(LstmcertWarning, match="in that order"):
        found = lstmcert.from_function(lambda u: u, 2, 2).simulate(frame)
    assert found.tolist() == np.c_[U, U > 15].tolist()


@pytest.mark.parametrize(
    "index", [TIMES, TIMES.tz_localize("UTC"), TIMES - TIMES[0], TIMES.to_period("s")]
)
def test_time_orders_the_rows_and_shows_gaps(index: Any) -> None:
    model, frame = lstmcert.load(PH), pandas.DataFrame({"Q3": U}, index=index)
    with pytest.warns(LstmcertWarning, match="newest row is first"):
        assert (model.simulate(frame[::-1]) == model.simulate(U)).all()
    with pytest.warns(LstmcertWarning, match="only gap"):
        found = lstmcert.inspect(frame.drop(index[5:8]))
    assert (found.sample_time, found.gaps[0].seconds) == (10, 40)


@pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")
def test_missing_values_and_resampling_give_the_commands_numbers() -> None:
    frame = pandas.DataFrame({"time": 20 * np.arange(12), "Q3": U})
    frame.loc[4, "Q3"] = np.nan
    frame.to_csv("log.csv", index=False)
    printed = command("simulate", PH, "log.csv", "--missing", "", "--resample", "10", "--json")
    model = lstmcert.load(PH)
    for table in (frame, frame.convert_dtypes(), "log.csv"):
        found = model.simulate(table, missing="", resample=10)
        assert found.tolist() == json.loads(printed)["rows"]
        with pytest.raises(ValueError, match="line 6, column 2"):
            model.simulate(table)
    with pytest.raises(ValueError, match="`resample` applies only"):
        model.simulate(U, resample=10)


@pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")
def test_keywords_overrule_the_guesses_about_time_and_tags() -> None:
    model, cooling = lstmcert.load(PH), pandas.DataFrame({"t": 90 - 10 * np.arange(12), "q3": U})
    assert (model.simulate(cooling) == model.simulate(U)).all()
    assert (model.simulate(cooling, time="t") == model.simulate(U[::-1])).all()
    assert lstmcert.inspect(cooling, time="none", sample_time=2).sample_time == 2

    wide = pandas.DataFrame({"time": TIMES, "q3": U, "other": -U})
    long = wide.melt("time", var_name="a", value_name="b")
    assert (model.simulate(long, tag_column="a", value_column="b") == model.simulate(U)).all()
    assert (model.simulate(wide.melt("time")) == model.simulate(U)).all()
