"""How much sooner --verdict-only answers than the full pass."""

from collections import Counter
from statistics import median
from typing import Any

from harness import EXAMPLE, Bench, header, random_model, row

MODELS = 200
# The full pass is timed for this many scenarios, and scaled to its N.
SAMPLE = 4096


def ground(certificate: dict[str, Any]) -> str:
    is_cut = certificate["decided_by"] == "scenarios" and "proven_from" in certificate
    return "scenarios, cut short" if is_cut else str(certificate["decided_by"])


def main(bench: Bench) -> None:
    header("Verdicts alone", "run", "time", "decided by", "times sooner than the full pass")

    def compare(name: str, command: tuple[object, ...], epsilon: float) -> None:
        quick = bench.measure(*command, "--epsilon", epsilon, "--verdict-only")
        certificates = quick.result["certificates"]
        full = (
            bench.seconds(*command, "--scenarios", SAMPLE) * certificates[0]["scenarios"] / SAMPLE
        )
        counts = Counter(map(ground, certificates))
        grounds = ", ".join(f"{by}: {count}" for by, count in sorted(counts.items()))
        row(name, f"{quick.seconds:.3g} s", grounds, f"{full / quick.seconds:.3g}")

    for limits in ("pH=5:10", "pH=6:8"):
        compare(f"the example, {limits}, epsilon 1e-9", ("verify", EXAMPLE, "--safe", limits), 1e-9)

    for seed in range(MODELS):
        folder = bench.save(f"models/{seed}", random_model(5, seed=seed)).parent
    radii = (it["radius"] for it in bench.measure("sweep", folder).result["certificates"])
    command = ("sweep", folder, "--safe-radius", f"{median(radii):.2g}")
    compare(f"{MODELS} models, half of them unsafe, epsilon 1e-6", command, 1e-6)
