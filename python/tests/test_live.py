"""What is certified must be what the user's own objects compute."""

import copy
import pickle
from typing import Any

import numpy as np
import pandas
import pytest
import torch
from sklearn import decomposition, preprocessing
from sklearn.pipeline import make_pipeline
from support import PH
from test_torch import Net, U, keeps_state, plain, run
from torch import nn

import lstmcert

QUICK: Any = {"epsilon": 0.2, "horizon": 250}
SKEWED = np.random.default_rng(0).beta(5, 1, (1000, 2)) * 10


class Scaler:
    """Halves its values, and may limit them on the way there or back."""

    n_features_in_ = 2

    def __init__(self, there: float = np.inf, back: float = np.inf) -> None:
        self.there, self.back = there, back

    def transform(self, values: Any) -> Any:
        return np.maximum((values - 7) / 2, -self.there)

    def inverse_transform(self, values: Any) -> Any:
        return np.maximum(2 * values + 7, -self.back)


@pytest.mark.parametrize("role", ["input_scaler", "output_scaler"])
@pytest.mark.parametrize(
    "scaler",
    [
        preprocessing.QuantileTransformer().fit(SKEWED),
        preprocessing.QuantileTransformer(output_distribution="normal").fit(SKEWED),
        preprocessing.PowerTransformer().fit(SKEWED),
        preprocessing.PowerTransformer("box-cox").fit(SKEWED),
        make_pipeline(preprocessing.StandardScaler(), preprocessing.PowerTransformer()).fit(SKEWED),
        make_pipeline(preprocessing.MinMaxScaler(clip=True)).fit(SKEWED),
        decomposition.PCA().fit(SKEWED),
        Scaler(there=900),
        Scaler(back=900),
    ],
)
def test_a_scaler_that_is_not_affine_is_refused(role: str, scaler: Any) -> None:
    keywords: Any = {role: scaler}
    with pytest.raises(ValueError, match="more than shift and scale.*from_function"):
        lstmcert.from_torch(Net(plain, fc_out=nn.Linear(4, 2)), **keywords)


def test_an_affine_scaler_of_any_class_is_taken() -> None:
    model = lstmcert.from_torch(Net(plain), input_scaler=Scaler())
    assert model.inputs == [("u1", 7, 2), ("u2", 7, 2)]


def test_a_scalers_columns_must_be_in_the_order_of_the_names() -> None:
    scaler = preprocessing.StandardScaler().fit(pandas.DataFrame(U, columns=["temp", "flow"]))
    for names in (["flow", "temp"], ["Flow", "heat"]):
        with pytest.raises(ValueError, match="fitted on the columns.*order"):
            lstmcert.from_torch(Net(plain), inputs=names, input_scaler=scaler)
        with pytest.raises(ValueError, match="fitted on the columns.*order"):
            lstmcert.from_function(np.tanh, 2, names, output_scaler=make_pipeline(scaler))
    for names in (["temp", "flow"], ["T", "q"]):
        model = lstmcert.from_torch(Net(plain), inputs=names, input_scaler=scaler)
        assert [it.center for it in model.inputs] == list(scaler.mean_)
    lstmcert.from_torch(Net(plain), inputs=["flow", "temp"]).save("named.json")
    with pytest.raises(ValueError, match="fitted on the columns.*order"):
        lstmcert.load("named.json", input_scaler=scaler)


@pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")
@pytest.mark.parametrize("forward", [keeps_state, lambda m, u: keeps_state(m, u)[:, -1]])
def test_a_module_that_keeps_its_state_has_no_windows(forward: Any) -> None:
    with pytest.raises(ValueError, match="keeps its state"):
        lstmcert.from_torch(Net(forward, state=None), window=4)
    stream = lstmcert.from_torch(Net(forward, state=None))
    with pytest.raises(ValueError, match="keeps its state"):
        lstmcert.verify(stream, window=4)
    with pytest.raises(ValueError, match="keeps its state"):
        lstmcert.check(stream.with_window(4))


def test_a_module_that_changes_from_call_to_call_is_refused() -> None:
    def counting(net: Any, u: torch.Tensor) -> torch.Tensor:
        net.calls += 1
        return plain(net, u) * net.calls

    with pytest.raises(ValueError, match="called again.*from_function"):
        lstmcert.from_torch(Net(counting, calls=0))


NOISE = np.random.default_rng(0)


@pytest.mark.parametrize(
    "f",
    [
        lambda u: u + 1e-3 * NOISE.normal(size=u.shape),
        lambda u: 1e-9 * NOISE.normal(size=u.shape),
        lambda u: u + 5 * (NOISE.random(u.shape) < 2e-4),
        lambda u: u + 0.01 * np.random.default_rng(0).normal(size=u.shape),
        lambda u: u - u.mean(axis=0),
    ],
)
def test_a_function_whose_runs_cannot_be_repeated_is_refused(f: Any) -> None:
    with pytest.raises(ValueError, match="different outputs for the same inputs"):
        lstmcert.verify(lstmcert.from_function(f), **QUICK)
    with pytest.raises(ValueError, match="different outputs for the same inputs"):
        lstmcert.verify(PH, reference=lambda u: f(u - 15), **QUICK)


def test_a_function_may_round_by_its_blocks_size_and_write_to_its_argument() -> None:
    def f(u: np.ndarray) -> np.ndarray:
        u *= 2
        return u + 1e-3 * (len(u) > 20)

    assert lstmcert.verify(lstmcert.from_function(f), **QUICK).radius == pytest.approx(2, abs=0.05)


def test_a_small_output_is_judged_by_its_own_size() -> None:
    def small(forward: Any) -> Net:
        net = Net(forward)
        for weight in net.fc_out.parameters():
            weight.data *= 1e-6
        return net

    for gain in (2, 1.005):
        with pytest.raises(ValueError, match="from_function"):
            lstmcert.from_torch(small(lambda m, u, gain=gain: gain * plain(m, u)))
    net = small(lambda m, u: m.fc_out(m.rnn(u)[0].relu()))
    np.testing.assert_allclose(lstmcert.from_torch(net).simulate(U), run(net, U), atol=1e-11)


@pytest.mark.filterwarnings("ignore:.*is far from:lstmcert.LstmcertWarning")
@pytest.mark.parametrize(
    ("branch", "ranges"),
    [
        (lambda u: u[..., :1] < -890, {"u1": (-900, 0)}),
        (lambda u: u[..., :1] - u[..., 1:] > 1799, {"u1": (0, 900), "u2": (-900, 0)}),
        (lambda u: abs(u[..., :1] - 555) < 2, {"u1": (500, 600)}),
    ],
)
def test_the_range_that_is_asked_for_is_probed(branch: Any, ranges: Any) -> None:
    model = lstmcert.from_torch(Net(lambda m, u: plain(m, u) + 99 * branch(u)))
    limits: Any = {"safe_radius": 9, "verdict_only": True}
    assert lstmcert.verify(model, **limits).verdict == "safe"
    with pytest.raises(ValueError, match="from_function"):
        lstmcert.verify(model, range=ranges, **limits)
    with pytest.raises(ValueError, match="from_function"):
        lstmcert.check(model, range=ranges)
    with pytest.raises(ValueError, match="from_function"):
        lstmcert.verify(lstmcert.from_torch(Net(plain)), reference=model, range=ranges, **QUICK)
    with pytest.warns(lstmcert.LstmcertWarning, match="pickled without its network"):
        lstmcert.verify(pickle.loads(pickle.dumps(model)), range=ranges, **limits)


def test_hooks_that_change_the_result_are_caught() -> None:
    after, before, by_identity = Net(plain), Net(plain), Net(plain)
    after.fc_out.register_forward_hook(lambda _, u, y: 2 * y)
    before.register_forward_pre_hook(lambda _, u: u[0].clamp(-2, 2))
    by_identity.register_forward_hook(lambda part, u, y: 2 * y if part is by_identity else None)
    compiled: Any = torch.compile(Net(plain))
    compiled.register_forward_hook(lambda _, u, y: 2 * y)
    for net in (after, before, by_identity, compiled):
        with pytest.raises(ValueError, match="from_function"):
            lstmcert.from_torch(net)

    net = Net(plain)
    hook = nn.modules.module.register_module_forward_hook(
        lambda part, u, y: 2 * y if part is net.fc_out else None
    )
    with hook, pytest.raises(ValueError, match="hook.*from_function"):
        lstmcert.from_torch(net)


def test_a_hook_that_only_watches_is_taken_and_the_module_left_alone() -> None:
    net = Net(keeps_state, state=None)
    net.fc_out.register_forward_hook(lambda part, u, y: setattr(part, "last", y))
    weights, before = list(net.parameters()), copy.deepcopy(net)
    model = lstmcert.from_torch(net)
    assert net.training and net.state is None and not hasattr(net.fc_out, "last")
    assert all(now is then for now, then in zip(net.parameters(), weights, strict=True))
    np.testing.assert_allclose(model.simulate(U), run(before, U), atol=1e-5)
