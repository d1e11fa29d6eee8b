"""Trains a small GRU on the pH reactor in plain PyTorch, as a user's own script might.

It writes net.pt and run.csv, which the manual imports. Make its log first:

    lstmcert generate ph --samples 4400 --hold 10:80 --out log.csv
    python examples/pytorch/train.py
"""

import numpy as np
import torch

FLOW_CENTER, FLOW_SCALE = 14.8, 2.3
PH_CENTER, PH_SCALE = 6.9, 2.0


class Net(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.rnn = torch.nn.GRU(1, 6, batch_first=True)
        self.hidden = torch.nn.Linear(6, 8)
        self.head = torch.nn.Linear(8, 1)

    def forward(self, u: torch.Tensor) -> torch.Tensor:
        y: torch.Tensor = self.head(self.hidden(self.rnn(u)[0]).relu())
        return y


def predict(net: Net, flow: torch.Tensor) -> torch.Tensor:
    """The pH under a batch of flows, both in physical units."""
    ph: torch.Tensor = PH_CENTER + PH_SCALE * net((flow - FLOW_CENTER) / FLOW_SCALE)
    return ph


def fit(net: Net, flow: torch.Tensor, ph: torch.Tensor) -> None:
    optimiser = torch.optim.Adam(net.parameters(), lr=0.02)
    for _ in range(400):
        optimiser.zero_grad()
        # Each sequence begins in an unknown state, so its first steps are not scored.
        (predict(net, flow) - ph)[:, 25:].square().mean().backward()
        optimiser.step()


def main() -> None:
    torch.manual_seed(0)
    log = np.loadtxt("log.csv", delimiter=",", skiprows=1, dtype=np.float32)
    _time, flow, ph = (torch.tensor(column).reshape(-1, 100, 1) for column in log.T)
    net = Net()
    fit(net, flow, ph)
    torch.save(net.state_dict(), "net.pt")

    # One run from the start state, with which lstmcert can confirm that it read the file right.
    flow = 12.5 + 4.6 * torch.rand(1, 10, 1).repeat_interleave(10, dim=1)
    run = torch.cat([flow, predict(net.eval(), flow).detach()], dim=2)[0]
    np.savetxt("run.csv", run, fmt="%.9g", delimiter=",", header="q3,pH", comments="")


if __name__ == "__main__":
    main()
