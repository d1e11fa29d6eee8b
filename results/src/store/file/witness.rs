//! Places in the scenarios, as two arrays.

use lstmcert_engine::study::Witness;

use super::reader::Reader;
use super::writer::Writer;
use crate::Error;

pub(super) fn write_witnesses(
    group: &Writer,
    shape: &[usize],
    witnesses: impl Iterator<Item = Witness> + Clone,
) -> Result<(), Error> {
    group.write("witness_scenario", shape, witnesses.clone().map(|witness| witness.scenario))?;
    group.write("witness_step", shape, witnesses.map(|witness| witness.step))
}

pub(super) fn read_witnesses(group: &Reader, shape: &[usize]) -> Result<Vec<Witness>, Error> {
    let pairs =
        group.read("witness_scenario", shape)?.into_iter().zip(group.read("witness_step", shape)?);
    Ok(pairs.map(|(scenario, step)| Witness { scenario, step }).collect())
}
