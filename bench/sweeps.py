"""How sweeps scale: with cells, scenarios, models and threads."""

from concurrent.futures import ThreadPoolExecutor
from statistics import median

from harness import CORES, EXAMPLE, Bench, header, random_model, row


def threads(bench: Bench) -> None:
    job = ("sweep", EXAMPLE, "--scenarios", 60_000, "--threads")
    rounds = []
    with ThreadPoolExecutor(2) as pool:
        for _ in range(15):
            pair = max(pool.map(lambda _: bench.seconds(*job, 1, repeats=1), range(2)))
            rounds.append([*bench.in_turns((*job, 1), (*job, 2), rounds=1), pair])
    alone, threaded, side_by_side = map(median, zip(*rounds, strict=True))
    row("two threads over one", f"{alone / threaded:.2f}")
    row("two independent processes over one", f"{2 * alone / side_by_side:.2f}")


def main(bench: Bench) -> None:
    header("Sweeps of five-cell models", "run", "result")
    paper = ("sweep", EXAMPLE, "--bound", "paper", "--amplitude", "0.1:1:0.1")
    row("the paper's sweep, 10 x 2964 x 2000 steps", f"{bench.seconds(*paper, repeats=5):.3f} s")

    betas = ",".join(f"1e-{power}" for power in range(1, 11))
    grid, cell = bench.in_turns(
        ("sweep", EXAMPLE, "--epsilon", "1e-4:1e-3:1e-4", "--beta", betas),
        ("sweep", EXAMPLE, "--epsilon", 1e-4, "--beta", 1e-10),
    )
    row("a 10 x 10 grid over its largest cell (N = 230 247)", f"{grid / cell:.2f}")

    for index in range(1000):
        bench.save(f"1000/{index}", random_model(5, seed=index))
    for index in range(100):
        one = bench.save(f"100/{index}", random_model(5, seed=index))
    saved = ("--out", bench.scratch / "out.h5")
    many, few, long, short = bench.in_turns(
        *(("sweep", bench.scratch / name, *saved) for name in ("1000", "100")),
        *(("sweep", one, "--scenarios", count, *saved) for count in (1_375_000, 137_500)),
        rounds=3,
    )
    row("1000 models of 1375 scenarios, as a share of one model's rate", f"{long / many:.2f}")
    row("ten times the models: times the time", f"{many / few:.1f}")
    row("ten times the scenarios: times the time", f"{long / short:.1f}")

    if CORES > 1:
        threads(bench)

    huge = ("--epsilon", 1e-6, "--beta", 1e-9, *saved)
    row("epsilon 1e-6, beta 1e-9: 20.7 million scenarios", bench.measure("sweep", EXAMPLE, *huge))
    row(
        "64 scenarios of 5 million steps",
        bench.measure("verify", EXAMPLE, "--scenarios", 64, "--horizon", 5e6),
    )
    row("`lstmcert paper`", bench.measure("paper", "--out", bench.scratch / "paper"))
