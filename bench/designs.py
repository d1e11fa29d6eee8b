"""What the shorthands for a closed loop cost, beside the plain run of each."""

import json

from harness import EXAMPLE, ROOT, Bench, header, median_rates, random_model, row

ROUNDS = 5
SECONDS = 1.5


def feedback(bench: Bench) -> None:
    header("Feedback, in million steps a second", "Model", "Open loop", "Free run", "Ratio")
    cases = [
        (ROOT / "examples" / "ph_forecaster.json", "next_pH=pH"),
        (EXAMPLE, "pH=q3"),
        *((bench.save(f"lstm_{cells}", random_model(cells)), "y=u") for cells in (16, 64)),
    ]
    for path, pair in cases:
        timers = (bench.timer(path, *it, seconds=SECONDS) for it in ([], ["--feedback", pair]))
        plain, free = median_rates(timers, ROUNDS)
        row(path.stem, f"{plain / 1e6:.1f}", f"{free / 1e6:.1f}", f"{free / plain:.2f}")


def designs(bench: Bench) -> None:
    header(
        "Designs, in million steps a second",
        "System",
        "One, long run",
        "100 at the default N",
        "Ratio",
    )
    path = ROOT / "examples" / "ph_loop.toml"
    sweep = "sweep", path, "--set", "command.kp=0.5:1.4:0.1", "--set", "command.ki=0.01:0.028:0.002"
    certificates = json.loads(bench.run(*sweep, "--json"))["certificates"]
    steps = sum(it["scenarios"] * it["horizon"] for it in certificates)
    timers = (
        bench.timer(path, seconds=SECONDS, horizon=certificates[0]["horizon"], least=200_000),
        lambda: steps / bench.seconds(*sweep, repeats=1),
    )
    one, many = median_rates(timers, ROUNDS)
    row(path.stem, f"{one / 1e6:.1f}", f"{many / 1e6:.1f}", f"{many / one:.2f}")


def main(bench: Bench) -> None:
    feedback(bench)
    designs(bench)
