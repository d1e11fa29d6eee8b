//! A run that shows a result.

use lstmcert_engine::Model;
use lstmcert_engine::reference::entries;
use lstmcert_engine::scenario::Trajectory;
use lstmcert_formats::witness_csv;
use pyo3::prelude::*;

use crate::array::Values;

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Witness {
    model: Model,
    run: Trajectory,
}

impl Witness {
    pub(crate) fn new(model: &Model, run: Trajectory) -> Self {
        Self { model: model.clone(), run }
    }
}

#[pymethods]
impl Witness {
    /// The numbers of inputs and of outputs.
    fn widths(&self) -> (usize, usize) {
        (self.model.inputs.len(), self.model.outputs.len())
    }

    /// The inputs, the outputs and the initial state.
    fn arrays(&self) -> (Values, Values, Values) {
        let Trajectory { initial_state, inputs, outputs } = &self.run;
        [inputs.concat(), outputs.concat(), entries(initial_state).collect()].map(Values).into()
    }

    fn csv(&self) -> String {
        witness_csv(&self.model, &self.run)
    }
}
