//! A model's state: where measurements put it, where a held input takes it, and how the model
//! behaves near it. Inputs and outputs are in physical units.
//!
//! ```
//! use lstmcert_engine::model::{Activation, Gate, Matrix, Parts, Recurrent, Rnn};
//! use lstmcert_engine::{Model, reference};
//! use lstmcert_solver::state::Estimator;
//!
//! // A slow lag, y(k) = 0.99 y(k-1) + 0.01 u(k), and a plant that was left at 0.8 to cool down.
//! let number = |value| Matrix::from_fn(1, 1, |_, _| value);
//! let gate = Gate { input: number(0.01), recurrent: number(0.99), bias: vec![0.0] };
//! let lag = Recurrent::Rnn(Rnn { gate, activation: Activation::Linear });
//! let model = Model::new(Parts::from_stack(vec![], vec![lag], vec![]))?;
//! let inputs = vec![vec![0.0]; 20];
//! let measured: Vec<_> = (1..=20).map(|step| vec![0.8 * 0.99_f64.powi(step)]).collect();
//!
//! let estimate = Estimator::new(&model).estimate(&inputs, &measured)?;
//! let next = reference::simulate(&model, estimate.end, &[vec![0.0]]);
//! assert!((next[0][0] - 0.8 * 0.99_f64.powi(21)).abs() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod derivatives;
mod equilibrium;
mod estimate;
mod linearisation;
mod prior;

use lstmcert_engine::Model;
use lstmcert_engine::model::{Channel, State};
use lstmcert_engine::reference::Stepper;

pub use equilibrium::equilibrium;
pub use estimate::{Estimate, Estimator};
pub use linearisation::{Linearisation, linearise};

use crate::error::{Error, require};

/// The outputs of one step from `state` under `input`, and the state that follows.
///
/// The model is stepped as a stream, even if it is meant for windows.
///
/// # Panics
/// If `state` does not have the model's shape.
pub fn step(model: &Model, state: State, input: &[f64]) -> Result<(Vec<f64>, State), Error> {
    let mut stepper = Stepper::new(model, state);
    let outputs = stepper.step(&normalised_input(model, input)?);
    let physical = model.outputs.iter().zip(outputs).map(|(channel, y)| channel.physical(y));
    Ok((physical.collect(), stepper.state().clone()))
}

fn normalised_input(model: &Model, input: &[f64]) -> Result<Vec<f64>, Error> {
    let input = normalised(&model.inputs, input, "input")?;
    require(input.iter().all(|u| u.is_finite()), || "an input is not finite".into())?;
    Ok(input)
}

fn normalised(channels: &[Channel], row: &[f64], role: &str) -> Result<Vec<f64>, Error> {
    require(row.len() == channels.len(), || {
        format!("a row has {} {role} values, but the model has {}", row.len(), channels.len())
    })?;
    Ok(channels.iter().zip(row).map(|(channel, &value)| channel.normalised(value)).collect())
}
