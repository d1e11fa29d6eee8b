"""What requirements and measures cost beside limits alone, and the rate of rtamt."""

import time

import numpy as np
import rtamt
from harness import EXAMPLE, HORIZON, Bench, header, median_rates, row

RATE_LIMIT = "abs(diff(pH)) < 2"
RECOVERY = "pH > 8 implies eventually[0, 400](pH < 9.5)"
FORMULAS = ("--require", RATE_LIMIT, "--require", RECOVERY, "--measure", "rms(pH - 7)")


def rtamt_rate() -> float:
    """The steps a second of the two requirements, on a signal that is already there."""
    ph = 7 + np.random.default_rng(0).normal(size=HORIZON)
    signals = {"time": list(range(HORIZON)), "pH": ph.tolist(), "change": [0, *np.diff(ph)]}
    specification = rtamt.StlDiscreteTimeSpecification()
    for name in ("pH", "change"):
        specification.declare_var(name, "float")
    specification.spec = "(abs(change) < 2) and ((pH > 8) implies (eventually[0,400](pH < 9.5)))"
    specification.parse()
    times = []
    for _ in range(5):
        start = time.process_time()
        specification.evaluate(signals)
        times.append(time.process_time() - start)
    return HORIZON / min(times)


def main(bench: Bench) -> None:
    header("Requirements and measures", "run", "scenario-steps a second", "of limits alone")
    limits = ("--safe", "pH=5:10")
    timers = [bench.timer(EXAMPLE, *limits, *more, seconds=1) for more in ((), FORMULAS)]
    plain, watched = median_rates(timers, rounds=7)
    rates = {"limits alone": plain, "with the formulas": watched, "rtamt": rtamt_rate()}
    for name, rate in rates.items():
        row(name, f"{rate:.3g}", f"{rate / plain:.2g}")
