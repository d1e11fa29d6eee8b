"""Fleets: what a second night costs, memory on many threads, many shards, and audits.

Every figure is CPU time, peak memory or a file's size, which other work hardly moves.
"""

import json
from dataclasses import dataclass

from harness import EXAMPLE, Bench, Model, header, random_model, row


@dataclass
class Usage:
    """What a whole process took."""

    seconds: float
    megabytes: float


def usage(bench: Bench, *arguments: object) -> Usage:
    done = bench.execute("time", "-f", "%U %S %M", bench.binary, *arguments)
    user, system, kilobytes = map(float, done.stderr.split()[-3:])
    return Usage(user + system, kilobytes / 1000)


def megabytes(bench: Bench, *names: str) -> float:
    return sum((bench.scratch / name).stat().st_size for name in names) / 1e6


def with_outputs(count: int) -> Model:
    """The example, with more outputs that each read its cells in another way."""
    model: Model = json.loads(EXAMPLE.read_text())
    (head,), (output,) = model["head"], model["outputs"]
    others = [random_model(5, seed)["head"][0]["weight"][0] for seed in range(1, count)]
    head |= {"weight": head["weight"] + others, "bias": head["bias"] * count}
    model["outputs"] += [output | {"name": f"y{number}"} for number in range(1, count)]
    return model


def second_night(bench: Bench) -> None:
    for index in range(150):
        bench.save(f"fleet/{index}", random_model(5, seed=index))
    sweep = ("sweep", "fleet", "--epsilon", "1e-2,1e-3", "--safe-radius", 1)
    bench.run(*sweep, "--out", "old.h5")
    for index in range(10):
        bench.save(f"fleet/{index}", random_model(5, seed=1000 + index))
    fresh = usage(bench, *sweep, "--out", "fresh.h5").seconds
    reusing = usage(bench, *sweep, "--out", "new.h5", "--reuse", "old.h5").seconds
    row("`--reuse` with 10 of 150 models changed, over a fresh run", f"{reusing / fresh:.2f}")


def many_threads(bench: Bench) -> None:
    flags = ("--epsilon", 1e-6, "--window", 10, "--safe", "pH=5:10", "--threads", 128)
    for outputs in (1, 10):
        model = bench.save("outputs", with_outputs(outputs))
        peak = usage(bench, "verify", model, *flags).megabytes
        row(f"epsilon 1e-6 on 128 threads, {outputs} output(s)", f"{peak:.0f} MB")


def many_shards(bench: Bench) -> None:
    for index in range(500):
        bench.save(f"tiny/{index}", random_model(5, seed=index))
    sweep = ("sweep", "tiny", "--epsilon", 0.003, "--horizon", 20)
    whole = usage(bench, *sweep, "--out", "whole.h5").seconds
    parts = [f"part-{index}.h5" for index in range(200)]
    shards = sum(
        usage(bench, *sweep, "--shard", f"{index}/200", "--out", part).seconds
        for index, part in enumerate(parts)
    )
    merge = usage(bench, "merge", *parts, "--out", "merged.h5").seconds
    size = megabytes(bench, "whole.h5")
    row("500 tiny models in one sweep", f"{whole:.1f} s, {size:.1f} MB")
    row("merging 200 parts of it, over its time", f"{merge / whole:.1f}")
    row("one of those shards, over its time", f"{shards / len(parts) / whole:.2f}")
    row("the 200 parts, over its file", f"{megabytes(bench, *parts) / size:.1f}")


def audits(bench: Bench) -> None:
    seconds = []
    for outputs in (20, 200):
        model = bench.save("outputs", with_outputs(outputs))
        bench.run("sweep", model, "--amplitude", "0.1:1:0.1", "--out", "audited.h5")
        seconds.append(usage(bench, "audit", "audited.h5").seconds)
    row("`audit` of 200 outputs, over that of 20", f"{seconds[1] / seconds[0]:.1f}")


def main(bench: Bench) -> None:
    header("Fleets of five-cell models, by CPU time and peak memory", "run", "result")
    for part in (second_night, many_threads, many_shards, audits):
        part(bench)
