"""Ways of running that could be much slower than the plain one, each as a ratio."""

import os
import subprocess
from itertools import product
from pathlib import Path

from harness import EXAMPLE, HORIZON, Bench, header, random_gru, random_model, row

ONE_CORE = ("--threads", 1)
SHORT = 30
# The scenario-steps of a run at five cells.
STEPS = 60_000_000

Command = tuple[object, ...]


def run(model: Path, steps: int, *flags: object, horizon: int = HORIZON) -> Command:
    """A certificate of about `steps` scenario-steps."""
    return (
        "verify",
        model,
        *ONE_CORE,
        "--horizon",
        horizon,
        "--scenarios",
        steps // horizon,
        *flags,
    )


def ratio(bench: Bench, first: Command, second: Command, rounds: int = 7) -> float:
    """The time of `first` over that of `second`."""
    times = bench.in_turns(first, second, rounds=rounds)
    return times[0] / times[1]


def serial_share(bench: Bench, command: Command) -> float:
    """The main thread's share of the CPU time, which Linux shows until the process is reaped."""
    with subprocess.Popen(
        list(map(str, (bench.binary, *command))),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as child:
        os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
        nanoseconds = Path(f"/proc/{child.pid}/task/{child.pid}/schedstat").read_text().split()[0]
        usage = os.wait4(child.pid, 0)[2]
    return int(nanoseconds) / 1e9 / (usage.ru_utime + usage.ru_stime)


def rates(bench: Bench) -> None:
    header("Rates", "case", "over", "ratio")
    long, short = run(EXAMPLE, STEPS), run(EXAMPLE, STEPS, horizon=SHORT)
    windows = (*short, "--window", SHORT)
    sliding = run(EXAMPLE, STEPS * HORIZON // (SHORT * (HORIZON - SHORT + 1)), "--window", SHORT)
    for name, command in (("a horizon", short), ("windows", windows), ("sliding windows", sliding)):
        row(f"5 cells, {name} of {SHORT}", "2000 steps", f"{ratio(bench, long, command):.2f}")

    lstm, gru = bench.save("lstm", random_model(32)), bench.save("gru", random_gru(32))
    lead = ratio(bench, run(lstm, STEPS // 15), run(gru, STEPS // 15))
    row("a GRU of 32 cells", "an LSTM", f"{lead:.2f}")

    wide = ("verify", bench.save("wide", random_model(256)), *ONE_CORE, "--horizon", 200)
    for few in (128, 1375):
        slower = ratio(bench, (*wide, "--scenarios", 4096), (*wide, "--scenarios", few), rounds=2)
        row(f"256 cells, N = {few}", "N = 4096", f"{slower * few / 4096:.2f}")


def costs(bench: Bench) -> None:
    header("Times", "case", "over", "ratio")
    alone = run(EXAMPLE, STEPS // 2)
    beside = ratio(bench, (*alone, "--reference", EXAMPLE), alone)
    row("a second model as the reference", "one model", f"{beside:.2f}")

    # Forget gates that stay open keep the twins apart, so that no pack ends early.
    unforgetting = random_model(5)
    unforgetting["layers"][0]["b_f"] = [12] * 5
    for name, model in (("settle", EXAMPLE), ("stay apart", bench.save("apart", unforgetting))):
        count = ("--scenarios", 8192, *ONE_CORE)
        twins = ("settle", model, *count, "--past", 500, "--horizon", HORIZON)
        both = ratio(bench, twins, ("verify", model, *count, "--horizon", 500 + HORIZON))
        row(f"a pair in one regime, of twins that {name}", "a scenario", f"{both / 2:.2f}")

    def grid(count: int) -> Command:
        return ("sweep", EXAMPLE, "--horizon", 1, "--scenarios", f"101:{100 + count}:1", "--json")

    row("--json of 10 000 guarantees", "1000", f"{ratio(bench, grid(10_000), grid(1000), 3):.1f}")

    for path in bench.users_models():
        if "redone" in bench.measure("verify", path).result["certificates"][0]["arithmetic"]:
            precisions = [("verify", path, "--precision", kind) for kind in ("f32", "f64")]
            default, single, double = bench.in_turns(("verify", path), *precisions, rounds=2)
            row(f"{path.stem}, which needs f64", "f64 alone", f"{default / double:.2f}")
            row(f"{path.stem} with --precision f32", "f64 alone", f"{single / double:.2f}")


def main(bench: Bench) -> None:
    rates(bench)
    costs(bench)
    if Path("/proc/self/schedstat").exists():
        header("The main thread's share of the CPU time, at five cells", "horizon", "N", "share")
        for horizon, steps in product((SHORT, HORIZON), (10 * STEPS, 50 * STEPS)):
            share = serial_share(bench, run(EXAMPLE, steps, horizon=horizon))
            row(horizon, steps // horizon, f"{share:.2%}")
