import json
import math
import pickle
import random
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import rtamt
from support import command

import lstmcert

LEVEL = [7, 7.5, 8.5, 8.25, 8, 7.5, 7.5, 7.5]
RECOVERS = "level > 8 implies eventually[0, 30s](level < 8)"


def test_frames_dictionaries_arrays_and_files_give_what_the_command_does() -> None:
    seconds = 10.0 * np.arange(len(LEVEL))
    pd.DataFrame({"time": seconds, "level": LEVEL}).to_csv("log.csv", index=False)
    flags = ["--require", f"back={RECOVERS}", "--measure", "highest(level)", "--json"]
    printed = json.loads(command("monitor", "log.csv", *flags))
    assert printed["requirements"][0]["robustness"] == 0.5

    stamps = pd.date_range("2024-05-01", periods=len(LEVEL), freq="10s")
    cases: list[tuple[Any, dict[str, Any]]] = [
        (Path("log.csv"), {}),
        (pd.DataFrame({"level": LEVEL}, index=stamps), {}),
        ({"time": seconds, "level": LEVEL}, {}),
        (np.column_stack([seconds, LEVEL]), {"names": ["t", "level"]}),
        (LEVEL, {"names": ["level"], "sample_time": 10}),
        (pd.Series(LEVEL, stamps, name="level"), {}),
    ]
    for data, more in cases:
        found = lstmcert.monitor(data, require={"back": RECOVERS}, measure="highest(level)", **more)
        assert found.to_dict() == printed
    assert found.holds and found.measures[0].value == 8.5 and found.measures[0].time == 20
    assert "back" in repr(found) and repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_values_that_json_lacks_are_numbers() -> None:
    with pytest.warns(lstmcert.LstmcertWarning, match="missing value"):
        found = lstmcert.monitor([1, math.nan, 3], require=["y < 9"], measure="final(-y / 0)")
    robustness = found.requirements[0].robustness
    assert not found.holds and robustness is not None and math.isnan(robustness)
    assert found.measures[0].value == -math.inf


@pytest.mark.parametrize(
    ("data", "keywords", "cause"),
    [
        ({"level": LEVEL}, {"require": "levl < 8"}, r"did you mean level\?\n  levl < 8\n  \^{4}$"),
        ({"level": LEVEL}, {"require": RECOVERS}, "sample_time="),
        ({"level": LEVEL}, {"require": [8]}, "must be a string"),
        ({"level": LEVEL}, {}, "give a require= or a measure="),
        ({"a": [1, 2], "b": [1]}, {"require": "a < b"}, "one length"),
        (np.ones((3, 2)), {"require": "a < 2", "names": ["a"]}, "2 signal"),
    ],
)
def test_mistakes_name_their_cause(data: Any, keywords: dict[str, Any], cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        lstmcert.monitor(data, **keywords)


def number(rng: random.Random, depth: int) -> str:
    if depth == 0:
        return rng.choice(["x", "y", "x", "y", "0.5"])
    a, b = number(rng, depth - 1), number(rng, rng.randrange(depth))
    return rng.choice([f"abs({a})", f"({a} + {b})", f"({a} - {b})", f"({a} * {b})"])


def condition(rng: random.Random, depth: int) -> tuple[str, int]:
    """A formula that both tools read, and the steps that it looks ahead."""
    if depth == 0:
        sign = rng.choice(["<", "<=", ">", ">="])
        return f"{rng.choice('xy')} {sign} {number(rng, rng.randrange(3))}", 0
    (p, ahead), (q, other) = condition(rng, depth - 1), condition(rng, rng.randrange(depth))
    near = rng.randrange(4)
    far = near + rng.randrange(6)
    interval = f"[{near},{far}]"
    return rng.choice(
        [
            (f"not ({p})", ahead),
            (f"({p}) {rng.choice(['and', 'or', 'implies', '->'])} ({q})", max(ahead, other)),
            (f"{rng.choice(['once', 'historically'])}{rng.choice(['', interval])}({p})", ahead),
            (f"{rng.choice(['always', 'eventually'])}{interval}({p})", ahead + far),
            (f"({p}) until{interval} ({q})", max(ahead, other) + far),
        ]
    )


@pytest.mark.filterwarnings("ignore:.*never put to the test:lstmcert.LstmcertWarning")
def test_random_formulas_have_rtamts_robustness_at_every_step() -> None:
    rng, steps = random.Random(0), 50
    for _ in range(150):
        formula, ahead = condition(rng, rng.randint(1, 4))
        signals = {name: [rng.gauss(0, 1) for _ in range(steps)] for name in "xy"}
        judge = rtamt.StlDiscreteTimeOfflineSpecification()
        for name in signals:
            judge.declare_var(name, "float")
        judge.spec = formula
        judge.parse()
        expected = [value for _, value in judge.evaluate({"time": list(range(steps)), **signals})]
        expected = expected[: steps - ahead]

        at_each_step = [f"always[{step},{step}]({formula})" for step in range(len(expected))]
        over_all = [f"always({formula})", f"eventually({formula})"]
        found = lstmcert.monitor(signals, require=at_each_step + over_all).requirements
        assert [it.robustness for it in found] == [*expected, min(expected), max(expected)], formula
