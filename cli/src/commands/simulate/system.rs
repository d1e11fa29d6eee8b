//! `simulate` for a system's file.

use std::io::Write;

use anyhow::Result;
use lstmcert_engine::closed_loop::ClosedLoop;
use lstmcert_formats::Table;
use lstmcert_formats::system::system_run_csv;
use serde_json::json;

use crate::destination::Destination;
use crate::output::{self, Format};
use crate::status::Status;

/// Writes the run of `system` that `table` gives, with a column for each name.
pub(super) fn run(
    system: &ClosedLoop,
    table: &Table,
    out: Option<&Destination>,
    format: &Format,
) -> Result<Status> {
    system.doubts().iter().for_each(output::warn);
    let run = table.run_system(system)?;
    let (interface, named) = (system.interface(), system.named_outputs());
    let last = run.outputs.last().into_iter().flatten();
    if let Some((channel, value)) = interface.outputs.iter().zip(last).find(|it| !it.1.is_finite())
    {
        let step = run.outputs.len() - 1;
        output::warn(format_args!(
            "{} is {value} at step {step}, where the run ends",
            channel.name
        ));
    }
    let csv = system_run_csv(system, &run);
    if let Some(out) = out {
        out.write(&csv)?;
    }
    let json = || {
        let channels = interface.inputs.iter().chain(&interface.outputs[..named]);
        let rows = run.inputs.iter().zip(&run.outputs);
        json!({
            "outputs": channels.map(|channel| &channel.name).collect::<Vec<_>>(),
            "rows": rows.map(|(u, y)| [&u[..], &y[..named]].concat()).collect::<Vec<_>>(),
            "assumptions": system.assumptions(),
        })
    };
    format.stream(json, |stdout: &mut dyn Write| match out {
        Some(_) => Ok(()),
        None => stdout.write_all(output::printable(&csv).as_bytes()),
    })?;
    Ok(Status::Done)
}
