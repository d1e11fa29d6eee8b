//! One formula on a log that may have gaps.

use std::ops::Range;

use lstmcert_engine::formula::{Context, Coverage, Formula, Program, Score};
use lstmcert_engine::setting::{MAX_STEP, RESAMPLE};
use lstmcert_formats::table::Log;

use super::About;
use crate::error::{Error, unusable};

pub(super) struct Judge<'a> {
    pub(super) log: &'a Log,
    pub(super) context: Context,
}

impl Judge<'_> {
    /// The worst score of a formula's parts, and what they judged together.
    pub(super) fn formula(
        &self,
        formula: &Formula,
        warnings: &mut Vec<String>,
    ) -> Result<(Score, Coverage), Error> {
        let (mut scores, mut coverage) = (Vec::new(), Coverage::default());
        let columns: Vec<_> = self.log.outputs.iter().map(Vec::as_slice).collect();
        for part in formula.parts() {
            let (formulas, text) = (std::slice::from_ref(&part), part.text());
            let whole = Program::new(formulas, &self.context)?;
            let (mut judged, mut premises) = (0, 0);
            let unjudged = whole.coverage(0).unjudged;
            for context in self.contexts(&part, warnings) {
                if part.horizon_needed(&context)? <= context.horizon.into() {
                    let score = Program::new(formulas, &context)?.evaluate(&columns)[0];
                    judged += context.horizon - context.origin.max(context.burn_in) - unjudged;
                    premises |= score.premises;
                    scores.push(score);
                }
            }
            if judged == 0 {
                return Err(unusable!(
                    "no unbroken stretch of the log is long enough to decide {text}; {RESAMPLE} \
                     with {MAX_STEP} fills in gaps"
                ));
            }
            warnings.extend(whole.untested(0, premises).map(|premise| {
                format!("{premise} never held, so {} was never put to the test", formula.name())
            }));
            let counted = self.context.horizon - self.context.burn_in;
            coverage.unjudged = coverage.unjudged.max(counted - judged);
            coverage.every_step.extend_from_slice(&whole.coverage(0).every_step);
        }
        let is_worse =
            |a: &Score, b: &Score| !b.value.is_nan() && (a.value.is_nan() || a.value < b.value);
        let mut worst = scores[0];
        for score in &scores {
            worst = if is_worse(score, &worst) { *score } else { worst };
        }
        worst.ends_unsettled = scores.iter().any(|score| score.ends_unsettled);
        Ok((worst, coverage))
    }

    /// The runs on which a part of a formula is judged: each unbroken stretch, or the whole log.
    fn contexts(&self, part: &Formula, warnings: &mut Vec<String>) -> Vec<Context> {
        let stretches = &self.log.stretches;
        if !part.is_invariant(&self.context) {
            if stretches.len() > 1 {
                let text = part.text();
                warnings
                    .push(format!("{text} runs on over the log's gaps, as if each were one step"));
            }
            return vec![self.context.clone()];
        }
        let context = |rows: &Range<usize>| {
            let mut context = self.context.clone();
            context.origin = rows.start as u32;
            context.horizon = rows.end as u32;
            context
        };
        stretches.iter().map(context).collect()
    }

    pub(super) fn about(&self, formula: &Formula, score: Score) -> About {
        let time = |step: u32| match &self.log.times {
            Some(times) => times.get(step as usize).copied(),
            None => self.context.sample_time.map(|seconds| f64::from(step) * seconds),
        };
        About {
            name: formula.name().to_owned(),
            formula: formula.text().to_owned(),
            step: score.step,
            time: score.step.and_then(time),
            not_finite: match score.value {
                f64::INFINITY => Some("inf"),
                f64::NEG_INFINITY => Some("-inf"),
                value => value.is_nan().then_some("nan"),
            },
            ends_unsettled: formula.has_settling().then_some(score.ends_unsettled),
        }
    }
}
