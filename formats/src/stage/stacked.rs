//! Recurrent layers from the stacked arrays in which every framework stores them.

use lstmcert_engine::model::{
    Activation, Gate, GateActivation, Gru, Layer, Matrix, Recurrent, Reset, Rnn,
};

use super::kinds::Stage;
use crate::error::{Result, bail};

/// The weights of one layer, with a block of rows for each gate.
#[derive(Clone, Copy)]
pub(crate) struct Stacked<'a> {
    pub(crate) input: &'a Matrix,
    pub(crate) recurrent: &'a Matrix,
    pub(crate) input_bias: Option<&'a [f64]>,
    pub(crate) recurrent_bias: Option<&'a [f64]>,
}

impl Stacked<'_> {
    /// An LSTM layer whose gates are stacked in `order`, such as `"ifco"`.
    pub(crate) fn lstm(
        self,
        order: &str,
        gate_activation: GateActivation,
        activation: Activation,
    ) -> Result<Stage> {
        let layer = Layer::new(gate_activation, self.gates(order, Layer::GATE_LETTERS)?);
        Ok(Recurrent::Lstm(layer, activation).into())
    }

    /// A GRU layer whose gates are stacked in `order`, such as `"rzn"`.
    pub(crate) fn gru(
        self,
        order: &str,
        gate_activation: GateActivation,
        activation: Activation,
        reset_after: bool,
    ) -> Result<Stage> {
        let [update, reset, mut candidate] = self.gates(order, Gru::GATE_LETTERS)?;
        let mut resets = Reset::Before;
        if reset_after {
            let first = self.first_row(order, 'n');
            candidate.bias = self.biases(first, &[self.input_bias]);
            resets = Reset::After { bias: self.biases(first, &[self.recurrent_bias]) };
        }
        let layer = Gru { gate_activation, activation, update, reset, candidate, resets };
        Ok(Recurrent::Gru(layer).into())
    }

    pub(crate) fn rnn(self, activation: Activation) -> Result<Stage> {
        let [gate] = self.gates("h", [Rnn::GATE_LETTER])?;
        Ok(Recurrent::Rnn(Rnn { gate, activation }).into())
    }

    fn cells(self) -> usize {
        self.recurrent.columns()
    }

    fn first_row(self, order: &str, letter: char) -> usize {
        self.cells() * order.find(letter).expect("the order names every gate")
    }

    /// The gates with these letters, each with the sum of its biases.
    fn gates<const N: usize>(self, order: &str, letters: [char; N]) -> Result<[Gate; N]> {
        let (cells, biases) = (self.cells(), [self.input_bias, self.recurrent_bias]);
        let lengths = biases.iter().flatten().map(|bias| bias.len());
        let mut rows = lengths.chain([self.input.rows(), self.recurrent.rows()]);
        let expected = N * cells;
        if let Some(found) = rows.find(|&rows| rows != expected) {
            bail!(Invalid, "{cells} cells need weights and biases of {expected} rows, not {found}");
        }
        Ok(letters.map(|letter| {
            let first = self.first_row(order, letter);
            let block = |stack: &Matrix| {
                Matrix::from_fn(cells, stack.columns(), |row, column| stack[(first + row, column)])
            };
            let bias = self.biases(first, &biases);
            Gate { input: block(self.input), recurrent: block(self.recurrent), bias }
        }))
    }

    /// The sum of `biases`, for the gate that begins in the row `first`.
    fn biases(self, first: usize, biases: &[Option<&[f64]>]) -> Vec<f64> {
        let sum = |row| biases.iter().flatten().fold(0.0, |sum, bias| sum + bias[first + row]);
        (0..self.cells()).map(sum).collect()
    }
}

impl From<Recurrent> for Stage {
    fn from(layer: Recurrent) -> Self {
        Self::Recurrent(Box::new(layer), None)
    }
}
