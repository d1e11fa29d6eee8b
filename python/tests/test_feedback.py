"""Free runs, against a loop in NumPy around PyTorch."""

from typing import Any

import numpy as np
import pandas as pd
import pytest
import torch

import lstmcert

FEEDBACK = {"forecast": "level"}


class Forecaster(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.lstm, self.head = torch.nn.LSTM(2, 6, batch_first=True), torch.nn.Linear(6, 1)

    def forward(self, u: Any) -> Any:
        return self.head(self.lstm(u)[0])


def free_run(network: Forecaster, given: Any, window: int) -> Any:
    u = np.array(given)
    outputs: list[float] = []
    for step in range(len(u)):
        if step >= max(window, 1):
            u[step, 1] = outputs[-1]
        seen = u[: step + 1][-window:]
        with torch.no_grad():
            outputs.append(network(torch.tensor(seen[None]))[0, -1, 0].item())
    return np.array(outputs)


@pytest.mark.parametrize("window", [0, 7])
def test_a_free_run_is_that_of_a_loop_around_the_network(window: int) -> None:
    torch.manual_seed(0)
    network = Forecaster().double()
    model = lstmcert.from_torch(network, inputs=["flow", "level"], outputs=["forecast"])
    model = model.with_window(window)
    u = np.random.default_rng(0).uniform(-1, 1, (30, 2))
    u[max(window, 1) :, 1] = np.nan
    for given in (u, pd.DataFrame(u, columns=["flow", "level"])):
        found = model.simulate(given, feedback=FEEDBACK)[:, 0]
        np.testing.assert_allclose(found, free_run(network, u, window), atol=1e-12)
    with pytest.raises(ValueError, match="not finite"):
        model.simulate(u[1:], feedback=FEEDBACK)

    certificate = lstmcert.verify(
        model, feedback=FEEDBACK, horizon=30, hold=(2, 6), initial=0, epsilon=0.1
    )
    witness = certificate.witness_run()
    assert witness
    counted = free_run(network, witness.inputs, window)[max(window - 1, 0) :]
    assert abs(counted).max() == pytest.approx(certificate.radius, abs=1e-12)


def test_a_function_cannot_be_fed_back() -> None:
    with pytest.raises(ValueError, match="feedback"):
        lstmcert.verify(lstmcert.from_function(np.tanh), feedback={"y1": "u1"})
