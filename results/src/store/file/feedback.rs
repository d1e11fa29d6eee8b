//! `/feedback`: a row for each output that a model takes as an input. All three are places from 0.

use std::sync::Arc;

use lstmcert_engine::closed_loop::{Feedback, FreeRun};
use lstmcert_engine::study::{Definition, Member};

use super::reader::Reader;
use super::writer::Writer;
use crate::Error;

const COLUMNS: [&str; 3] = ["model", "output", "input"];

pub(super) fn write(root: &Writer, members: &[Member]) -> Result<(), Error> {
    let mut rows = Vec::new();
    for (place, member) in members.iter().enumerate() {
        let feedback = member.definition.free_run().into_iter().flat_map(FreeRun::feedback);
        rows.extend(feedback.map(|it| [place, it.output, it.input]));
    }
    if rows.is_empty() {
        return Ok(());
    }
    let group = root.create("feedback")?;
    for (column, name) in COLUMNS.into_iter().enumerate() {
        group.write_list(name, rows.iter().map(|row| row[column] as u64))?;
    }
    Ok(())
}

/// The `members` of `/models`, with the feedback that the file gives them.
pub(super) fn read(root: &Reader, mut members: Vec<Member>) -> Result<Vec<Member>, Error> {
    let Some(group) = root.find_group("feedback")? else { return Ok(members) };
    let shape = group.shape::<1>(COLUMNS[0])?;
    let [models, outputs, inputs] = COLUMNS.map(|name| group.read::<u64>(name, &shape));
    let mut feedback = vec![Vec::new(); members.len()];
    for (model, (output, input)) in models?.into_iter().zip(outputs?.into_iter().zip(inputs?)) {
        let own = feedback.get_mut(model as usize);
        let own =
            own.ok_or_else(|| Error::inconsistent("there is feedback for a missing model"))?;
        own.push(Feedback { output: output as usize, input: input as usize });
    }
    for (member, feedback) in members.iter_mut().zip(feedback) {
        if let Some(model) = member.definition.model().filter(|_| !feedback.is_empty()) {
            let run = FreeRun::new(model.clone(), feedback).map_err(Error::inconsistent)?;
            member.definition = Definition::FreeRun(Arc::new(run));
        }
    }
    Ok(members)
}
