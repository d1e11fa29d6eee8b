//! The layers of the model file, checked and made the engine's.

use lstmcert_engine::model::{
    Activation, Dense, Gate, GateActivation, Gru, Layer, Matrix, Recurrent, Reset, Rnn,
};

use super::schema::{Array, FileDense, FileLayer, RESET_BIAS, Rows};
use crate::error::{Fault, Result, bail, fault, listed, quoted};

impl FileLayer {
    pub(super) fn read(mut self) -> Result<Recurrent> {
        let squash = self.activation.take().map_or(Ok(Activation::Tanh), |it| activation(&it))?;
        let layer = match self.kind.as_str() {
            "lstm" => {
                let gate_activation = self.take_gate_activation()?;
                let [f, i, c, o] = Layer::GATE_LETTERS.map(|letter| self.take_gate(letter));
                Recurrent::Lstm(Layer::new(gate_activation, [f?, i?, c?, o?]), squash)
            }
            "gru" => {
                let [z, r, n] = Gru::GATE_LETTERS.map(|letter| self.take_gate(letter));
                Recurrent::Gru(Gru {
                    gate_activation: self.take_gate_activation()?,
                    activation: squash,
                    update: z?,
                    reset: r?,
                    candidate: n?,
                    resets: self.take_reset()?,
                })
            }
            "rnn" => {
                Recurrent::Rnn(Rnn { gate: self.take_gate(Rnn::GATE_LETTER)?, activation: squash })
            }
            other => bail!(
                Unsupported,
                "kind is {}; it must be \"lstm\", \"gru\" or \"rnn\"",
                quoted(other)
            ),
        };
        let settings = [
            self.gate_activation.map(|_| "gate_activation"),
            self.gate_slope.map(|_| "gate_slope"),
            self.reset.map(|_| "reset"),
        ];
        let arrays = self.arrays.iter().map(|(key, _)| key.as_str());
        match settings.into_iter().flatten().chain(arrays).next() {
            Some(key) => bail!(Unsupported, "{key} is no part of this {:?} layer", self.kind),
            None => Ok(layer),
        }
    }

    fn take_gate_activation(&mut self) -> Result<GateActivation> {
        let name = self.gate_activation.take().ok_or_else(|| missing("gate_activation"))?;
        Ok(match (name.as_str(), self.gate_slope.take()) {
            ("sigmoid", None) => GateActivation::Sigmoid,
            ("hard_sigmoid", Some(slope)) => GateActivation::HardSigmoid { slope },
            ("sigmoid", Some(_)) => bail!(Invalid, "gate_slope goes only with \"hard_sigmoid\""),
            ("hard_sigmoid", None) => {
                bail!(
                    Invalid,
                    "\"hard_sigmoid\" needs a gate_slope: 0.2 in Keras 2, 1/6 in Keras 3"
                )
            }
            (other, _) => bail!(
                Unsupported,
                "gate_activation is {}; it must be \"sigmoid\" or \"hard_sigmoid\"",
                quoted(other)
            ),
        })
    }

    fn take_reset(&mut self) -> Result<Reset> {
        match self.reset.take().as_deref() {
            Some("before") => Ok(Reset::Before),
            Some("after") => Ok(Reset::After { bias: self.take_vector(RESET_BIAS)? }),
            _ => {
                bail!(Invalid, "a GRU needs a reset: \"before\" or \"after\" the product with U_n")
            }
        }
    }

    fn take_gate(&mut self, letter: char) -> Result<Gate> {
        Ok(Gate {
            input: self.take_matrix(&format!("W_{letter}"))?,
            recurrent: self.take_matrix(&format!("U_{letter}"))?,
            bias: self.take_vector(&format!("b_{letter}"))?,
        })
    }

    fn take_matrix(&mut self, key: &str) -> Result<Matrix> {
        let Some(Array::Matrix(rows)) = self.take(key) else { return Err(missing(key)) };
        matrix(key, &rows)
    }

    fn take_vector(&mut self, key: &str) -> Result<Vec<f64>> {
        let Some(Array::Vector(values)) = self.take(key) else { return Err(missing(key)) };
        Ok(values)
    }

    fn take(&mut self, key: &str) -> Option<Array> {
        let at = self.arrays.iter().position(|(name, _)| name == key)?;
        Some(self.arrays.remove(at).1)
    }
}

impl FileDense {
    pub(super) fn read(self) -> Result<Dense> {
        let activation = activation(&self.activation)?;
        Ok(Dense { weight: matrix("weight", &self.weight)?, bias: self.bias, activation })
    }
}

fn missing(key: &str) -> Fault {
    fault!(Invalid, "missing field `{key}`")
}

pub(super) fn matrix(name: &str, rows: &Rows) -> Result<Matrix> {
    Matrix::from_rows(rows).ok_or_else(|| {
        let odd = rows.iter().position(|row| row.len() != rows[0].len()).unwrap_or(0);
        let (found, first) = (rows[odd].len(), rows[0].len());
        fault!(Invalid, "row {} of {name} has {found} entries, but row 1 has {first}", odd + 1)
    })
}

pub(super) fn activation(name: &str) -> Result<Activation> {
    Activation::from_name(name).ok_or_else(|| {
        let known = listed(Activation::ALL.iter().map(|activation| activation.name()));
        fault!(Unsupported, "activation is {}; it must be one of {known}", quoted(name))
    })
}
