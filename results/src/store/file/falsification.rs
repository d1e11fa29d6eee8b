//! `/falsification`: the end of a search for a violation, in a file that has no certificates.
//!
//! The witness is stored twice: as the random numbers that it is made of, and as its run. Reading
//! makes the run anew from the numbers, so a file that opens has a witness which replays.

use std::iter::zip;
use std::path::Path;

use lstmcert_engine::falsify::{Falsification, Record};
use lstmcert_engine::plant::Plant;
use lstmcert_engine::reference::entries;

use super::reader::Reader;
use super::study::{self, CHANGED, Opened};
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;

const GROUP: &str = "falsification";

/// Writes `outcome` to a new file at `path`.
pub(crate) fn write(path: &Path, outcome: &Falsification) -> Result<(), Error> {
    let rest = |root: &Writer| {
        let (group, record) = (root.create(GROUP)?, outcome.record());
        group.set("found", outcome.found)?;
        group.set("robustness", outcome.robustness)?;
        group.set_some("step", outcome.witness.step)?;
        group.set("runs", record.runs)?;
        group.set("gradients", record.gradients)?;
        group.write_list("latents", record.latents.iter().copied())?;
        group.write_list("least", record.least.iter().copied())?;
        group.write_list("premises", record.premises.iter().copied())?;
        group.write_list("history_runs", record.history.iter().map(|&(runs, _)| runs))?;
        group.write_list("history_robustness", record.history.iter().map(|&(_, least)| least))?;
        for (name, shape, values) in witness_arrays(outcome) {
            group.write(name, &shape, values)?;
        }
        root.set("sha256", root.checksum())
    };
    study::create(path, outcome.study(), |_, _| Ok(()), rest)
}

/// The witness's run, as datasets with their names and shapes.
fn witness_arrays(outcome: &Falsification) -> [(&'static str, Vec<usize>, Vec<f64>); 3] {
    let (run, interface) = (outcome.witness_run(), outcome.definition().interface());
    let state: Vec<f64> = entries(&run.initial_state).collect();
    [
        ("inputs", vec![run.inputs.len(), interface.inputs.len()], run.inputs.concat()),
        ("outputs", vec![run.outputs.len(), interface.outputs.len()], run.outputs.concat()),
        ("initial_state", vec![state.len()], state),
    ]
}

pub(super) fn is_in(root: &Reader) -> bool {
    matches!(root.find_group(GROUP), Ok(Some(_)))
}

/// Whether `path` is a result file that a search for a violation wrote.
pub fn holds_falsification(path: &Path) -> bool {
    Opened::new(path).is_ok_and(|file| is_in(&file.root))
}

/// Reads such a file, replays its witness, and checks its checksums.
///
/// `plants` are those that a study may name.
pub fn read_falsification(
    path: &Path,
    plants: &[&'static dyn Plant],
) -> Result<Falsification, Error> {
    Opened::new(path).and_then(|file| read(&file, plants)).map_err(|error| error.at(path))
}

fn read(file: &Opened, plants: &[&'static dyn Plant]) -> Result<Falsification, Error> {
    let group = file.root.find_group(GROUP)?;
    let group =
        group.ok_or_else(|| unusable!("it is not the result of a search for a violation"))?;
    let (study, _) = file.groups(plants)?.pop().ok_or_else(|| unusable!("it has no study"))?;
    let runs = group.read_list::<u64>("history_runs")?;
    let robustness = group.read::<f64>("history_robustness", &[runs.len()])?;
    let record = Record {
        latents: group.read_list("latents")?,
        runs: group.get("runs")?,
        gradients: group.get("gradients")?,
        least: group.read_list("least")?,
        premises: group.read_list("premises")?,
        history: zip(runs, robustness).collect(),
    };
    let outcome = Falsification::from_record(study, record).map_err(Error::inconsistent)?;

    for (name, shape, values) in witness_arrays(&outcome) {
        let is_same = |(a, b): (f64, f64)| a == b || (a.is_nan() && b.is_nan());
        if !zip(group.read(name, &shape)?, values).all(is_same) {
            return Err(Error::Inconsistent(format!(
                "the witness does not replay: its {name} differ"
            )));
        }
    }
    let stated =
        (group.get::<bool>("found")?, group.get::<f64>("robustness")?, group.find("step")?);
    if stated != (outcome.found, outcome.robustness, outcome.witness.step) {
        return Err(Error::Inconsistent(format!(
            "the file states another result than its witness gives. {}",
            outcome.statement()
        )));
    }
    let checksum = file.root.checksum();
    if file.root.get::<String>("sha256")? != checksum {
        return Err(Error::inconsistent(CHANGED));
    }
    Ok(outcome)
}
