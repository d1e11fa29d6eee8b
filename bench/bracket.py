"""How closely `lstmcert bracket` encloses the worst case, also for the models in BENCH_MODELS."""

from harness import ROOT, Bench, header, row

RADII = ("scenario", "found", "proven", "intervals")


def main(bench: Bench) -> None:
    header("Brackets at the default budget", "model", *RADII, "proven/found", "cost")
    for path in [ROOT / "cli" / "tests" / "models" / "ph.json", *bench.users_models()]:
        run = bench.measure("bracket", path)
        ratio = run.result["proven"] / run.result["found"]
        row(path.name, *(f"{run.result[radius]:.4g}" for radius in RADII), f"{ratio:.2f}", run)
