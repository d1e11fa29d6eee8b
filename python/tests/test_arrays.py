from typing import Any

import numpy as np
import pytest
import torch
from torch import nn

import lstmcert

RANDOM = np.random.default_rng(0)
U = RANDOM.uniform(-1, 1, (12, 2))


@pytest.mark.parametrize(
    ("kind", "conventions"),
    [
        (nn.LSTM, {"gate_order": "ifgo"}),
        (nn.GRU, {"gate_order": "rzn", "reset": "after"}),
        (nn.RNN, {"gate_order": "h"}),
    ],
)
def test_the_arrays_of_pytorch_give_its_outputs(kind: Any, conventions: Any) -> None:
    torch.manual_seed(0)
    cells, head = kind(2, 3, num_layers=2).double(), nn.Linear(3, 1).double()
    model = lstmcert.from_arrays(cells.all_weights, head=[(head.weight, head.bias)], **conventions)
    expected = head(cells(torch.tensor(U))[0]).detach().numpy()
    np.testing.assert_allclose(model.simulate(U), expected, atol=1e-14)


def test_a_gru_of_the_control_literature_is_built_from_its_transposed_gates() -> None:
    w, u, b = (RANDOM.normal(size=shape) for shape in [(3, 2, 4), (3, 4, 4), (3, 4)])
    state, expected = np.zeros(4), []
    for row in (U - 5) / 2:
        expected.append(state)
        z, r = (1 / (1 + np.exp(-(row @ w[at] + state @ u[at] + b[at]))) for at in (1, 2))
        state = (1 - z) * state + z * np.tanh(row @ w[0] + (r * state) @ u[0] + b[0])
    model = lstmcert.from_arrays(
        [(list(w), list(u), list(b))],
        gate_order="nzr",
        reset="before",
        update="replaces",
        transposed=True,
        strictly_proper=True,
        input_scaler=(5, 2),
    )
    np.testing.assert_allclose(model.simulate(U), expected, atol=1e-14)


def test_a_head_alone_is_a_feed_forward_network() -> None:
    absolute = [([[1], [-1]], None, "relu"), ([[1, 1]], [0.5])]
    model = lstmcert.from_arrays(head=absolute, inputs="error", outputs="size")
    np.testing.assert_array_equal(model.simulate([-2, 3]), [[2.5], [3.5]])
    assert lstmcert.verify(model, epsilon=0.2, safe={"size": (0.4, 1.6)}).verdict == "safe"


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "gate_order must be"),
        ({"gate_order": "zrn"}, "needs reset="),
        ({"gate_order": "ifco"}, r"W of layers\[0\] must hold a block"),
        ({"gate_order": "h"}, "U_h is 3 x 1, expected 3 x 3"),
        ({"gate_order": "zrn", "reset": "after", "inputs": ["a"]}, "have 2 inputs"),
    ],
)
def test_mistakes_are_named(keywords: Any, cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        lstmcert.from_arrays([(np.ones((3, 2)), np.ones((3, 1)))], **keywords)
