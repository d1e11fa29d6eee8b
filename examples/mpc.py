"""Trains a model of the pH reactor, controls the reactor with it, and certifies the closed loop.

Usage: python examples/mpc.py [--small]. It needs CasADi.
"""

import argparse

import casadi as ca
import numpy as np
from numpy.typing import NDArray

import lstmcert

Array = NDArray[np.float64]

SAMPLE_TIME = 10.0
FLOWS = (12.5, 17.0)
"""The base flows q3 that the valve can give, in mL/s."""
FIRST_FLOW = 14.75
SET_POINTS = (6.5, 7.5)
SAFE_PH = (6.0, 8.0)


class Reactors:
    """The pH reactor of Hall and Seborg, as many times over as there are scenarios."""

    def __init__(self, count: int) -> None:
        flow, wa, wb = self._feed(np.full(count, FIRST_FLOW))
        # At rest: the two reaction invariants, and the level.
        self.tank = np.array([wa / flow, wb / flow, (flow / 4.59) ** (1 / 0.607) - 11.5])

    def ph(self) -> Array:
        """The pH that balances the charges, by bisection."""
        wa, wb, _ = self.tank
        low, high = np.zeros_like(wa), np.full_like(wa, 14.0)
        for _ in range(40):
            ph = (low + high) / 2
            carbonate = (1 + 2 * 10 ** (ph - 10.25)) / (1 + 10 ** (6.35 - ph) + 10 ** (ph - 10.25))
            is_above = wa + 10 ** (ph - 14) - 10**-ph + wb * carbonate > 0
            low, high = np.where(is_above, low, ph), np.where(is_above, ph, high)
        return ph

    def advance(self, base_flow: Array) -> None:
        """One sample, by a Runge-Kutta step."""
        flow, wa, wb = self._feed(base_flow)

        def rate(tank: Array) -> Array:
            volume, outflow = 207 * tank[2], 4.59 * (tank[2] + 11.5) ** 0.607
            mixing = (wa - flow * tank[0]) / volume, (wb - flow * tank[1]) / volume
            return np.array([*mixing, (flow - outflow) / 207])

        first = rate(self.tank)
        second = rate(self.tank + SAMPLE_TIME / 2 * first)
        third = rate(self.tank + SAMPLE_TIME / 2 * second)
        fourth = rate(self.tank + SAMPLE_TIME * third)
        self.tank = self.tank + SAMPLE_TIME / 6 * (first + 2 * (second + third) + fourth)

    @staticmethod
    def _feed(base_flow: Array) -> tuple[Array, Array, Array]:
        """The acid, buffer and base together: their flow, and what it carries of each invariant."""
        acid, buffer = 16.6, 0.55
        wa = 3e-3 * acid - 3e-2 * buffer - 3.05e-3 * base_flow
        return acid + buffer + base_flow, wa, 3e-2 * buffer + 5e-5 * base_flow


def experiment(samples: int, seed: int) -> tuple[Array, Array]:
    """Held levels of the base flow, and the pH that a noisy probe reads."""
    random, hold = np.random.default_rng(seed), 25
    flows = random.permutation(np.linspace(*FLOWS, samples // hold)).repeat(hold)
    reactor, readings = Reactors(1), []
    for flow in flows:
        readings.append(reactor.ph()[0] + random.normal(0, 0.01))
        reactor.advance(np.array([flow]))
    return flows, np.array(readings)


class Controller:
    """Chooses three moves of the valve that bring the predicted pH to its target."""

    MOVES, HORIZON, MOVE_COST = 3, 12, 0.05

    def __init__(self, model: lstmcert.Model) -> None:
        step = model.to_casadi()
        moves, now = ca.MX.sym("moves", self.MOVES), ca.MX.sym("state", model.state_size)
        target, last_flow = ca.MX.sym("target"), ca.MX.sym("last_flow")
        state, cost = now, self.MOVE_COST * ca.sumsqr(ca.diff(ca.vertcat(last_flow, moves)))
        for ahead in range(self.HORIZON):
            ph, state = step(state, moves[min(ahead, self.MOVES - 1)])
            cost += (ph - target) ** 2
        problem = {"x": moves, "p": ca.vertcat(now, target, last_flow), "f": cost}
        quiet = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
        options = {"expand": True, "ipopt.honor_original_bounds": "yes", **quiet}
        self._solve = ca.nlpsol("mpc", "ipopt", problem, options)

    def flow(self, state: Array, target: float, last_flow: float) -> float:
        """The first of the best moves."""
        known = [*state, target, last_flow]
        return float(self._solve(x0=last_flow, p=known, lbx=FLOWS[0], ubx=FLOWS[1])["x"][0])


def closed_loop(model: lstmcert.Model) -> lstmcert.Function:
    """The real reactor under the controller, from the set point to the pH and the base flow."""
    controller, at_rest = Controller(model), model.equilibrium(FIRST_FLOW)

    def loop(set_points: Array) -> Array:
        scenarios, steps, _ = set_points.shape
        reactors, states = Reactors(scenarios), np.tile(at_rest, (scenarios, 1))
        flows, outputs = np.full(scenarios, FIRST_FLOW), np.empty((scenarios, steps, 2))
        for step in range(steps):
            measured = reactors.ph()
            predicted, _ = model.step(states, flows[:, None])
            # Moving the target by the model's present error leaves no offset at rest.
            targets = set_points[:, step, 0] - (measured - predicted[:, 0])
            flows = np.array(list(map(controller.flow, states, targets, flows)))
            outputs[:, step] = np.column_stack([measured, flows])
            reactors.advance(flows)
            _, states = model.step(states, flows[:, None])
        return outputs

    def scaled_loop(scaled: Array) -> Array:
        return loop(center + scale * scaled)

    # An amplitude of 1, the default, then spans the set points.
    low, high = SET_POINTS
    center, scale = (low + high) / 2, (high - low) / 2
    return lstmcert.from_function(
        scaled_loop, "set_point", ["pH", "q3"], input_scaler=(center, scale), name="the loop"
    )


def main(is_small: bool) -> tuple[lstmcert.Function, lstmcert.Certificate]:
    trained = lstmcert.train(
        experiment(750 if is_small else 3000, seed=0),
        inputs="q3",
        outputs="pH",
        test=experiment(500, seed=1),
        cells=3,
        stability="auto",
        iterations=60 if is_small else None,
        sample_time=SAMPLE_TIME,
    )
    print(trained)
    loop = closed_loop(trained.model)
    certificate = lstmcert.verify(
        loop,
        hold=(10, 30),
        horizon=25 if is_small else 80,
        safe={"pH": SAFE_PH},
        epsilon=0.3 if is_small else 0.05,
        beta=0.05 if is_small else 1e-3,
    )
    print(certificate)
    return loop, certificate


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="a few scenarios, in a few seconds")
    main(parser.parse_args().small)
