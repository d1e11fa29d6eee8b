//! Replaying the pairs that an answer about settling names.

use super::conclusion::GROWING;
use super::evidence::shows_memory;
use super::finding::{Answer, Doubt, Settled};
use super::pairs::Settling;
use crate::sample_size::{Guarantee, violation_interval};
use crate::scenario::Regime;
use crate::study::pass::{Auditor, Revision, Score};

pub(in crate::study) fn check(
    settling: Settling,
    auditor: &mut Auditor<'_>,
    guarantee: Guarantee,
    settled: &Settled,
) {
    let job = auditor.job;
    let horizon = job.scenarios().horizon();
    for regime in Regime::ALL {
        let time = settled.of(regime);
        let [steps, longest] = [time.pair, time.slowest]
            .map(|pair| auditor.score(Score::Settling(regime), pair) as u32);
        auditor.require(
            [steps, longest] == [time.steps.unwrap_or(horizon), time.longest],
            format_args!("a settling time is not the {steps} steps that its pair takes"),
        );
        let consistent = time.pair.max(time.slowest) < guarantee.scenarios
            && time.apart <= guarantee.scenarios
            && (time.apart > 0) == (longest == horizon)
            && (time.apart > job.method.discard) == time.steps.is_none()
            && time.probability
                == violation_interval(time.apart, guarantee.scenarios, guarantee.beta);
        let problem =
            format_args!("the settling times do not follow from {} pairs apart", time.apart);
        auditor.require(consistent, problem);
    }
    let longest = settled.moving.longest.max(settled.held.longest);
    let is_founded = match settled.doubt {
        Some(Doubt::Growing { pair, .. }) => auditor.score(Score::Growth, pair) > GROWING,
        Some(Doubt::NeverApart) => !settling.ever_differ(job),
        None if settled.forgets() && job.method.revision >= Revision::THIRD => {
            longest > 0 || settling.ever_differ(job)
        }
        None => true,
    };
    auditor.require(is_founded, "the doubt about the pairs is not what they show");
    let answer = match &settled.evidence {
        Some((_, evidence)) if shows_memory(evidence) => Answer::Remembers,
        _ if longest <= horizon / 2 && settled.doubt.is_none() => Answer::Forgets,
        _ => Answer::Undecided,
    };
    auditor.require(settled.answer == answer, "the answer does not follow from the pairs");
    if let Some((pair, evidence)) = &settled.evidence {
        let again = settling.examine(job, *pair, settled.spread);
        auditor.require(again.as_ref() == Ok(evidence), "the evidence is not what its pair gives");
    }
}
