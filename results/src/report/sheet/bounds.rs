//! A verdict on limits and requirements, in plain words.

use lstmcert_engine::bracket;
use lstmcert_engine::decimal::{Duration, percent_without, rounded_down, rounded_up};
use lstmcert_engine::study::question::{Bounds, Found, VerdictAlone};
use lstmcert_engine::study::{Decision, Evaluation};

use super::part::{Headline, Tone};
use crate::verdicts::safe_up_to;

/// What is held to, such as "every limit".
fn demands(case: Evaluation<'_>, word: &str) -> String {
    let limits = case.limits();
    match (limits.has_safe_set(), limits.has_requirements()) {
        (_, false) => format!("{word} limit"),
        (false, true) => format!("{word} requirement"),
        (true, true) if word == "a" => "a limit or requirement".into(),
        (true, true) => format!("{word} limit and requirement"),
    }
}

/// For the worst `case` of one member's `cases`. The member is a `noun`, such as "model".
pub(super) fn headline(cases: &[Evaluation<'_>], case: Evaluation<'_>, noun: &str) -> Headline {
    let finding = case.strictest();
    let (runs, every, any) =
        (finding.guarantee.scenarios, demands(case, "every"), demands(case, "a"));
    let searched = |it: &Evaluation<'_>| it.conclusion.bracket.as_ref()?.verdict;
    let is_proven = |it: &Evaluation<'_>| {
        searched(it) == Some(bracket::Verdict::ProvenSafe)
            || it.strictest().decided_by() == Decision::Proof
    };
    let is_refuted = cases.iter().any(|it| searched(it) == Some(bracket::Verdict::Unsafe));
    match finding.judgement() {
        Some(judgement) if !judgement.safe => {
            let count = match finding.bounds() {
                Some(_) => format!("{} of {runs} simulated runs", judgement.violations),
                None => "a simulated run".into(),
            };
            let smaller =
                safe_up_to(cases).map(|it| format!(" It is safe up to the amplitude {it}."));
            let sentence =
                format!("The {noun} broke {any} in {count}.{}", smaller.unwrap_or_default());
            Headline::new(Tone::Bad, "Unsafe", sentence)
        }
        _ if is_refuted => Headline::new(
            Tone::Bad,
            "Unsafe",
            format!(
                "A search found an input under which the {noun} breaks {any}, though random runs did not."
            ),
        ),
        _ if cases.iter().all(is_proven) => Headline::new(
            Tone::Good,
            "Proven safe",
            format!("The {noun} meets {every}, under every input within the ranges."),
        ),
        _ if finding.verdict().is_some() => {
            let count = match finding.judgement().map_or(0, |judgement| judgement.violations) {
                0 => "all".into(),
                left_out => format!("all but {left_out} of"),
            };
            let sentence = format!("The {noun} met {every} in {count} {runs} simulated runs.");
            Headline::new(Tone::Good, "Safe", sentence)
        }
        _ if !finding.passes() => Headline::new(
            Tone::Bad,
            "Unbounded",
            format!("The {noun}'s outputs grow without bound."),
        ),
        _ => Headline::new(
            Tone::Neutral,
            "No verdict",
            format!("No limits were given. This page shows how far the {noun}'s outputs go."),
        ),
    }
}

pub(super) fn guarantee(case: Evaluation<'_>) -> String {
    let finding = case.strictest();
    let confidence = percent_without(finding.guarantee.beta.get());
    let certified = |epsilon: f64, claim: &str| {
        let share = percent_without(epsilon);
        format!(
            "With confidence {confidence}, at least {share} of runs under these conditions {claim}."
        )
    };
    let is_safe = finding.judgement().map(|judgement| judgement.safe);
    match (&finding.found, is_safe) {
        (Found::Verdict(VerdictAlone::Proof { .. }), _) => case.statement(finding),
        (_, Some(true)) => {
            certified(finding.guarantee.epsilon.get(), &format!("meet {}", demands(case, "every")))
        }
        (Found::Bounds(Bounds { violation_probability: Some([low, high]), .. }), _) => format!(
            "There is none. With confidence {confidence}, between {}% and {}% of runs under these \
             conditions break {}.",
            rounded_down(100.0 * low, 2),
            rounded_up(100.0 * high, 2),
            demands(case, "a")
        ),
        (Found::Bounds(Bounds { overflow: None, range_epsilon: Some(epsilon), .. }), _) => {
            certified(*epsilon, "stay within the outputs' ranges that were found")
        }
        (_, Some(false)) => format!("There is none: a run breaks {}.", demands(case, "a")),
        _ => "There is none: the outputs overflow, or the runs were too few.".into(),
    }
}

/// How sure the worst values are, which is a little less sure than the verdict.
pub(super) fn of_ranges(bounds: &Bounds) -> String {
    let share = |epsilon: Option<f64>, what: &str| {
        epsilon.map(|it| format!("At least {} of runs stay within {what}.", percent_without(it)))
    };
    let outputs = share(bounds.range_epsilon, "the worst values of all outputs together");
    let measures = share(bounds.measures_epsilon, "the ranges of all measures together");
    outputs.into_iter().chain(measures).collect::<Vec<_>>().join(" ")
}

pub(super) fn not_covered(case: Evaluation<'_>) -> Vec<String> {
    let finding = case.strictest();
    let mut gaps = vec![
        "The real plant. These runs are simulated, and the margins make no allowance for the \
         model's error."
            .to_owned(),
    ];
    if finding.decided_by() == Decision::Proof {
        gaps.push("Inputs outside these ranges.".into());
    } else {
        let horizon = case.scenarios.horizon();
        let length = case.interface.sample_time.map_or(format!("{horizon} steps"), |seconds| {
            Duration(seconds * f64::from(horizon)).to_string()
        });
        gaps.push("Inputs outside these ranges, or that move in another way.".into());
        gaps.extend(finding.proven_from().is_none().then(|| format!("Runs longer than {length}.")));
        gaps.extend(finding.judgement().filter(|judgement| judgement.safe).map(|_| {
            let share = rounded_up(100.0 * finding.guarantee.epsilon.get() * (1.0 - 1e-12), 2);
            format!("Rare runs: up to {share}% may break {}.", demands(case, "a"))
        }));
    }
    gaps.push(
        "Other starts than those assumed under Method, and what happens between two steps.".into(),
    );
    gaps
}
