//! The numbers by which scenarios are ranked.

use crate::kernel::{Extreme, Outcome, Outcomes};
use crate::model::{Channel, Model};
use crate::scenario::Regime;
use crate::{Error, Limit};

/// One number per scenario, of which the largest matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Score {
    Extreme(Extreme),
    /// How far the outputs get outside the safe set; negative if they stay inside.
    Excess,
    /// Minus the distance to the safe set's boundary: the scenarios that rounding could miscount.
    Closeness,
    /// 1 outside the safe set and 0 inside. Ties go to the earlier, so the first violations lead.
    Violation,
    PlantPeak,
    /// The peak of the difference between model and plant.
    ModelError,
    /// A pair's settling time.
    Settling(Regime),
    /// The longer of its settling times.
    Slowest,
    /// The greater of the factors by which the gap between its states still grows at the horizon.
    Growth,
}

/// All that a pass asks of each scenario.
#[derive(Clone, Debug)]
pub(crate) struct Ranking {
    /// The histogram is of the first, which is infinite if a scenario overflows.
    pub(crate) scores: Vec<Score>,
    /// Some of the scores, each with a level: the scenarios that exceed it are counted.
    pub(crate) counted: Vec<(Score, f64)>,
    pub(crate) safe_set: SafeSet,
}

impl Ranking {
    /// Never NaN: a scenario that overflows is as far out as can be.
    #[inline]
    pub(crate) fn score(&self, score: Score, outcome: Outcome<'_>) -> f64 {
        let compared = || outcome.comparison().unwrap_or([f64::NEG_INFINITY; 2]);
        let settling = |regime| f64::from(outcome.settling(regime));
        let excess = || match outcome.is_finite() {
            true => self.safe_set.excess(|extreme| outcome.value(extreme)).0,
            false => f64::INFINITY,
        };
        match score {
            Score::Settling(regime) => settling(regime),
            Score::Slowest => settling(Regime::Moving).max(settling(Regime::Held)),
            Score::Growth => outcome.growth(Regime::Moving).max(outcome.growth(Regime::Held)),
            Score::Excess => excess(),
            Score::Closeness => -excess().abs(),
            Score::Violation => f64::from(excess() > 0.0),
            _ if !outcome.is_finite() => f64::INFINITY,
            Score::Extreme(extreme) => outcome.value(extreme),
            Score::PlantPeak => compared()[0],
            Score::ModelError => compared()[1],
        }
    }

    /// For each of the scores in turn, the [`score`](Self::score) of each of `outcomes`.
    pub(crate) fn columns(&self, outcomes: &Outcomes) -> impl Iterator<Item = Vec<f64>> {
        let are_finite = outcomes.iter().all(Outcome::is_finite);
        self.scores.iter().map(move |&score| match score {
            Score::Extreme(extreme) if are_finite => outcomes.column(extreme).collect(),
            _ => outcomes.iter().map(|outcome| self.score(score, outcome)).collect(),
        })
    }

    /// The place of `score` among the scores, if it is one of them.
    pub(crate) fn place(&self, score: Score) -> Option<usize> {
        self.scores.iter().position(|&other| other == score)
    }
}

/// The outputs that count as safe for one model. The boundary is safe.
#[derive(Clone, Debug)]
pub(crate) struct SafeSet {
    /// An output's position, its scaling and its physical limits.
    limits: Vec<(usize, Channel, [f64; 2])>,
    radius: Option<f64>,
}

impl SafeSet {
    pub(crate) fn new(model: &Model, limits: &[Limit], radius: Option<f64>) -> Result<Self, Error> {
        let intervals = Limit::assign(limits, &model.outputs, "output")?.into_iter().enumerate();
        let limits =
            intervals.filter_map(|(at, interval)| Some((at, model.outputs[at].clone(), interval?)));
        Ok(Self { limits: limits.collect(), radius })
    }

    /// How far, in normalised units, a trajectory with these extremes gets outside, and where.
    ///
    /// Limits are compared in physical units, so that a reported range is within itself.
    pub(crate) fn excess(&self, value: impl Fn(Extreme) -> f64) -> (f64, Extreme) {
        let mut worst = (
            self.radius.map_or(f64::NEG_INFINITY, |radius| value(Extreme::Peak) - radius),
            Extreme::Peak,
        );
        for &(at, ref channel, [low, high]) in &self.limits {
            let below = (low - channel.physical(-value(Extreme::Below(at))), Extreme::Below(at));
            let above = (channel.physical(value(Extreme::Above(at))) - high, Extreme::Above(at));
            for (excess, extreme) in [below, above] {
                if excess / channel.scale > worst.0 {
                    worst = (excess / channel.scale, extreme);
                }
            }
        }
        worst
    }
}
