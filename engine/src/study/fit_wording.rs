//! What the history of a model means for its certificates.

use super::results::Evaluation;
use crate::model::Channel;
use crate::model::history::{Fit, PlantFit};
use crate::system::closed_loop::ClosedLoop;

impl Evaluation<'_> {
    /// How well what was run matches the plant.
    pub fn plant_fit(&self) -> PlantFit {
        let unknown = |statement: &str| PlantFit {
            fit: Fit::Unknown,
            statements: vec![statement.into()],
            notes: Vec::new(),
        };
        match (self.definition.network(), self.definition.closed_loop()) {
            (Some(model), _) => model.plant_fit(),
            (_, Some(system)) => {
                of_networks(system).unwrap_or(unknown("The system's fit to the plant is unknown."))
            }
            _ => unknown("The function's fit to the plant is unknown."),
        }
    }

    /// A warning for each input that the scenarios take beyond the model's training data.
    pub(crate) fn extrapolation_warnings(&self) -> Vec<String> {
        let Some(model) = self.definition.network() else { return Vec::new() };
        let drawn: Vec<_> = self.interface.inputs.iter().zip(self.scenarios.input_box()).collect();
        let range = |own: &Channel| {
            let (input, ends) = drawn.iter().find(|(input, _)| input.name == own.name)?;
            Some(ends.map(|end| input.physical(end)))
        };
        // An input that is only ever fed back has no range, and passes none.
        let ranges = model.inputs.iter().map(|input| range(input).unwrap_or([f64::NAN; 2]));
        model.extrapolation_warnings(&ranges.collect::<Vec<_>>())
    }

    /// The few words that must stand beside a verdict or an answer.
    pub fn marks(&self) -> Vec<&'static str> {
        let marks = [
            (self.caveat().is_some(), "wiring assumed"),
            (self.is_one_step_ahead(), "one step ahead only"),
            (self.plant_fit().fit == Fit::Poor, "poor fit to the plant"),
            (!self.extrapolation_warnings().is_empty(), "beyond the trained range"),
        ];
        marks.into_iter().filter_map(|(applies, mark)| applies.then_some(mark)).collect()
    }
}

/// What is known of each network of a `system`, if it has any.
fn of_networks(system: &ClosedLoop) -> Option<PlantFit> {
    let named = system.networks().iter().map(|network| {
        let PlantFit { fit, statements, notes } = network.model.plant_fit();
        let with_name = |lines: Vec<String>| -> Vec<String> {
            lines.iter().map(|line| format!("Network {}: {line}", network.name)).collect()
        };
        PlantFit { fit, statements: with_name(statements), notes: with_name(notes) }
    });
    named.reduce(|a, b| PlantFit {
        fit: a.fit.max(b.fit),
        statements: [a.statements, b.statements].concat(),
        notes: [a.notes, b.notes].concat(),
    })
}
