"""One core: instruction sets, precisions, input classes, and the places where cliffs could be."""

from harness import EXAMPLE, Bench, Timer, header, median_rates, multiply_adds, random_model, row

ONE_CORE = ("--threads", 1)


def instruction_sets(bench: Bench) -> None:
    # Each kernel's flags, and its multiply-adds a second at the peak.
    kernels: dict[str, tuple[tuple[str, ...], Timer]] = {
        "widest, f32": ((), bench.fma_peak),
        "widest, f64": (("--precision", "f64"), lambda: bench.fma_peak() / 2),
    }
    if b"avx512" in bench.run("verify", EXAMPLE, "--json"):
        kernels["AVX2, f32"] = (("--simd", "avx2"), lambda: bench.fma_peak("avx2"))
    header("Million scenario-steps a second on one core (share of the FMA peak)", "cells", *kernels)
    for cells, horizon in ((5, 2000), (16, 2000), (64, 500), (256, 500)):
        model = random_model(cells)
        path, work = bench.save("model", model), multiply_adds(model)
        timers = []
        for flags, peak in kernels.values():
            ours = bench.timer(path, *ONE_CORE, *flags, horizon=horizon, seconds=1, least=1375)
            timers += [ours, peak]
        rates = median_rates(timers, rounds=5)
        pairs = zip(rates[::2], rates[1::2], strict=True)
        row(cells, *(f"{rate / 1e6:.3g} ({rate * work / peak:.0%})" for rate, peak in pairs))


def variations(bench: Bench) -> None:
    log = bench.scratch / "log.csv"
    bench.run("generate", "ph", "--samples", 20_000, "--out", log)
    unbiased = bench.save("unbiased", random_model(5, bias=0))
    saturated = bench.save("saturated", random_model(5, gain=100))

    def share(model: object, *flags: object, scenarios: int = 20_000, rounds: int = 7) -> str:
        size = (*ONE_CORE, "--scenarios", scenarios)
        commands = (("verify", EXAMPLE, *size), ("verify", model, *size, *flags))
        plain, varied = bench.in_turns(*commands, rounds=rounds)
        return f"{plain / varied:.2f}"

    header("Five cells, as a share of the example's MPRS rate", "case", "share")
    for name, model, *flags in (
        ("uniform noise", EXAMPLE, "--class", "noise"),
        ("Gaussian noise", EXAMPLE, "--class", "noise", "--deviation", 0.4),
        ("walk", EXAMPLE, "--class", "walk"),
        ("multisine", EXAMPLE, "--class", "multisine"),
        ("recorded", EXAMPLE, "--class", "recorded", "--log", log),
        ("a verdict", EXAMPLE, "--safe", "pH=6:9"),
        ("states decaying under zero input", unbiased, "--amplitude", 0),
        ("saturated gates", saturated),
    ):
        row(name, share(model, *flags))
    row("discarding half", share(EXAMPLE, "--discard", 100_000, scenarios=200_000, rounds=3))


def sizes(bench: Bench) -> None:
    header("Nanoseconds per cell and step on one core", "cells", "time")
    counts = (3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33)
    paths = (bench.save(str(cells), random_model(cells)) for cells in counts)
    timers = (bench.timer(path, *ONE_CORE, seconds=0.3) for path in paths)
    for cells, rate in zip(counts, median_rates(timers, rounds=5), strict=True):
        row(cells, f"{1e9 / rate / cells:.2f}")


def main(bench: Bench) -> None:
    instruction_sets(bench)
    variations(bench)
    sizes(bench)
