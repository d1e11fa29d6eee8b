//! The three kinds of statement about a radius, to be drawn side by side.

use std::sync::atomic::Ordering;

use serde::Serialize;

use super::splitting::Findings;
use crate::bracket::Budget;
use crate::sample_size::Probability;
use crate::study::question::Question;
use crate::study::{Progress, Results, Runner, Specification};
use crate::{Error, Study};

/// The estimated curve's points in each factor of ten.
const PER_DECADE: u32 = 4;
/// The work for the proof, in seconds on two cores.
const PROOF_SECONDS: f64 = 2.0;

/// The radius against `epsilon`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Chart {
    /// From 0.1 to the least `epsilon` asked for: each with its estimated radius and 95% interval.
    pub estimated: Vec<(f64, f64, [f64; 2])>,
    /// Each `epsilon` that no more scenarios than the estimate's can certify, with its radius.
    pub certified: Vec<(f64, f64)>,
    /// A radius that no input within the ranges exceeds, or why none was proven.
    pub proven: Result<f64, String>,
}

impl Chart {
    pub(super) fn new(
        study: &Study,
        findings: &Findings,
        runner: &Runner,
    ) -> Result<Option<Self>, Error> {
        let asked = &study.specification().method.guarantees;
        let least = asked.iter().map(|it| it.epsilon.get()).fold(0.01, f64::min);
        let power = |exponent: f64| libm::exp10(-exponent);
        let epsilons = (PER_DECADE..).map(|step| power(f64::from(step) / f64::from(PER_DECADE)));
        let point = |epsilon| {
            let (radius, interval, _) = findings.curves.quantile(epsilon);
            (epsilon, radius, interval)
        };
        let epsilons = epsilons.take_while(|&epsilon| epsilon > 1.01 * least).chain([least]);

        let mut unlimited =
            Specification { question: Question::default(), ..study.specification().clone() };
        let program = unlimited.method.program()?;
        unlimited.method.guarantees.clear();
        for decade in 1.. {
            let epsilon = Probability::new(power(f64::from(decade)))?;
            let guarantee = program.scenarios(epsilon, asked[0].beta)?;
            if decade > 1 && (guarantee.scenarios > findings.runs || 1.01 * epsilon.get() < least) {
                break;
            }
            unlimited.method.guarantees.push(guarantee);
        }
        let mut pass = Study::specified(unlimited)?;
        pass.add_member(study.members()[0].clone())?;
        let mut progress = vec![Progress::default()];
        if !runner.advance(&pass, &mut progress, |_| Ok::<_, Error>(()))? {
            return Ok(None);
        }

        let results = Results::from_progress(pass, progress)?;
        let certified = results
            .findings()
            .filter_map(|(_, it)| Some((it.guarantee.epsilon.get(), it.bounds()?.radius)));
        let budget = Budget::try_from(PROOF_SECONDS)?;
        let pool = runner.pool()?;
        let proven = match results.evaluations().next() {
            Some(case) => match pool.install(|| case.bracket(budget, &runner.stop)) {
                Ok(bracket) if bracket.proven.radius.is_finite() => Ok(bracket.proven.radius),
                Ok(_) => Err("the proof found no finite bound".into()),
                Err(error) => Err(error.to_string()),
            },
            None => Err(results.study().failures().iter().map(|it| it.error.as_str()).collect()),
        };
        let (estimated, certified) = (epsilons.map(point).collect(), certified.collect());
        Ok((!runner.stop.load(Ordering::Relaxed)).then_some(Self { estimated, certified, proven }))
    }
}
