//! A run that shows a result.

use lstmcert_engine::reference::entries;
use lstmcert_engine::scenario::Trajectory;
use lstmcert_engine::study::Definition;
use lstmcert_formats::definition_csv;
use pyo3::prelude::*;

use crate::array::Values;

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Witness {
    definition: Definition,
    run: Trajectory,
}

impl Witness {
    pub(crate) fn new(definition: &Definition, run: Trajectory) -> Self {
        Self { definition: definition.clone(), run }
    }
}

#[pymethods]
impl Witness {
    /// The numbers of inputs and of outputs.
    fn widths(&self) -> (usize, usize) {
        let interface = self.definition.interface();
        (interface.inputs.len(), interface.outputs.len())
    }

    /// The inputs, the outputs and the initial state.
    fn arrays(&self) -> (Values, Values, Values) {
        let Trajectory { initial_state, inputs, outputs } = &self.run;
        [inputs.concat(), outputs.concat(), entries(initial_state).collect()].map(Values).into()
    }

    fn csv(&self) -> String {
        definition_csv(&self.definition, &self.run)
    }
}
