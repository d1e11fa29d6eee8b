//! A model's state, as the list of its entries. The Python side has checked every array's shape.

use std::sync::OnceLock;

use lstmcert_engine::model::State;
use lstmcert_engine::reference::{entries, start_state, state_of};
use lstmcert_formats::model_to_stateful_onnx;
use lstmcert_solver::state::{self, Estimator, Linearisation};
use pyo3::prelude::*;

use crate::array::Values;
use crate::message::{invalid, to_json};
use crate::model::Model;
use crate::symbolic::Program;

/// A model that is stepped by its caller.
#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Dynamics {
    model: lstmcert_engine::Model,
    /// A controller estimates at every step, so this is made only once.
    estimator: OnceLock<Estimator>,
}

#[pymethods]
impl Dynamics {
    #[new]
    fn new(model: &Model) -> Self {
        Self { model: model.0.clone(), estimator: OnceLock::new() }
    }

    fn start(&self) -> Values {
        listed(&start_state(&self.model))
    }

    /// The states before and after these rows of `inputs` and measured `outputs`.
    fn estimate(&self, py: Python<'_>, inputs: &[u8], outputs: &[u8]) -> PyResult<[Values; 2]> {
        let rows = |bytes, width| -> Vec<Vec<f64>> {
            Values::of(bytes).0.chunks(width).map(<[f64]>::to_vec).collect()
        };
        let inputs = rows(inputs, self.model.inputs.len());
        let outputs = rows(outputs, self.model.outputs.len());
        let estimate = py.detach(|| {
            self.estimator.get_or_init(|| Estimator::new(&self.model)).estimate(&inputs, &outputs)
        });
        let estimate = estimate.map_err(invalid)?;
        Ok([listed(&estimate.start), listed(&estimate.end)])
    }

    fn equilibrium(&self, py: Python<'_>, input: Vec<f64>) -> PyResult<Values> {
        let state = py.detach(|| state::equilibrium(&self.model, &input));
        Ok(listed(&state.map_err(invalid)?))
    }

    /// The outputs and the next states, for as many `states` as `inputs`.
    fn step(&self, py: Python<'_>, states: &[u8], inputs: &[u8]) -> PyResult<[Values; 2]> {
        let (model, states, inputs) = (&self.model, Values::of(states).0, Values::of(inputs).0);
        py.detach(|| {
            let (mut outputs, mut next_states) = (Vec::new(), Vec::new());
            for (row, input) in inputs.chunks(model.inputs.len()).enumerate() {
                let state = state_of(model, states[row * model.state_size()..].iter().copied());
                let (output, next) = state::step(model, state, input).map_err(invalid)?;
                outputs.extend(output);
                next_states.extend(entries(&next));
            }
            Ok([Values(outputs), Values(next_states)])
        })
    }

    /// The entries of A, B, C and D.
    fn linearise(&self, state: Vec<f64>, input: Vec<f64>) -> PyResult<[Values; 4]> {
        let Linearisation { a, b, c, d, .. } =
            state::linearise(&self.model, &state_of(&self.model, state), &input)
                .map_err(invalid)?;
        Ok([a, b, c, d].map(|matrix| Values(matrix.entries().to_vec())))
    }

    /// The operations of one step, in JSON.
    fn program(&self) -> PyResult<String> {
        to_json(Program::of_step(&self.model))
    }

    fn onnx(&self) -> PyResult<Vec<u8>> {
        model_to_stateful_onnx(&self.model).map_err(invalid)
    }
}

fn listed(state: &State) -> Values {
    Values(entries(state).collect())
}
