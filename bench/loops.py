"""Closed loops, beside the same loops written by hand as jitted JAX scans in f32.

BENCH_SYSTEMS is the folder with `ph_pi.toml` and `acc.toml`, which are not part of this repository.
"""

import json
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
from harness import CORES, ROOT, Bench, Model, Timer, clock, header, median_rates, row

SYSTEMS = Path(os.environ.get("BENCH_SYSTEMS", ROOT.parent / "shared" / "corpus" / "systems"))
BATCHES = (256, 1024, 4096)
ROUNDS = 5
SECONDS = 1.5

# Gives the least robustness of so many scenarios, which a key draws.
Loop = Callable[[int, Any], Any]


def uniform(key: Any, shape: tuple[int, ...], low: float, high: float) -> Any:
    return jax.random.uniform(key, shape, jnp.float32, low, high)


def dense(layers: list[Model], signal: Any) -> Any:
    activations: dict[str, Any] = {"linear": lambda x: x, "relu": jax.nn.relu, "tanh": jnp.tanh}
    for layer in layers:
        sums = signal @ jnp.array(layer["weight"]).T + jnp.array(layer["bias"])
        signal = activations[layer["activation"]](sums)
    return signal


def ph_pi(model: Model) -> Loop:
    (layer,), (flow,), (ph,) = model["layers"], model["inputs"], model["outputs"]
    w, u, b = (jnp.concatenate([jnp.array(layer[f"{it}_{g}"]) for g in "fico"]) for it in "WUb")

    def cell(state: Any, valve: Any) -> Any:
        scaled = (valve[:, None] - flow["center"]) / flow["scale"]
        f, i, c, o = jnp.split(scaled * w.T + state[1] @ u.T + b, 4, axis=1)
        x = jax.nn.sigmoid(f) * state[0] + jax.nn.sigmoid(i) * jnp.tanh(c)
        return x, jax.nn.sigmoid(o) * jnp.tanh(x)

    zeros = (jnp.zeros((1, len(layer["b_f"]))),) * 2
    rest = jax.lax.fori_loop(0, 5000, lambda _, it: cell(it, jnp.array([15.6])), zeros)

    def loop(count: int, key: Any) -> Any:
        keys = jax.random.split(key, 5)
        gain, lag = uniform(keys[0], (count,), 0.98, 1.02), jax.random.randint(keys[1], count, 0, 3)
        levels = uniform(keys[2], (4, count), 6.4, 7.4)
        changes = jax.random.randint(keys[3], (3, count), 150, 251).cumsum(axis=0)

        def step(carry: Any, given: Any) -> Any:
            (state, (y1, y2), integral, before, least), (k, noise) = carry, given
            y = ph["center"] + ph["scale"] * dense(model["head"], state[1])[:, 0]
            goal = levels[0]
            for change, level in zip(changes, levels[1:], strict=True):
                goal = jnp.where(k >= change, level, goal)
            error = goal - jnp.where(lag == 0, y, jnp.where(lag == 1, y1, y2)) - noise
            free = 15.6 + error + integral
            valve = jnp.clip(free, 12.8, 16.7)
            winds_up = ((free > 16.7) & (error > 0)) | ((free < 12.8) & (error < 0))
            integral = jnp.where(winds_up, integral, integral + 0.25 * error)
            smooth = 1.2 - jnp.where(k == 0, 0, jnp.abs(valve - before))
            least = jnp.minimum(least, jnp.minimum(smooth, jnp.minimum(y - 6, 8 - y)))
            return (cell(state, gain * valve), (y, y1), integral, valve, least), None

        state, full = tuple(jnp.tile(it, (count, 1)) for it in rest), partial(jnp.full, count)
        start = state, (full(7.0), full(7.0)), full(0.0), full(0.0), full(jnp.inf)
        noise = 0.002 * jax.random.normal(keys[4], (600, count))
        return jax.lax.scan(step, start, (jnp.arange(600), noise))[0][-1].min()

    return loop


def acc(model: Model) -> Loop:
    center, scale = (jnp.array([it[key] for it in model["inputs"]]) for key in ("center", "scale"))
    (output,) = model["outputs"]

    def rates(x: Any, command: Any) -> Any:
        lead, ego = -2 * x[2] - 4 - 1e-4 * x[1] ** 2, -2 * x[5] + 2 * command - 1e-4 * x[4] ** 2
        return x[1], x[2], lead, x[4], x[5], ego

    def moved(x: Any, seconds: float, rate: Any) -> Any:
        return tuple(value + seconds * change for value, change in zip(x, rate, strict=True))

    def step(carry: Any, _: None) -> Any:
        x, least = carry
        gap, ones = x[0] - x[3], jnp.ones_like(least)
        inputs = jnp.stack([30 * ones, 1.4 * ones, x[4], gap, x[1] - x[4]], axis=1)
        command = dense(model["head"], (inputs - center) / scale)[:, 0]
        command, least = (
            output["center"] + output["scale"] * command,
            jnp.minimum(least, gap - 10 - 1.4 * x[4]),
        )
        for _substep in range(2):
            first = rates(x, command)
            second = rates(moved(x, 0.025, first), command)
            third = rates(moved(x, 0.025, second), command)
            fourth = rates(moved(x, 0.05, third), command)
            x = moved(x, 0.05 / 6, moved(moved(moved(first, 2, second), 2, third), 1, fourth))
        return (x, least), None

    def loop(count: int, key: Any) -> Any:
        starts = [(90, 110), (32, 32.2), (0, 0), (10, 11), (30, 30.2), (0, 0)]
        keys = jax.random.split(key, len(starts))
        x = tuple(uniform(it, (count,), *ends) for it, ends in zip(keys, starts, strict=True))
        return jax.lax.scan(step, (x, jnp.full(count, jnp.inf)), length=51)[0][1].min()

    return loop


def jax_timer(loop: Loop, horizon: int, robustness: float) -> Timer:
    """The best size of batch, from one caller or from one on each core."""

    def rate(run: Any, batch: int, callers: int, seconds: float) -> float:
        def keep_running(caller: int) -> float:
            start, calls, key = clock(), 0, jax.random.key(caller)
            while (taken := clock() - start) < seconds:
                run(key).block_until_ready()
                calls += 1
            return calls * batch * horizon / taken

        with ThreadPoolExecutor(callers) as pool:
            return sum(pool.map(keep_running, range(callers)))

    setups = []
    for batch in BATCHES:
        run = jax.jit(partial(loop, batch))
        found = float(run(jax.random.key(0)))
        assert abs(found / robustness - 1) < 0.5, f"JAX gives {found}, lstmcert {robustness}"
        setups += [partial(rate, run, batch, callers) for callers in {1, CORES}]
    return partial(max(setups, key=lambda setup: setup(0.3)), SECONDS)


def main(bench: Bench) -> None:
    if not SYSTEMS.is_dir():
        return print(f"\nClosed loops are left out: {SYSTEMS} is no folder.")
    header("Closed loops, in million steps a second", "System", "lstmcert", "JAX", "Ratio")
    cases = [("ph_pi", "../models/ph.json", ph_pi, 600), ("acc", "acc.onnx", acc, 51)]
    for name, network, make, horizon in cases:
        bench.run("import", (SYSTEMS / network).resolve(), "--out", f"{name}.json")
        # JAX is given only the first two requirements of `ph_pi`.
        text = (SYSTEMS / f"{name}.toml").read_text().partition("recovers =")[0]
        path = bench.scratch / f"{name}.toml"
        path.write_text(text.replace(network, f"{name}.json"))
        (certificate,) = json.loads(bench.run("verify", path, "--json"))["certificates"]
        robustness = min(it["robustness"] for it in certificate["requirements"])
        loop = make(json.loads((bench.scratch / f"{name}.json").read_text()))
        timers = (
            bench.timer(path, seconds=SECONDS, horizon=horizon),
            jax_timer(loop, horizon, robustness),
        )
        ours, theirs = median_rates(timers, ROUNDS)
        row(name, f"{ours / 1e6:.0f}", f"{theirs / 1e6:.0f}", f"{ours / theirs:.1f}")
