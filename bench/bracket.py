"""How closely `lstmcert bracket` encloses the worst case, also for the models in BENCH_MODELS."""

from harness import ROOT, Bench, header, row

RADII = ("scenario", "found", "proven", "intervals")


def main(bench: Bench) -> None:
    header("Brackets at the default budget", "model", *RADII, "proven/found", "cost")
    example = ROOT / "examples" / "ph.json"
    cases = [(example, ""), (example, "--window 20"), *((it, "") for it in bench.users_models())]
    for path, flags in cases:
        run = bench.measure("bracket", path, *flags.split())
        radii = (f"{run.result[radius]:.4g}" for radius in RADII)
        ratio = run.result["proven"] / run.result["found"]
        row(f"{path.name} {flags}".strip(), *radii, f"{ratio:.2f}", run)
