//! Each limit and requirement with its margin, in physical units, for the terminal and the page.

use lstmcert_engine::bracket::Bracket;
use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::formula::Formula;
use lstmcert_engine::study::Evaluation;
use lstmcert_engine::study::question::{
    Bounds, Finding, Found, MeasureRange, Robustness, VerdictAlone,
};

/// The most outputs without limits that get a line.
const OUTPUTS: usize = 8;
const DIGITS: usize = 6;

/// One thing that was asked, and what was found of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Check {
    /// Such as "pH at most 10".
    pub demand: String,
    /// Whether it is met, if it is a demand at all.
    pub outcome: Outcome,
    /// The worst value, or else what was found.
    pub found: String,
    /// The room that is left, negative if there is none. It is empty if it is not known.
    pub margin: String,
    /// What the outcome rests on.
    pub basis: Basis,
}

/// How something that was asked came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It holds.
    Met,
    /// It fails, but in no more scenarios than were to be left out.
    MetWithDiscards,
    /// It fails.
    Broken,
    /// Neither is shown.
    Undecided,
    /// It is a number that has no limit.
    Reported,
}

/// The kinds of statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// For every input.
    Proven,
    /// At a stated `epsilon` and `beta`.
    Certified,
    /// Of the runs that were made, and of no others.
    Observed,
    /// With no guarantee.
    Estimated,
}

impl Outcome {
    /// The words for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::MetWithDiscards => "met, but for the runs left out",
            Self::Broken => "broken",
            Self::Undecided => "undecided",
            Self::Reported => "no limit",
        }
    }
}

impl Basis {
    /// The word for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proven => "proven",
            Self::Certified => "certified",
            Self::Observed => "observed",
            Self::Estimated => "estimated",
        }
    }
}

impl Check {
    /// A number that was not held to anything.
    pub(super) fn reported(demand: String, found: String, basis: Basis) -> Self {
        Self { demand, outcome: Outcome::Reported, found, margin: String::new(), basis }
    }
}

/// One end of an output's limits.
struct End<'a> {
    output: usize,
    name: &'a str,
    is_high: bool,
    limit: f64,
}

impl End<'_> {
    fn all<'a>(case: Evaluation<'a>) -> Vec<End<'a>> {
        let outputs = case.interface.outputs.iter().zip(case.safe_limits()).enumerate();
        let limited = outputs.filter_map(|(at, (output, ends))| Some((at, output, ends?)));
        let ends = limited.flat_map(|(output, channel, [low, high])| {
            [(false, low), (true, high)].map(|(is_high, limit)| End {
                output,
                name: &channel.name,
                is_high,
                limit,
            })
        });
        ends.filter(|end| end.limit.is_finite()).collect()
    }

    fn demand(&self) -> String {
        format!("{} at {} {}", self.name, if self.is_high { "most" } else { "least" }, self.limit)
    }

    /// The end of a physical `range` that comes nearest, in words, and its margin.
    fn against(&self, [low, high]: [f64; 2]) -> (String, f64) {
        match self.is_high {
            true => (rounded_up(high, DIGITS), self.limit - high),
            false => (rounded_down(low, DIGITS), low - self.limit),
        }
    }
}

fn radius_demand(limit: f64) -> String {
    format!("The size of all scaled outputs together at most {limit}")
}

/// The outcome of one demand with this `margin`, and what it rests on, under the verdict of `finding`.
fn judged(finding: &Finding, demand: String, found: String, margin: f64, holds: bool) -> Check {
    let is_safe = finding.judgement().is_some_and(|judgement| judgement.safe);
    let outcome = match (holds, is_safe) {
        (true, _) => Outcome::Met,
        (false, true) => Outcome::MetWithDiscards,
        (false, false) => Outcome::Broken,
    };
    // The guarantee is of all demands together, so none has one if any is broken.
    let basis = if is_safe { Basis::Certified } else { Basis::Observed };
    Check { demand, outcome, found, margin: rounded_down(margin, 3), basis }
}

/// The safe limits of `finding`, if a whole pass has given their margins.
pub fn of_limits(case: Evaluation<'_>, finding: &Finding) -> Vec<Check> {
    let Some(bounds) = finding.bounds() else { return Vec::new() };
    let of_end = |end: End<'_>| {
        let range = bounds.range[end.output];
        let (found, margin) = end.against([range.low, range.high]);
        judged(finding, end.demand(), found, margin, margin >= 0.0)
    };
    let of_radius = case.limits().radius.map(|limit| {
        let (found, margin) = (rounded_up(bounds.radius, DIGITS), limit - bounds.radius);
        judged(finding, radius_demand(limit), found, margin, margin >= 0.0)
    });
    End::all(case).into_iter().map(of_end).chain(of_radius).collect()
}

/// All that `finding` says of limits, requirements and measures.
pub(super) fn of_finding(case: Evaluation<'_>, finding: &Finding) -> Vec<Check> {
    let own = match &finding.found {
        Found::Bounds(bounds) => of_bounds(case, finding, bounds),
        Found::Verdict(verdict) => vec![of_verdict(case, verdict)],
        Found::Settled(_) | Found::Restarted(_) => Vec::new(),
    };
    let bracket = case.conclusion.bracket.as_ref().map(|bracket| of_bracket(case, bracket));
    [own, bracket.unwrap_or_default()].concat()
}

fn of_bounds(case: Evaluation<'_>, finding: &Finding, bounds: &Bounds) -> Vec<Check> {
    let limits = case.limits();
    let between =
        |low, high| format!("{} to {}", rounded_down(low, DIGITS), rounded_up(high, DIGITS));
    let earned = |epsilon: Option<f64>| epsilon.map_or(Basis::Observed, |_| Basis::Certified);
    let requirement = |(formula, found): (&Formula, &Robustness)| {
        let count = match found.violations {
            0 => "holds in all runs".into(),
            count => format!("fails in {count} of {} runs", finding.guarantee.scenarios),
        };
        judged(finding, formula.title(), count, found.shown(), found.violations == 0)
    };
    let measure = |(formula, found): (&Formula, &MeasureRange)| {
        let median = rounded(found.distribution.median, 4);
        let found = format!("{} (estimated median {median})", between(found.low, found.high));
        Check::reported(formula.title(), found, earned(bounds.measures_epsilon))
    };
    let ranges = case.interface.outputs.iter().zip(&bounds.range).take(OUTPUTS);
    let ranges = ranges.filter(|_| limits.is_empty()).map(|(output, range)| {
        let demand = format!("The range of {}", output.name);
        match bounds.overflow {
            Some(_) => Check::reported(demand, "unbounded".into(), Basis::Observed),
            None => Check::reported(
                demand,
                between(range.low, range.high),
                earned(bounds.range_epsilon),
            ),
        }
    });
    let compared = case.specification.question.reference().zip(bounds.comparison());
    let distances = compared.into_iter().flat_map(|(other, comparison)| {
        case.interface.outputs.iter().take(OUTPUTS).map(move |output| {
            let demand =
                format!("The distance of {} from the reference {}", output.name, other.name());
            let found = format!("at most {}", rounded_up(comparison.error * output.scale, 4));
            Check::reported(demand, found, Basis::Certified)
        })
    });
    let mut checks = of_limits(case, finding);
    checks.extend(limits.requirements().zip(&bounds.requirements).map(requirement));
    checks.extend(ranges.chain(distances));
    checks.extend(limits.measures().zip(&bounds.measures).map(measure));
    checks
}

/// A verdict alone is of all limits together, and has no margin.
fn of_verdict(case: Evaluation<'_>, verdict: &VerdictAlone) -> Check {
    let is_safe = verdict.judgement().is_none_or(|judgement| judgement.safe);
    let (found, basis) = match verdict {
        VerdictAlone::Proof { .. } => ("decided by proof", Basis::Proven),
        VerdictAlone::Violation { .. } => ("decided by violation", Basis::Observed),
        VerdictAlone::FirstSteps { .. } if is_safe => ("decided by the runs", Basis::Certified),
        VerdictAlone::FirstSteps { .. } => ("decided by the runs", Basis::Observed),
    };
    let later = verdict
        .proven_from()
        .map(|step| format!("; proven to keep the limits from step {step} on"));
    Check {
        demand: case.limits().to_string(),
        outcome: if is_safe { Outcome::Met } else { Outcome::Broken },
        found: format!("{found}{}", later.unwrap_or_default()),
        margin: String::new(),
        basis,
    }
}

fn of_bracket(case: Evaluation<'_>, bracket: &Bracket) -> Vec<Check> {
    let summary = case.bracket_summary(bracket);
    let check = |demand: String, reached: (String, f64), proven: (String, f64)| {
        let (outcome, found, margin, basis) = match (reached, proven) {
            ((found, margin), _) if margin < 0.0 => {
                (Outcome::Broken, found, margin, Basis::Observed)
            }
            (_, (bound, margin)) if margin >= 0.0 => (Outcome::Met, bound, margin, Basis::Proven),
            ((found, margin), (bound, _)) => {
                let found = format!("{found} by a search; the proof reaches {bound}");
                (Outcome::Undecided, found, margin, Basis::Observed)
            }
        };
        let demand = format!("{demand}, under every input within the ranges");
        Check { demand, outcome, found, margin: rounded_down(margin, 3), basis }
    };
    let of_end = |end: End<'_>| {
        let [reached, proven] = [&summary.found_range, &summary.proven_range]
            .map(|ranges| end.against([ranges[end.output].low, ranges[end.output].high]));
        check(end.demand(), reached, proven)
    };
    let of_radius = case.limits().radius.map(|limit| {
        let [reached, proven] =
            [summary.found, summary.proven].map(|it| (rounded_up(it, DIGITS), limit - it));
        check(radius_demand(limit), reached, proven)
    });
    let ranges = summary.proven_range.iter().take(OUTPUTS).filter(|_| summary.verdict.is_none());
    let ranges = ranges.filter(|range| (range.high - range.low).is_finite()).map(|range| {
        let demand = format!("The range of {}, under every input within the ranges", range.name);
        let (low, high) = (rounded_down(range.low, DIGITS), rounded_up(range.high, DIGITS));
        Check::reported(demand, format!("{low} to {high}"), Basis::Proven)
    });
    End::all(case).into_iter().map(of_end).chain(of_radius).chain(ranges).collect()
}
