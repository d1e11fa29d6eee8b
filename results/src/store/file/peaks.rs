//! The dataset `peaks` of one group, which may be larger than memory.

use super::reader::Reader;
use super::shape::case_shape;
use super::writer::Writer;
use crate::error::OrUnusable;
use crate::{Error, Peaks, Plan};

fn shape(plan: Plan<'_>) -> Vec<usize> {
    let scenarios = plan.scenarios(0);
    case_shape(plan.study, &[(scenarios.end - scenarios.start) as usize])
}

/// Returns their checksum.
pub(super) fn write(group: &Writer, plan: Plan<'_>, peaks: &Peaks) -> Result<String, Error> {
    let dataset = group.reserve::<f64>("peaks", &shape(plan))?;
    let (amplitudes, first) =
        (plan.study.specification().amplitudes.len(), plan.scenarios(0).start);
    Peaks::checksum(plan, |job, piece| {
        let columns = (piece.start - first) as usize..(piece.end - first) as usize;
        let values = peaks.load(plan.study, job, piece)?;
        dataset
            .write_slice(&values, (job / amplitudes, job % amplitudes, columns))
            .about("peaks")?;
        Ok(values)
    })
}

/// Hands each piece to `visit`, with its job and its first scenario. Returns their checksum.
pub(super) fn read(
    group: &Reader,
    plan: Plan<'_>,
    mut visit: impl FnMut(usize, u64, &[f64]) -> Result<(), Error>,
) -> Result<String, Error> {
    let (stored, scenarios) = (group.large("peaks", &shape(plan))?, plan.scenarios(0));
    Peaks::checksum(plan, |job, piece| {
        let start = job as u64 * (scenarios.end - scenarios.start) + piece.start - scenarios.start;
        let values = stored.read(start..start + (piece.end - piece.start))?;
        visit(job, piece.start, &values).map(|()| values)
    })
}
