//! A plant that is simple enough for a test to work out a model's errors by itself.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Activation, Channel, Gate, Matrix, Parts, Recurrent, Rnn};

/// The plant is `y(k) = POLE y(k-1) + (1 - POLE) u(k)`.
pub(crate) const POLE: f64 = 0.8;

/// `y(k) = pole y(k-1) + gain u(k)`, from zero.
pub(crate) fn model(pole: f64, gain: f64) -> Model {
    let number = |value| Matrix::from_fn(1, 1, |_, _| value);
    let gate = Gate { input: number(gain), recurrent: number(pole), bias: vec![0.0] };
    let lag = Recurrent::Rnn(Rnn { gate, activation: Activation::Linear });
    let mut parts = Parts::from_stack(vec![], vec![lag], vec![]);
    parts.inputs = vec![Channel::new("u", 0.0, 1.0)];
    parts.outputs = vec![Channel::new("y", 0.0, 1.0)];
    parts.sample_time = Some(60.0);
    Model::new(parts).unwrap()
}

/// Uniform numbers from -1 to 1, from a linear congruential generator.
pub(crate) struct Noise(pub(crate) u64);

impl Noise {
    pub(crate) fn draw(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }

    /// The plant's inputs and outputs from a random start, with noise of the `size` for each row.
    pub(crate) fn record(&mut self, rows: usize, size: impl Fn(usize) -> f64) -> Vec<[f64; 2]> {
        let mut state = self.draw();
        let row = |at| {
            let input = self.draw();
            state = POLE * state + (1.0 - POLE) * input;
            [input, state + size(at) * self.draw()]
        };
        (0..rows).map(row).collect()
    }
}

/// A table of `u` and `y`, with a row each minute. A NaN leaves its cell empty.
pub(crate) fn csv(rows: &[[f64; 2]]) -> String {
    let line =
        |(at, [u, y]): (usize, &[f64; 2])| format!("{},{u},{y}\n", 60 * at).replace("NaN", "");
    "time,u,y\n".to_owned() + &rows.iter().enumerate().map(line).collect::<String>()
}
