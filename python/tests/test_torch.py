import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import torch
from sklearn import preprocessing
from sklearn.pipeline import make_pipeline
from support import ROOT
from torch import Tensor, nn

import lstmcert

U = np.random.default_rng(0).uniform(-1, 1, (40, 2))


class Net(nn.Module):
    """An LSTM and a head, unless `parts` replace them, with any `forward`."""

    def __init__(self, forward: Callable[..., Any], **parts: Any) -> None:
        super().__init__()
        torch.manual_seed(0)
        usual = {"rnn": nn.LSTM(2, 4, batch_first=True), "fc_out": nn.Linear(4, 1)}
        for name, part in (usual | parts).items():
            setattr(self, name, part)
        for weight in self.parameters():
            nn.init.uniform_(weight, -0.7, 0.7)
        self.body = forward

    def forward(self, u: Tensor) -> Any:
        return self.body(self, u)


def plain(net: Any, u: Tensor) -> Tensor:
    return net.fc_out(net.rnn(u)[0])


def from_start(net: Any, u: Tensor) -> Tensor:
    start = tuple(it.reshape(1, 1, -1).repeat(1, len(u), 1) for it in (net.h0, net.c0))
    return net.fc_out(net.rnn(u, start)[0])


def run(net: nn.Module, u: np.ndarray) -> np.ndarray:
    return net.eval()(torch.tensor(u[None], dtype=torch.float32))[0].detach().numpy()


def wirings(outputs: int = 1, cells: int = 4, front: int = 3) -> dict[str, Net]:
    def net(forward: Any, rnn: Any = nn.LSTM, taken: int = 2, **parts: Any) -> Net:
        more = {key: parts.pop(key) for key in ("num_layers", "nonlinearity") if key in parts}
        layer = rnn(taken, cells, batch_first=True, **more)
        return Net(forward, rnn=layer, fc_out=nn.Linear(cells, outputs), **parts)

    start = {name: nn.Parameter(torch.zeros(1, 1, cells)) for name in ("h0", "c0")}
    return {
        "plain": net(plain),
        "gru": net(plain, nn.GRU, num_layers=2),
        "rnn_tanh": net(plain, nn.RNN),
        "rnn_relu": net(plain, nn.RNN, nonlinearity="relu"),
        "input_dense": net(
            lambda m, u: plain(m, m.fc_in(u)), taken=front, fc_in=nn.Linear(2, front)
        ),
        "relu_input_dense": net(
            lambda m, u: plain(m, m.fc_in(u).relu()), taken=front, fc_in=nn.Linear(2, front)
        ),
        "input_skip": net(lambda m, u: plain(m, u) + u[..., :1]),
        "learned_start": net(from_start, **start),
        "relu_before_head": net(lambda m, u: m.fc_out(m.rnn(u)[0].relu())),
        "sigmoid_output": net(lambda m, u: plain(m, u).sigmoid()),
    }


@pytest.mark.parametrize("name", wirings())
def test_each_wiring_is_found(name: str) -> None:
    net = wirings()[name]
    model = lstmcert.from_torch(net)
    np.testing.assert_allclose(model.simulate(U), run(net, U), atol=1e-5)
    assert lstmcert.verify(model, epsilon=0.2, horizon=250).wiring == "confirmed"


@pytest.mark.parametrize("name", wirings())
def test_the_corpus_works_live(name: str) -> None:
    path = ROOT.parent / "shared" / "corpus" / "wirings" / f"{name}.pt"
    if not path.exists():
        pytest.skip("the corpus is absent")
    weights = torch.load(path)
    outputs, cells = weights["fc_out.weight"].shape
    net = wirings(outputs, cells, weights["rnn.weight_ih_l0"].shape[1])[name]
    net.load_state_dict({key: it.view_as(net.state_dict()[key]) for key, it in weights.items()})
    table = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1)
    found = lstmcert.from_torch(net).simulate(table[:, :2])
    np.testing.assert_allclose(found, table[:, 2:], atol=1e-5)


class NeedsState(Net):
    def forward(self, u: Tensor, state: Any) -> Any:  # type: ignore[override]
        outputs, state = self.rnn(u, state)
        return self.fc_out(outputs), state


def keeps_state(net: Any, u: Tensor) -> Tensor:
    outputs, net.state = net.rnn(u, net.state)
    return net.fc_out(outputs)


@pytest.mark.parametrize("window", [None, 7])
@pytest.mark.parametrize(
    "make",
    [
        lambda: Net(plain, rnn=nn.LSTM(2, 4)),
        lambda: Net(lambda m, u: plain(m, u.transpose(0, 1)), rnn=nn.LSTM(2, 4)),
        lambda: Net(lambda m, u: plain(m, u.transpose(1, 2)).transpose(1, 2)),
        lambda: Net(lambda m, u: plain(m, u).squeeze(-1)),
        lambda: Net(lambda m, u: plain(m, u).reshape(-1, 1)),
        lambda: Net(lambda m, u: plain(m, u.view(len(u), 1, -1)), rnn=nn.LSTM(2, 4)),
        lambda: Net(plain).double(),
        lambda: NeedsState(plain),
    ],
)
def test_no_example_is_needed_for_any_usual_layout(make: Any, window: int | None) -> None:
    net, usual = make(), Net(plain)
    usual.load_state_dict(net.state_dict())
    found = lstmcert.from_torch(net, window=window).simulate(U[:7])
    np.testing.assert_allclose(found, run(usual, U[:7]), atol=1e-5)


@pytest.mark.parametrize("outputs", [1, 10])
def test_a_last_step_is_certified_on_windows(outputs: int) -> None:
    net = Net(lambda m, u: m.fc_out(m.rnn(u)[1][0][-1]), fc_out=nn.Linear(4, outputs))
    with pytest.warns(lstmcert.LstmcertWarning, match="last step.*window="):
        lstmcert.verify(lstmcert.from_torch(net), epsilon=0.2)
    certificate = lstmcert.verify(lstmcert.from_torch(net, window=10), epsilon=0.1, hold=3)
    witness = certificate.witness_run()
    assert witness and certificate.window == 10
    assert np.linalg.norm(run(net, witness.inputs)) == pytest.approx(certificate.radius, rel=1e-5)


@pytest.mark.parametrize(
    "forward",
    [
        lambda m, u: plain(m, u.clamp(-0.99, 0.99)),
        lambda m, u: plain(m, u.clamp(-5, 5)),
        lambda m, u: plain(m, u).clamp(max=float(run(Net(plain), U).max())),
        lambda m, u: plain(m, u) + 0.01 * u[..., 1:],
        lambda m, u: plain(m, u) + (u.cumsum(1)[..., :1] > 80),
        lambda m, u: m.fc_out(nn.functional.gelu(m.rnn(u)[0])),
        lambda m, u: m.fc_out(nn.functional.dropout(m.rnn(u)[0])),
        lambda m, u: plain(m, u - u.mean(1, keepdim=True)),
        lambda m, u: plain(m, u) * torch.nan,
    ],
)
def test_nothing_hides_in_forward(forward: Any) -> None:
    with pytest.raises(ValueError, match="from_function"):
        lstmcert.from_torch(Net(forward))


def test_a_layer_that_is_not_modelled_is_named() -> None:
    with pytest.raises(ValueError, match="layer normalisation.*from_function"):
        lstmcert.from_torch(Net(plain, norm=nn.LayerNorm(4)))


def test_the_worst_case_is_checked_through_forward() -> None:
    late = Net(lambda m, u: plain(m, u) + (torch.arange(u.shape[1]) > 500)[:, None])
    model = lstmcert.from_torch(late)
    with pytest.raises(ValueError, match="after 502 steps.*from_function"):
        lstmcert.verify(model, epsilon=0.2, out="a.h5")
    assert not Path("a.h5").exists()


def test_a_chaotic_network_is_not_refused_for_its_rounding() -> None:
    net = Net(plain, rnn=nn.RNN(2, 32, batch_first=True), fc_out=nn.Linear(32, 1))
    model = lstmcert.from_torch(net)
    drift = model.simulate(U.repeat(20, 0)) - run(net, U.repeat(20, 0))
    assert abs(drift).max() > 0.1
    with pytest.warns(lstmcert.LstmcertWarning):
        lstmcert.verify(model, epsilon=0.2, horizon=400)


def test_the_module_is_left_alone_and_may_go_on_training() -> None:
    net = Net(
        lambda m, u: m.fc_out(m.drop(m.norm(m.rnn(u)[0].transpose(1, 2)).transpose(1, 2))),
        norm=nn.BatchNorm1d(4),
        drop=nn.Dropout(),
    )
    net.last = net(torch.randn(5, 9, 2))
    before, random = copy.deepcopy(net.state_dict()), torch.get_rng_state()
    model = lstmcert.from_torch(net)
    assert net.training and net.drop.training and torch.equal(random, torch.get_rng_state())
    assert all(torch.equal(it, before[key]) for key, it in net.state_dict().items())
    nn.init.zeros_(net.fc_out.weight)
    lstmcert.verify(model, epsilon=0.2, horizon=250)


@pytest.mark.parametrize(
    "make",
    [
        preprocessing.StandardScaler,
        preprocessing.RobustScaler,
        preprocessing.MaxAbsScaler,
        preprocessing.MinMaxScaler,
        lambda: make_pipeline(preprocessing.StandardScaler(), preprocessing.MaxAbsScaler()),
    ],
)
def test_scalers_give_physical_units(make: Any) -> None:
    net, u = Net(plain), U * [3, 0.01] + [300, -2]
    sx, sy = make().fit(u), make().fit(U[:, :1] + 7)
    model = lstmcert.from_torch(net, input_scaler=sx, output_scaler=sy, inputs=["a", "b"])
    expected = sy.inverse_transform(run(net, sx.transform(u)))
    np.testing.assert_allclose(model.simulate(u), expected, atol=1e-5)


def test_scalers_that_mislead() -> None:
    for scaler in (preprocessing.MinMaxScaler(clip=True), preprocessing.PowerTransformer()):
        with pytest.raises(ValueError, match="more than shift and scale"):
            lstmcert.from_torch(Net(plain), input_scaler=scaler.fit(U))
    with pytest.raises(ValueError, match="not been fitted"):
        lstmcert.from_torch(Net(plain), input_scaler=preprocessing.StandardScaler())
    with pytest.raises(ValueError, match="has 1 outputs"):
        lstmcert.from_torch(Net(plain), output_scaler=preprocessing.StandardScaler().fit(U))
    model = lstmcert.from_torch(Net(plain), input_scaler=preprocessing.MinMaxScaler().fit(U))
    with pytest.warns(lstmcert.LstmcertWarning, match="below the training data"):
        lstmcert.verify(model, epsilon=0.2)


def test_a_feed_forward_module_keeps_the_parameters_of_its_activations() -> None:
    torch.manual_seed(0)
    net = nn.Sequential(nn.Linear(2, 4), nn.LeakyReLU(0.3), nn.Linear(4, 1), nn.Hardtanh(-2, 3))
    model = lstmcert.from_torch(net)
    np.testing.assert_allclose(model.simulate(50 * U), run(net, 50 * U), atol=1e-5)
