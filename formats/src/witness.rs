//! Witness files: one trajectory as a table, with the state that it starts from.

use lstmcert_engine::Model;
use lstmcert_engine::model::Interface;
use lstmcert_engine::reference::{State, entries, start_state, state_of};
use lstmcert_engine::scenario::Trajectory;
use lstmcert_engine::study::Definition;

use crate::error::{Error, fault};
use crate::system::system_run_csv;
use crate::table::{Table, output_heading, to_csv};

/// The CSV of a trajectory of `model`.
///
/// An initial state other than the model's own goes into the first row of further columns, from which
/// [`Table::initial_state`] reads it.
pub fn witness_csv(model: &Model, trajectory: &Trajectory) -> String {
    run_csv(model.interface(), Some(model), trajectory)
}

/// Like [`witness_csv`], for anything that is run.
#[doc(hidden)]
pub fn definition_csv(definition: &Definition, trajectory: &Trajectory) -> String {
    match definition.closed_loop() {
        Some(system) => system_run_csv(system, trajectory),
        None => run_csv(definition.interface(), definition.network(), trajectory),
    }
}

/// Like [`witness_csv`], for anything that has channels. Only a `model` has an initial state.
#[doc(hidden)]
pub fn run_csv(interface: Interface<'_>, model: Option<&Model>, trajectory: &Trajectory) -> String {
    let Trajectory { initial_state: state, inputs, outputs } = trajectory;
    let mut header: Vec<String> = interface.inputs.iter().map(|input| input.name.clone()).collect();
    header.extend(interface.outputs.iter().map(|output| output_heading(interface, &output.name)));
    let mut saved = Vec::new();
    if let Some(model) = model.filter(|model| *state != start_state(model)) {
        header.extend(state_headings(model));
        saved.extend(entries(state));
    }
    let rows = inputs.iter().zip(outputs).enumerate().map(|(step, (u, y))| {
        let state = saved.iter().map(move |&value| (step == 0).then_some(value));
        u.iter().chain(y).copied().map(Some).chain(state)
    });
    to_csv(header, rows)
}

fn state_headings(model: &Model) -> impl Iterator<Item = String> {
    (1..).zip(model.recurrent()).flat_map(|(number, layer)| {
        let heading = move |part, cell| format!("initial_{part}_{number}_{cell}");
        [("x", layer.memories()), ("xi", layer.cells())]
            .into_iter()
            .flat_map(move |(part, count)| (1..=count).map(move |cell| heading(part, cell)))
    })
}

fn is_state_heading(name: &str) -> bool {
    let place = name.strip_prefix("initial_x_").or_else(|| name.strip_prefix("initial_xi_"));
    let place = place.and_then(|place| place.split_once('_'));
    place.is_some_and(|(layer, cell)| layer.parse::<u32>().is_ok() && cell.parse::<u32>().is_ok())
}

impl Table {
    /// The initial state that [`witness_csv`] saved in this table, if it saved one.
    pub fn initial_state(&self, model: &Model) -> Result<Option<State>, Error> {
        let saved = self.names().iter().filter(|name| is_state_heading(name)).count();
        if saved == 0 {
            return Ok(None);
        }
        let column = |heading| self.names().iter().position(|name| *name == heading);
        let columns: Option<Vec<usize>> = state_headings(model).map(column).collect();
        let columns = columns.filter(|columns| columns.len() == saved).ok_or_else(|| {
            self.error(fault!(Invalid, "holds the initial state of a model of another shape"))
        })?;
        Ok(Some(state_of(model, self.first_rows(&columns, 1)?.concat())))
    }

    /// Whether [`witness_csv`] saved an initial state in this table.
    pub fn has_initial_state(&self) -> bool {
        self.names().iter().any(|name| is_state_heading(name))
    }
}
