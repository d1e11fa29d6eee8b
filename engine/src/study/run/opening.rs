//! What is tried before a pass: an answer that needs none, and a look at whether `f32` will do.
//!
//! All of it depends on the job alone, so every shard of a study opens in the same way.

use super::progress::{Pass, Stage};
use crate::kernel::{Float, Stopped};
use crate::study::pass::{Arithmetic, Job, Replay, Revision};
use crate::study::question::{Conclusion, Opening, Question};

/// How many scenarios are run in both arithmetics before a pass.
const PROBE: u64 = 16;
/// A guarantee of fewer scenarios is screened whatever they show, since that costs so little.
const PROBED_FROM: u64 = 512;

/// Whether [`open`] has any work to do.
pub(super) fn has_opening(question: &Question, job: &Job<'_>) -> bool {
    question.has_opening() || looks_ahead(job)
}

/// The stage that a job starts in, if its pass begins at the scenario `first`.
pub(crate) fn open(question: &Question, job: &Job<'_>, first: u64) -> Result<Stage, Stopped> {
    match question.open(job)? {
        Opening::Nothing => first_pass(question, job, first),
        Opening::Answered(findings) => Ok(Stage::Finished(Box::new(Conclusion::of(findings)))),
        Opening::Sampled(summary) => {
            let pass = Pass { summary: *summary, ..Pass::new(job, job.first_float(), 0) };
            match pass.next_stage(question, job)? {
                Stage::Sampling(_) => first_pass(question, job, first),
                decided => Ok(decided),
            }
        }
        Opening::ProvenFrom(step) => {
            let cut = question.job(&job.setup(), Some(step)).expect("only such steps are tried");
            first_pass(question, &cut, first)
        }
    }
}

fn first_pass(question: &Question, job: &Job<'_>, first: u64) -> Result<Stage, Stopped> {
    let Some(reason) = looks_ahead(job).then(|| probe(question, job)).transpose()?.flatten() else {
        return Ok(Stage::Sampling(Pass::new(job, job.first_float(), first)));
    };
    let counts = job.method.guarantees.iter().map(|guarantee| guarantee.scenarios);
    let mut summary = job.empty_summary(0);
    let few = counts.clone().filter(|&count| count < PROBED_FROM).max().unwrap_or(0);
    job.sample(&mut summary, few)?;
    let cells = question.conclude(job, &summary, Float::F32)?.into_iter().zip(counts);
    let cells = cells.map(|(cell, count)| if count < PROBED_FROM { cell } else { Err(reason) });
    Ok(Stage::Sampling(Pass { screened: cells.collect(), ..Pass::new(job, Float::F64, first) }))
}

fn looks_ahead(job: &Job<'_>) -> bool {
    job.method.revision >= Revision::SECOND
        && job.method.scenarios() >= PROBED_FROM
        && job.arithmetic(job.first_float()) == Arithmetic::Screened
}

/// Why the first scenarios show that screening would be in vain, if they do.
fn probe(question: &Question, job: &Job<'_>) -> Result<Option<Arithmetic>, Stopped> {
    let replay = Replay::new(job, Float::F32, (0..PROBE).collect())?;
    let leading = |scenario| job.ranking.score(job.ranking.scores[0], replay.screened(scenario));
    let largest = (0..PROBE).map(leading).fold(0.0, f64::max);
    if largest.is_infinite() {
        return Ok(Some(Arithmetic::RedoneForOverflow));
    }
    Ok(question.screened_in_vain(job, &replay, 0..PROBE, largest))
}
