"""Times `lstmcert train` beside IPOPT, through CasADi, to the same loss on the pH problem.

Both have the same data, loss, lifted constraints and start, and one thread. IPOPT runs twice: with
L-BFGS, and with the Gauss-Newton Hessian that lstmcert uses. Its functions are compiled to machine
code first, which is not timed; lstmcert is timed as a whole process. It needs a C compiler.
"""

import contextlib
import json
import math
import os
import time
from collections.abc import Sequence
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import casadi as ca
import numpy as np
from harness import Bench, header, row
from reactor import column, record, train

CELLS = 5
WIDTH = CELLS + 2
GATE_WEIGHTS = 4 * CELLS * WIDTH
# As in solver/src/training/past.rs. The levels of the past come last among the weights.
HOLDS, LEVEL_WEIGHT = 4, 0.1
WEIGHTS = GATE_WEIGHTS + CELLS + 1 + HOLDS
DECAY = 1e-8
# The readout has its own, as in solver/src/training/penalties.rs.
DECAYS = [DECAY] * GATE_WEIGHTS + [2e-5] * (CELLS + 1)
FLAGS = ("--starts", 1, "--threads", 1, "--weight-decay", DECAY)
SECONDS = 40
# As in solver/src/training/lifting.rs and start.rs.
MARGIN, LARGEST_BOUND, ROOM = 5e-4, 30, 0.02
COMPILED: dict[str, Any] = {
    "jit": True,
    "compiler": "shell",
    "jit_options": {"flags": ["-O2"]},
}

Trace = list[tuple[float, float]]


def sigmoid(z: Any) -> Any:
    return 1 / (1 + ca.exp(-z))


def gates(weights: Any) -> list[Any]:
    """The matrices [W U b] of the forget, input, candidate and output gates."""
    rows = ca.reshape(weights[:GATE_WEIGHTS], WIDTH, 4 * CELLS).T
    return ca.vertsplit(rows, CELLS)


def flatten(model: dict[str, Any]) -> np.ndarray:
    layer, head = model["layers"][0], model["head"][0]
    blocks = [np.column_stack([layer[f"{m}_{g}"] for m in "WUb"]) for g in "fico"]
    return np.concatenate([np.ravel(blocks), head["weight"][0], head["bias"], np.zeros(HOLDS)])


def simulators(samples: int) -> tuple[ca.Function, ca.Function]:
    """The free run, and the free run with its forward sensitivities.

    A step's `u` has the recorded input, and then a 1 for the hold of the past that it lies in.
    """
    state, u, weights = (
        ca.SX.sym("s", 2 * CELLS),
        ca.SX.sym("u", 1 + HOLDS),
        ca.SX.sym("w", WEIGHTS),
    )
    x, xi = ca.vertsplit(state, CELLS)
    applied = u[0] + ca.dot(u[1:], weights[-HOLDS:])
    f, i, c, o = (gate @ ca.vertcat(applied, xi, 1) for gate in gates(weights))
    x = sigmoid(f) * x + sigmoid(i) * ca.tanh(c)
    after = ca.vertcat(x, sigmoid(o) * ca.tanh(x))
    y = ca.dot(weights[GATE_WEIGHTS:-HOLDS], ca.vertcat(xi, 1))
    step = ca.Function("step", [state, u, weights], [after, y], COMPILED)

    both = ca.vertcat(after, y)
    slopes = [after, ca.jacobian(both, state), ca.jacobian(both, weights)]
    linearised = ca.Function("linearised", [state, u, weights], slopes, COMPILED)
    return step.mapaccum(samples), with_sensitivities(linearised).mapaccum(samples)


def with_sensitivities(linearised: ca.Function) -> ca.Function:
    """A step that carries the state's derivatives by the weights, and yields the output's."""
    state, u, weights = linearised.mx_in()
    before = ca.MX.sym("S", 2 * CELLS, WEIGHTS)
    after, by_state, by_weights = linearised(state, u, weights)
    now = by_state @ before + by_weights
    return ca.Function(
        "carried",
        [ca.horzcat(state, before), u, weights],
        [ca.horzcat(after, now[:-1, :]), now[-1, :].T],
        COMPILED,
    )


def lifted(weights: Any, start: np.ndarray) -> tuple[Any, Any, np.ndarray]:
    """The paper's test: the added variables, the constraints (>= 0) and the variables' start."""

    def normed(values: Any) -> list[Any]:
        forget, admit, candidate, output = gates(values)
        return [forget, admit, output, candidate[:, 1:-1].T]

    bounds = ca.MX.sym("bounds", 4)
    variables, constraints = [bounds], [LARGEST_BOUND - bounds]
    first = [np.abs(block.full()) + ROOM / WIDTH for block in normed(ca.DM(start))]
    for at, block in enumerate(normed(weights)):
        size = ca.MX.sym("t", *block.shape)
        variables.append(size)
        constraints += [size - block, size + block, bounds[at] - ca.sum2(size)]
    s_f, s_i, s_o = ca.vertsplit(sigmoid(bounds[:3]))
    constraints += [1 - MARGIN - (1 + s_o) * value for value in (s_f, s_i * bounds[3])]
    first_bounds = [size.sum(axis=1).max() + ROOM for size in first]
    values = np.concatenate([first_bounds, *(size.ravel("F") for size in first)])
    return ca.veccat(*variables), ca.veccat(*constraints), values


class Recorder(ca.Callback):
    """Notes the time and the loss of each feasible iterate."""

    def __init__(self, constraints: int) -> None:
        super().__init__()
        self.sizes = {"f": 1, "g": constraints}
        self.trace: Trace = []
        self.construct("recorder")

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        size = self.sizes.get(ca.nlpsol_out(index))
        return ca.Sparsity.dense(size) if size else ca.Sparsity(0, 0)

    def eval(self, values: Sequence[Any]) -> list[int]:
        iterate = dict(zip(ca.nlpsol_out(), values, strict=True))
        if float(ca.mmin(iterate["g"])) > -1e-6:
            self.trace.append((time.perf_counter(), float(iterate["f"])))
        return [0]


def run_ipopt(bench: Bench, first_loss: float, past: int) -> dict[str, Trace]:
    """Solves from model.json, whose loss lstmcert has put at `first_loss`.

    The record follows a fitted past of so many steps.
    """
    model = json.loads((bench.scratch / "model.json").read_text())
    u, y = (
        (ca.DM(column(bench, "train.csv", signal["name"])).T - signal["center"]) / signal["scale"]
        for signal in (model["inputs"][0], model["outputs"][0])
    )
    start, scored = flatten(model), u.numel()
    holds = np.zeros((HOLDS, past + scored))
    edges = [past - past // 4**hold for hold in range(HOLDS)] + [past]
    for hold in range(HOLDS):
        holds[hold, edges[hold] : edges[hold + 1]] = 1
    u = ca.vertcat(ca.horzcat(ca.DM.zeros(1, past), u), holds)
    decays = ca.DM(DECAYS + [LEVEL_WEIGHT**2 / scored] * HOLDS)
    simulate, differentiate = simulators(past + scored)
    weights = ca.MX.sym("weights", WEIGHTS)
    error = simulate(0, u, weights)[1][past:] - y
    loss = (ca.sumsqr(error) / scored + ca.dot(decays, weights**2)) / 2
    if not math.isclose(float(ca.Function("loss", [weights], [loss])(start)), first_loss):
        raise SystemExit("CasADi and lstmcert disagree on the loss at the start")

    added, constraints, added_start = lifted(weights, start)
    variables = ca.vertcat(weights, added)
    jacobian = differentiate(0, u, weights)[1][:, past:]
    curvature = jacobian @ jacobian.T / scored + ca.diag(decays)
    factor, multipliers = ca.MX.sym("factor"), ca.MX.sym("z", constraints.numel())
    hessian = ca.diagcat(factor * curvature, ca.MX(added.numel(), added.numel()))
    arguments = [variables, ca.MX.sym("p", 0), factor, multipliers]
    variants: dict[str, dict[str, Any]] = {
        "L-BFGS": {"ipopt.hessian_approximation": "limited-memory"},
        "Gauss-Newton": {"hess_lag": ca.Function("hessian", arguments, [ca.triu(hessian)])},
    }
    traces = {}
    for name, options in variants.items():
        recorder = Recorder(constraints.numel())
        options |= {
            "iteration_callback": recorder,
            "print_time": False,
            "ipopt.print_level": 0,
            "ipopt.sb": "yes",
            "ipopt.max_iter": 1_000_000,
            "ipopt.max_wall_time": SECONDS,
            # The default barrier of 0.1 would drown a loss that ends near 1e-5.
            "ipopt.mu_init": 0.1 * first_loss / constraints.numel(),
        }
        problem = {"x": variables, "f": loss, "g": constraints}
        solver = ca.nlpsol("solver", "ipopt", problem, options)
        began = time.perf_counter()
        solver(x0=np.concatenate([start, added_start]), lbg=0)
        traces[name] = [(at - began, value) for at, value in recorder.trace]
    return traces


def main(bench: Bench) -> None:
    record(bench, 0)
    first = train(bench, *FLAGS, "--iterations", 0).result
    # CasADi compiles in the working directory.
    with contextlib.chdir(bench.scratch):
        traces = run_ipopt(bench, first["objective"], first["past_steps"])
    title = f"Seconds to reach a loss; IPOPT is stopped after {SECONDS}"
    header(title, "loss", "lstmcert", *(f"IPOPT, {name}" for name in traces))
    for iterations in (5, 10, 20, 30, 50, 100):
        run = train(bench, *FLAGS, "--iterations", iterations)
        loss = run.result["objective"]
        reached = ([at for at, value in trace if value <= loss] for trace in traces.values())
        cells = (f"{times[0]:.1f}" if times else "not reached" for times in reached)
        row(f"{loss:.1e}", f"{run.seconds:.2f}", *cells)
