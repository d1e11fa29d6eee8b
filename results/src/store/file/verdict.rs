//! `/certificates/verdict`.

use lstmcert_engine::Study;
use lstmcert_engine::study::question::{Finding, Judgement};

use super::reader::Reader;
use super::shape::cell_shape;
use super::witness::{read_witnesses, write_witnesses};
use super::writer::Writer;
use crate::Error;

/// One finding's entries.
#[derive(Clone, Copy)]
pub(super) struct Stored {
    /// Its margin is NaN without bounds.
    pub(super) judgement: Judgement,
    pub(super) probability: [f64; 2],
    pub(super) proven_from: Option<u32>,
    margin_bound: f64,
}

impl Stored {
    /// The judgement of a finding that has no bounds.
    pub(super) fn without_bounds(&self) -> Judgement {
        Judgement { margin: self.margin_bound, ..self.judgement }
    }
}

pub(super) fn write(group: &Writer, study: &Study, findings: &[&Finding]) -> Result<(), Error> {
    let each = cell_shape(study, &[]);
    let judgements = || findings.iter().map(|it| it.judgement().unwrap_or(Judgement::OF_PROOF));
    group.write("safe", &each, judgements().map(|it| it.safe))?;
    group.write("violations", &each, judgements().map(|it| it.violations))?;
    write_witnesses(group, &each, judgements().map(|it| it.witness))?;

    let bounds = || findings.iter().map(|finding| finding.bounds());
    let probability = bounds().map(|it| it?.violation_probability);
    let ends = probability.flat_map(|ends| ends.unwrap_or([f64::NAN; 2]));
    group.write("probability", &cell_shape(study, &[2]), ends)?;
    let margins = bounds().map(|it| it?.judgement).map(|it| it.map_or(f64::NAN, |it| it.margin));
    group.write("margin", &each, margins)?;

    if study.specification().question.is_verdict_alone() {
        group.write("margin_bound", &each, judgements().map(|it| it.margin))?;
    }
    if findings.iter().any(|it| it.proven_from().is_some()) {
        group.write(
            "proven_from",
            &each,
            findings.iter().map(|it| it.proven_from().unwrap_or(0)),
        )?;
    }
    if judgements().any(|it| it.margin_scenario.is_some()) {
        let scenarios = judgements().map(|it| it.margin_scenario.unwrap_or(0));
        group.write("margin_scenario", &each, scenarios)?;
    }
    if judgements().any(|it| it.requirement.is_some()) {
        // Requirements count from 1 here, and 0 stands for the limits.
        let numbers = judgements().map(|it| it.requirement.map_or(0, |place| place as u32 + 1));
        group.write("witness_requirement", &each, numbers)?;
    }
    Ok(())
}

pub(super) fn read(group: &Reader, study: &Study) -> Result<Vec<Stored>, Error> {
    let each = cell_shape(study, &[]);
    let (safe, violations) = (group.read("safe", &each)?, group.read("violations", &each)?);
    let probability = group.read("probability", &cell_shape(study, &[2]))?;
    let (margin, witnesses) = (group.read("margin", &each)?, read_witnesses(group, &each)?);
    let margin_bound = group.read_optional("margin_bound", &each)?;
    let margin_scenario = group.read_optional("margin_scenario", &each)?;
    let proven_from = group.read_optional("proven_from", &each)?;
    let requirement = group.read_optional::<u32>("witness_requirement", &each)?;
    let margin_bound: &[f64] = margin_bound.as_ref().unwrap_or(&margin);
    let stored = |at: usize| Stored {
        judgement: Judgement {
            safe: safe[at],
            violations: violations[at],
            margin: margin[at],
            margin_scenario: margin_scenario
                .as_ref()
                .map(|scenarios| scenarios[at])
                .filter(|_| margin_bound[at] != f64::INFINITY),
            witness: witnesses[at],
            requirement: requirement.as_ref().and_then(|it| (it[at] as usize).checked_sub(1)),
        },
        probability: probability.as_chunks().0[at],
        proven_from: proven_from.as_ref().map(|steps| steps[at]).filter(|&step| step > 0),
        margin_bound: margin_bound[at],
    };
    Ok((0..safe.len()).map(stored).collect())
}
