//! Whether a model forgets its past, in plain words.

use lstmcert_engine::decimal::{Duration, percent_without, rounded_up};
use lstmcert_engine::scenario::Regime;
use lstmcert_engine::study::{Answer, Decision, Evaluation, Settled};

use super::part::{Headline, Tone};
use crate::report::checks::{Basis, Check, Outcome};
use crate::report::figures::CHANNELS;

fn is_by_construction(case: Evaluation<'_>) -> bool {
    case.strictest().decided_by() == Decision::Proof
}

fn time(case: Evaluation<'_>, steps: u32) -> String {
    case.interface.sample_time.map_or(format!("{steps} steps"), |seconds| {
        Duration(seconds * f64::from(steps)).to_string()
    })
}

/// How near two runs must be to agree, in the units of the first outputs.
fn tolerance(case: Evaluation<'_>) -> Option<String> {
    let normalised = case.specification.question.settling()?.tolerance;
    let outputs = case.interface.outputs.iter().take(CHANNELS);
    let each = outputs.map(|it| format!("{} in {}", rounded_up(normalised * it.scale, 2), it.name));
    Some(format!(" to {}", each.collect::<Vec<_>>().join(", ")))
}

/// The steps after which runs have come together under both kinds of input, if they do.
fn slower(settled: &Settled) -> Option<u32> {
    Some(settled.moving.steps?.max(settled.held.steps?))
}

pub(super) fn headline(case: Evaluation<'_>, settled: &Settled) -> Headline {
    let reason = case.reason(settled);
    match (settled.answer, slower(settled)) {
        (Answer::Forgets, Some(steps)) if !is_by_construction(case) => Headline::new(
            Tone::Good,
            "Forgets its past",
            format!(
                "Given the same input, runs with different pasts agreed after {}.",
                time(case, steps)
            ),
        ),
        (Answer::Forgets, _) => {
            Headline::new(Tone::Good, "Forgets its past", format!("It must, since {reason}."))
        }
        (Answer::Remembers, _) => Headline::new(
            Tone::Bad,
            "Remembers its past",
            format!("The same input can give different outputs for ever: {reason}."),
        ),
        (Answer::Undecided, _) => Headline::new(
            Tone::Caution,
            "Undecided",
            format!("The model is not shown to forget its past: {reason}."),
        ),
    }
}

pub(super) fn checks(case: Evaluation<'_>, settled: &Settled) -> Vec<Check> {
    let outcome = match settled.answer {
        Answer::Forgets => Outcome::Met,
        Answer::Remembers => Outcome::Broken,
        Answer::Undecided => Outcome::Undecided,
    };
    let of_regime = |regime: Regime| {
        let own = settled.of(regime);
        let found =
            own.steps.map_or(format!("{} pairs stay apart", own.apart), |it| time(case, it));
        let demand = format!("Settles under a {} input", regime.name());
        let basis = if settled.forgets() { Basis::Certified } else { Basis::Observed };
        Check { demand, outcome, found, margin: String::new(), basis }
    };
    let proven = (is_by_construction(case) || case.forgetting_proof().is_some()).then(|| Check {
        demand: "Forgets its past in the end".into(),
        outcome: Outcome::Met,
        found: String::new(),
        margin: String::new(),
        basis: Basis::Proven,
    });
    let sampled = Regime::ALL.into_iter().filter(|_| !is_by_construction(case)).map(of_regime);
    sampled.chain(proven).collect()
}

pub(super) fn guarantee(case: Evaluation<'_>, settled: &Settled) -> String {
    let guarantee = case.strictest().guarantee;
    match slower(settled).filter(|_| settled.forgets()) {
        _ if is_by_construction(case) => case.statement(case.strictest()),
        Some(steps) => format!(
            "With confidence {}, at least {} of pairs of runs agree{} after {}, for a moving input \
             and likewise for a held one.",
            percent_without(guarantee.beta.get()),
            percent_without(guarantee.epsilon.get()),
            tolerance(case).unwrap_or_default(),
            time(case, steps)
        ),
        None => "There is none that the model forgets its past.".into(),
    }
}

pub(super) fn not_covered(case: Evaluation<'_>) -> Vec<String> {
    let pasts =
        (!is_by_construction(case)).then_some("Settling after pasts unlike those that were tried.");
    ["Whether the real plant settles as the model does."]
        .into_iter()
        .chain(pasts)
        .map(String::from)
        .collect()
}
