//! `/distribution`: what each pass says of all its peaks.

use hdf5::Dataset;
use lstmcert_engine::Study;
use lstmcert_engine::study::{Bin, Results, Run, WORST};

use super::case_shape;
use super::node::{Node, row};
use crate::error::{OrUnusable, unusable};
use crate::{Error, Peaks, Plan};

fn worst_count(study: &Study) -> usize {
    study.settings().scenarios().min(WORST as u64) as usize
}

pub(super) fn write(group: &Node, results: &Results) -> Result<(), Error> {
    let study = results.study();
    group.write(
        "worst",
        &case_shape(study, &[worst_count(study)]),
        results.cases().flat_map(|case| &case.run.worst).copied(),
    )?;
    let bins: Vec<Bin> = results.cases().flat_map(|case| &case.run.histogram).copied().collect();
    group.write("bin_edges", &[bins.len(), 2], bins.iter().flat_map(|bin| [bin.low, bin.high]))?;
    group.write_list("bin_count", bins.iter().map(|bin| bin.count))?;
    let mut end = 0;
    let spans = results.cases().flat_map(|case| {
        let start = end;
        end += case.run.histogram.len() as u64;
        [start, end]
    });
    group.write("bins", &case_shape(study, &[2]), spans)
}

/// The runs, still without their certificates.
pub(super) fn read(group: &Node, study: &Study) -> Result<Vec<Run>, Error> {
    let worst = group.read("worst", &case_shape(study, &[worst_count(study)]))?;
    let counts = group.read_list("bin_count")?;
    let edges = group.read("bin_edges", &[counts.len(), 2])?;
    let bins: Vec<_> = edges
        .as_chunks()
        .0
        .iter()
        .zip(counts)
        .map(|(&[low, high], count)| Bin { low, high, count })
        .collect();
    let spans: Vec<u64> = group.read("bins", &case_shape(study, &[2]))?;
    let run = |(at, &[start, end]): (usize, &[u64; 2])| {
        let mut run = Run::default();
        run.histogram = bins
            .get(start as usize..end as usize)
            .ok_or_else(|| unusable!("a histogram lies outside the bins"))?
            .to_vec();
        run.worst = row(&worst, at, worst_count(study)).to_vec();
        Ok(run)
    };
    spans.as_chunks().0.iter().enumerate().map(run).collect()
}

pub(super) fn write_peaks(group: &Node, plan: Plan<'_>, peaks: &Peaks) -> Result<(), Error> {
    let scenarios = plan.scenarios();
    let dataset = group.reserve::<f64>(
        "peaks",
        &case_shape(plan.study, &[(scenarios.end - scenarios.start) as usize]),
    )?;
    for_each_piece(plan, |model, amplitude, piece, columns| {
        let values = peaks.load(&plan.study.subjects()[model].name, amplitude, piece)?;
        dataset.write_slice(&values, (model, amplitude, columns)).about("peaks")
    })
}

pub(super) fn copy_peaks(dataset: &Dataset, plan: Plan<'_>, peaks: &Peaks) -> Result<(), Error> {
    for_each_piece(plan, |model, amplitude, piece, columns| {
        let values = dataset.read_slice_1d::<f64, _>((model, amplitude, columns)).about("peaks")?;
        peaks.store(
            model * plan.study.settings().amplitudes.len() + amplitude,
            piece.start,
            &values.to_vec(),
        )
    })
}

type Piece = std::ops::Range<u64>;
type Columns = std::ops::Range<usize>;

/// Calls `copy` with a model, an amplitude, some scenarios and their columns in the dataset.
fn for_each_piece(
    plan: Plan<'_>,
    mut copy: impl FnMut(usize, usize, Piece, Columns) -> Result<(), Error>,
) -> Result<(), Error> {
    let (amplitudes, first) = (plan.study.settings().amplitudes.len(), plan.scenarios().start);
    for job in 0..plan.study.jobs() {
        for piece in Peaks::pieces(plan.scenarios()) {
            let columns = (piece.start - first) as usize..(piece.end - first) as usize;
            copy(job / amplitudes, job % amplitudes, piece, columns)?;
        }
    }
    Ok(())
}
