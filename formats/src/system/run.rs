//! A system's run as a table, with a column for each name.

use std::collections::HashMap;

use lstmcert_engine::closed_loop::{ClosedLoop, Given};
use lstmcert_engine::reference::entries;
use lstmcert_engine::scenario::Trajectory;

use crate::error::{Error, fault};
use crate::table::{Table, to_csv};

/// The CSV of a `run` of `system`. If its networks do not start in their own states, those go into
/// the first row of further columns.
pub fn system_run_csv(system: &ClosedLoop, run: &Trajectory) -> String {
    let (interface, named) = (system.interface(), system.named_outputs());
    let channels = interface.inputs.iter().chain(&interface.outputs[..named]);
    let saved: Vec<f64> = entries(&run.initial_state).collect();
    let names = channels.map(|channel| channel.name.clone());
    let rows = run.inputs.iter().zip(&run.outputs).enumerate().map(|(step, (inputs, outputs))| {
        let state = saved.iter().map(move |&value| (step == 0).then_some(value));
        inputs.iter().chain(&outputs[..named]).copied().map(Some).chain(state)
    });
    to_csv(names.chain(system.start_headings().take(saved.len())), rows)
}

impl Table {
    /// Runs `system` with the inputs in this table's columns, and with the parameters and the starts
    /// in its first row.
    #[doc(hidden)]
    pub fn run_system(&self, system: &ClosedLoop) -> Result<Trajectory, Error> {
        let (mut columns, mut rows) = (HashMap::new(), None);
        for Given { name, is_signal, default } in system.given() {
            // What the user has set holds, whatever the table says.
            let is_set = |name: &str| system.design().get(name).is_some();
            if default.is_some() && (is_set(&name) || is_set(&format!("{name}.start"))) {
                let column = self.names().iter().position(|heading| *heading == name);
                rows = rows.max(column.map(|column| self.length(column)).transpose()?);
                continue;
            }
            // Only a column that must be there is looked for under another spelling.
            let column = match self.names().iter().position(|heading| *heading == name) {
                Some(column) => column,
                None if default.is_some() => continue,
                None => self.column(&name)?,
            };
            let values = match is_signal {
                true => self.rows(&[column])?.concat(),
                false => self.first_rows(&[column], 1)?.concat(),
            };
            rows = rows.max(Some(if is_signal { values.len() } else { self.length(column)? }));
            columns.insert(name, values);
        }
        let run = system.simulate(&columns, rows.unwrap_or(0));
        run.map_err(|error| self.error(fault!(Invalid, "{error}")))
    }
}
