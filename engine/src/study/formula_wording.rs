//! What was found of requirements and measures, in plain words.

use super::pass::{Arithmetic, Witness};
use super::question::{Bounds, Finding, Judgement, MeasureRange, Robustness};
use super::results::Evaluation;
use crate::decimal::{rounded, rounded_down, rounded_up};
use crate::formula::{Coverage, Formula, Program};
use crate::setting::PRECISION;

impl Evaluation<'_> {
    /// The requirements by themselves, compiled as they were for the pass.
    fn requirements(&self) -> Option<(Vec<Formula>, Program)> {
        let formulas: Vec<Formula> = self.limits().requirements().cloned().collect();
        formulas.first()?;
        let program = Program::new(&formulas, &self.definition.context(self.scenarios).ok()?);
        Some((formulas, program.ok()?))
    }

    /// For each requirement, which steps it judges.
    pub fn coverages(&self) -> Vec<Coverage> {
        let Some((formulas, program)) = self.requirements() else { return Vec::new() };
        (0..formulas.len()).map(|at| program.coverage(at).clone()).collect()
    }

    /// Which requirements are taken to hold at every step, and which last steps that leaves out.
    pub(crate) fn coverage(&self) -> Vec<String> {
        let sentence = |(formula, coverage): (&Formula, Coverage)| {
            let taken = match &coverage.every_step[..] {
                [] => None,
                parts if parts.join(" and ") == formula.text() => {
                    Some("must hold at every counted step".into())
                }
                parts => Some(format!("needs {} at every counted step", parts.join(" and "))),
            };
            let left = (coverage.unjudged > 0)
                .then(|| format!("leaves the last {} step(s) unjudged", coverage.unjudged));
            let facts: Vec<String> = taken.into_iter().chain(left).collect();
            (!facts.is_empty())
                .then(|| format!("The requirement {} {}.", formula.title(), facts.join(", and ")))
        };
        self.limits().requirements().zip(self.coverages()).filter_map(sentence).collect()
    }

    pub(super) fn formula_warnings(&self, finding: &Finding, bounds: &Bounds) -> Vec<String> {
        let mut warnings = Vec::new();
        let is_untested = bounds.requirements.iter().any(|found| found.untested != 0);
        if let Some((formulas, program)) = is_untested.then(|| self.requirements()).flatten() {
            for (at, (formula, found)) in formulas.iter().zip(&bounds.requirements).enumerate() {
                warnings.extend(program.untested(at, !found.untested).map(|premise| {
                    format!(
                        "the requirement {} was never put to the test: its premise {premise} held \
                         in no scenario",
                        formula.name()
                    )
                }));
            }
        }
        let switches = |found: &MeasureRange| found.switches();
        if finding.arithmetic == Arithmetic::Screened && bounds.measures.iter().any(switches) {
            let limits = self.limits();
            let switching = limits.measures().zip(&bounds.measures).filter(|it| switches(it.1));
            warnings.extend(switching.map(|(formula, _)| {
                format!(
                    "the measure {} switches where rounding moves a comparison, so its range is \
                     widened by that jump; {PRECISION}=f64 removes the doubt",
                    formula.name()
                )
            }));
        }
        warnings
    }

    /// A scenario and a step, with the step's time if that is known.
    fn place(&self, Witness { scenario, step }: Witness) -> String {
        let time = self.interface.sample_time.map(|seconds| f64::from(step) * seconds);
        let time = time.map(|time| format!(" ({} s)", rounded(time, 9))).unwrap_or_default();
        format!("scenario {scenario} at step {step}{time}")
    }

    /// Which requirement the witness of `judgement` is about and where, unless it is of the limits.
    pub fn deciding_requirement(&self, judgement: Judgement) -> Option<String> {
        let limits = self.limits();
        let name = limits.requirements().nth(judgement.requirement?)?.name();
        let verb = if judgement.violations > 0 { "fails" } else { "comes nearest to failing" };
        Some(format!("{name} {verb} in {}", self.place(judgement.witness)))
    }

    /// A line for each requirement of `finding`.
    pub fn requirement_lines(&self, finding: &Finding) -> Vec<String> {
        let found = finding.bounds().map_or(&[][..], |bounds| &bounds.requirements);
        let line = |(formula, found): (&Formula, &Robustness)| {
            let outcome = match found.violations {
                0 => "holds in all".into(),
                count => format!("fails in {count} of"),
            };
            let least = match found.shown() {
                f64::NEG_INFINITY => "-inf, or not a number,".into(),
                least => rounded_down(least, 6),
            };
            format!(
                "{}: {outcome} {} scenarios; its least robustness is {least} in {}{}",
                formula.name(),
                finding.guarantee.scenarios,
                self.place(found.witness),
                unsettled(found.unsettled)
            )
        };
        self.limits().requirements().zip(found).map(line).collect()
    }

    /// A line for each measure of `finding`, and then one on how sure they are.
    pub fn measure_lines(&self, finding: &Finding) -> Vec<String> {
        let Some(bounds) = finding.bounds().filter(|it| !it.measures.is_empty()) else {
            return Vec::new();
        };
        let line = |(formula, found): (&Formula, &MeasureRange)| {
            format!(
                "{}: from {} to {}; estimated median {}{}",
                formula.name(),
                rounded_down(found.low, 6),
                rounded_up(found.high, 6),
                rounded(found.distribution.median, 4),
                unsettled(found.unsettled)
            )
        };
        let earned = match bounds.measures_epsilon {
            Some(epsilon) => format!(
                "(a new scenario leaves any of these ranges with probability at most {}, at the \
                 same confidence)",
                rounded_up(epsilon, 3)
            ),
            None => "(too few scenarios to guarantee these ranges)".into(),
        };
        self.limits().measures().zip(&bounds.measures).map(line).chain([earned]).collect()
    }
}

fn unsettled(scenarios: u64) -> String {
    match scenarios {
        0 => String::new(),
        _ => format!("; {scenarios} scenario(s) ended outside the band"),
    }
}
