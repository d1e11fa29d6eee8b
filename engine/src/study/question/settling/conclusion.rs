//! From a replayed shortlist of twins to settling times and an answer.

use super::finding::{Answer, Doubt, Settled, SettlingTime};
use super::pairs::Settling;
use crate::sample_size::violation_interval;
use crate::scenario::Regime;
use crate::study::pass::{Arithmetic, Gaps, Replay, Score, Shortlist};
use crate::system::{Approach, Definition};

/// A gap grows if the last quarter of the horizon widens it by this factor.
pub(super) const GROWING: f64 = 1.01;

/// Whether two arithmetics' settling times lie further apart than the crossing of a level explains.
pub(in crate::study) fn is_magnified(gap: f64, steps: f64) -> bool {
    gap > (0.02 * steps).max(1.0)
}

/// A model on windows has no past beyond its window, and one without a state has none at all.
pub(in crate::study) fn by_construction(definition: &Definition) -> Option<Settled> {
    let model = definition.model()?;
    let steps = model.usage.window().or((model.state_size() == 0).then_some(1))? as u32;
    let time = SettlingTime { steps: Some(steps), longest: steps, ..SettlingTime::default() };
    Some(Settled { answer: Answer::Forgets, moving: time, held: time, ..Settled::default() })
}

/// The answer, or why screening with these `gaps` cannot give it. It is "forgets" or "undecided"
/// until evidence has been looked for.
pub(in crate::study) fn certify(
    settling: Settling,
    list: &Shortlist<'_>,
    replay: &Replay<'_>,
    gaps: &Gaps,
) -> Result<Settled, Arithmetic> {
    let (guarantee, horizon) = (list.guarantee, list.job.scenarios().horizon());
    let [moving, held] = Regime::ALL.map(|regime| {
        let score = Score::Settling(regime);
        let ranked = list.decider(replay, score).zip(list.worst(replay, score));
        let (decider, worst) = ranked.expect("the job ranks the settling times");
        let apart = list.count(replay, score);
        SettlingTime {
            steps: Some(decider.score as u32).filter(|&steps| steps < horizon),
            pair: decider.scenario,
            longest: worst.score as u32,
            slowest: worst.scenario,
            apart,
            probability: violation_interval(apart, guarantee.scenarios, guarantee.beta),
        }
    });
    let longest = f64::from(moving.longest.max(held.longest));
    let is_soon = |steps: f64| steps <= f64::from(horizon / 2) && moving.apart + held.apart == 0;
    if replay.arithmetic() == Arithmetic::Screened {
        if is_magnified(gaps.largest, longest) {
            return Err(Arithmetic::RedoneForGap);
        }
        if is_soon(longest - 1.0) != is_soon(longest + 1.0) {
            return Err(Arithmetic::RedoneForVerdict);
        }
    }
    let doubt = is_soon(longest).then(|| doubt(settling, list, replay, longest)).flatten();
    let forgets = is_soon(longest) && doubt.is_none();
    let answer = if forgets { Answer::Forgets } else { Answer::Undecided };
    Ok(Settled { answer, moving, held, doubt, ..Settled::default() })
}

/// Why pairs that all settled within `longest` steps do not show that the model forgets.
fn doubt(
    settling: Settling,
    list: &Shortlist<'_>,
    replay: &Replay<'_>,
    longest: f64,
) -> Option<Doubt> {
    let fastest = list.decider(replay, Score::Growth)?;
    if fastest.score > GROWING {
        let (pair, outcome) = (fastest.scenario, replay.reported(fastest.scenario));
        let is_fastest =
            |&regime: &Regime| outcome.value(Approach::Growth(regime)) == fastest.score;
        return Some(Doubt::Growing { regime: Regime::ALL.into_iter().find(is_fastest)?, pair });
    }
    (longest == 0.0 && !settling.ever_differ(list.job)).then_some(Doubt::NeverApart)
}
