//! `/distribution`: what each pass says of all its peaks.

use lstmcert_engine::Study;
use lstmcert_engine::study::question::Conclusion;
use lstmcert_engine::study::{Bin, Results, WORST};

use super::reader::Reader;
use super::shape::case_shape;
use super::value::{padded, row};
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;

fn worst_count(study: &Study) -> usize {
    study.specification().method.scenarios().min(WORST as u64) as usize
}

pub(super) fn write(group: &Writer, results: &Results) -> Result<(), Error> {
    let study = results.study();
    group.write(
        "worst",
        &case_shape(study, &[worst_count(study)]),
        results
            .evaluations()
            .flat_map(|case| padded(case.conclusion.worst.iter().copied(), worst_count(study), 0)),
    )?;
    let bins: Vec<Bin> =
        results.evaluations().flat_map(|case| &case.conclusion.histogram).copied().collect();
    group.write("bin_edges", &[bins.len(), 2], bins.iter().flat_map(|bin| [bin.low, bin.high]))?;
    group.write_list("bin_count", bins.iter().map(|bin| bin.count))?;
    let mut end = 0;
    let spans = results.evaluations().flat_map(|case| {
        let start = end;
        end += case.conclusion.histogram.len() as u64;
        [start, end]
    });
    group.write("bins", &case_shape(study, &[2]), spans)
}

/// The conclusions, still without their findings.
pub(super) fn read(group: &Reader, study: &Study) -> Result<Vec<Conclusion>, Error> {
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
    let conclusion = |(at, &[start, end]): (usize, &[u64; 2])| {
        let histogram = bins
            .get(start as usize..end as usize)
            .ok_or_else(|| unusable!("a histogram lies outside the bins"))?
            .to_vec();
        let worst = if histogram.is_empty() { &[] } else { row(&worst, at, worst_count(study)) };
        Ok(Conclusion { histogram, worst: worst.to_vec(), ..Conclusion::default() })
    };
    spans.as_chunks().0.iter().enumerate().map(conclusion).collect()
}
