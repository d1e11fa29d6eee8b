from typing import Any

import keras
import numpy as np
import pytest
from keras import layers

import lstmcert

U = np.random.default_rng(0).uniform(-1, 1, (12, 2))


def sequential(*parts: Any, steps: int | None = None, batch: int | None = None) -> Any:
    keras.utils.set_random_seed(0)
    return keras.Sequential([keras.Input((steps, 2), batch), *parts, layers.Dense(1)])


def run(net: Any, u: np.ndarray) -> np.ndarray:
    return keras.ops.convert_to_numpy(net(u[None].astype("float32")))[0]


def test_a_stream_is_scaled_and_may_go_on_training() -> None:
    net = sequential(layers.GRU(3, return_sequences=True), layers.Dropout(0.5))
    model = lstmcert.from_keras(net, input_scaler=([5, 6], 2), output_scaler=(1, 3))
    np.testing.assert_allclose(model.simulate(2 * U + [5, 6]), 1 + 3 * run(net, U), atol=1e-5)
    net.set_weights([2 * weights for weights in net.get_weights()])
    lstmcert.verify(model, epsilon=0.2, horizon=250)


def test_a_last_step_of_a_fixed_length_is_a_window() -> None:
    net = sequential(layers.LSTM(3), steps=12)
    certificate = lstmcert.verify(lstmcert.from_keras(net), epsilon=0.1, hold=3)
    witness = certificate.witness_run()
    assert witness and certificate.window == 12
    assert abs(run(net, witness.inputs)[0]) == pytest.approx(certificate.radius, rel=1e-5)


@pytest.mark.filterwarnings("ignore::lstmcert.LstmcertWarning")
def test_a_stateful_model_keeps_its_state() -> None:
    net = sequential(layers.LSTM(2, stateful=True, return_sequences=True), steps=12, batch=1)
    expected = run(net, U)
    before = [state.numpy().copy() for state in net.layers[0].states]
    np.testing.assert_allclose(lstmcert.from_keras(net).simulate(U), expected, atol=1e-5)
    np.testing.assert_array_equal([state.numpy() for state in net.layers[0].states], before)
    with pytest.raises(ValueError, match="keeps its state"):
        lstmcert.from_keras(net, window=12)


def test_what_the_file_would_not_show_is_caught_live() -> None:
    net = sequential(layers.LSTM(2), steps=12)
    net.layers[1].call = lambda x, **_: keras.ops.clip(x @ net.layers[1].kernel.value, -0.05, 0.05)
    with pytest.raises(ValueError, match="clamp.*from_function"):
        lstmcert.from_keras(net)
    with pytest.raises(ValueError, match="LayerNormalization.*from_function"):
        lstmcert.from_keras(sequential(layers.LSTM(2), layers.LayerNormalization()))


def test_a_feed_forward_model_takes_each_step_on_its_own() -> None:
    keras.utils.set_random_seed(0)
    net = keras.Sequential([keras.Input((2,)), layers.Dense(3, "leaky_relu"), layers.Dense(1)])
    expected = keras.ops.convert_to_numpy(net(U.astype("float32")))
    np.testing.assert_allclose(lstmcert.from_keras(net).simulate(U), expected, atol=1e-5)
