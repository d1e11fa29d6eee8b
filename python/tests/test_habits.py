"""Ctrl-C, progress, warnings, threads and processes."""

import io
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import pytest
from support import PH, command

import lstmcert
from lstmcert import _progress


class Interrupter(io.StringIO):
    """A standard error that presses Ctrl-C once a progress bar is under way."""

    def write(self, text: str) -> int:
        if "%" in text and "%" not in self.getvalue():
            threading.Timer(0, os.kill, (os.getpid(), signal.SIGINT)).start()
        return super().write(text)


@pytest.fixture
def interrupted(monkeypatch: pytest.MonkeyPatch) -> Any:
    def run(job: Any, *arguments: Any, **keywords: Any) -> None:
        monkeypatch.setattr(_progress, "DELAY", 0)
        monkeypatch.setattr(sys, "stderr", Interrupter())
        threads = threading.active_count()
        with pytest.raises(KeyboardInterrupt):
            job(*arguments, progress=True, **keywords)
        assert threading.active_count() <= threads + 1

    return run


def test_ctrl_c_saves_progress_for_the_same_numbers(interrupted: Any) -> None:
    # At full speed the run could end before its progress bar is first drawn.
    slowly = {"threads": 1, "simd": "scalar"}
    interrupted(lstmcert.verify, PH, epsilon=1e-4, horizon=500, out="a.h5", **slowly)
    with pytest.raises(ValueError, match="unfinished run: add resume="):
        lstmcert.verify(PH, epsilon=1e-4, horizon=500, out="a.h5")
    resumed = lstmcert.verify(PH, epsilon=1e-4, horizon=500, out="a.h5", resume=True)
    assert resumed == lstmcert.verify(PH, epsilon=1e-4, horizon=500)


def test_ctrl_c_ends_work_that_would_take_days(interrupted: Any) -> None:
    interrupted(lstmcert.verify, PH, epsilon=1e-10)
    interrupted(lstmcert.verify, lstmcert.from_function(abs), epsilon=1e-10)
    interrupted(lstmcert.tail, PH, runs=10**7)


def test_ctrl_c_saves_the_best_model_so_far(interrupted: Any) -> None:
    command("generate", "ph", "--out", "log.csv")
    interrupted(lstmcert.train, "log.csv", inputs="q3", outputs="pH", starts=99, out="a.json")
    assert lstmcert.check("a.json").iss


def test_a_warning_blames_the_users_line() -> None:
    with pytest.warns(lstmcert.LstmcertWarning, match="next to nothing") as caught:
        lstmcert.verify(PH, beta=0.99)
    assert Path(caught[0].filename).name == Path(__file__).name


def test_a_forked_process_works_and_the_command_needs_no_numpy() -> None:
    script = f"""
import multiprocessing, sys, lstmcert.__main__
assert "numpy" not in sys.modules
first = lstmcert.verify({PH!r})
assert not {{"torch", "pandas", "keras", "scipy"}} & set(sys.modules)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map(lstmcert.verify, [{PH!r}])[0].radius == first.radius
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
