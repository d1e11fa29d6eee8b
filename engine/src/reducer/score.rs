//! The numbers by which scenarios are ranked.

use crate::kernel::{Extreme, Outcome};
use crate::model::{Channel, Model};
use crate::{Error, Limit};

/// One number per scenario, of which the largest matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Score {
    Extreme(Extreme),
    /// How far the outputs get outside the safe set; negative if they stay inside.
    Excess,
    /// Minus the distance to the safe set's boundary: the scenarios that rounding could miscount.
    Closeness,
    PlantPeak,
    /// The peak of the difference between model and plant.
    ModelError,
}

impl Score {
    /// Minus infinity where the score does not apply.
    pub(crate) fn of(self, outcome: Outcome<'_>, safe_set: &SafeSet) -> f64 {
        let compared = || outcome.comparison().unwrap_or([f64::NEG_INFINITY; 2]);
        match self {
            Self::Extreme(extreme) => outcome.value(extreme),
            Self::Excess => safe_set.excess(|extreme| outcome.value(extreme)).0,
            Self::Closeness => -Self::Excess.of(outcome, safe_set).abs(),
            Self::PlantPeak => compared()[0],
            Self::ModelError => compared()[1],
        }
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

    /// Whether there is anything to give a verdict on.
    pub(crate) fn is_limited(&self) -> bool {
        self.radius.is_some() || !self.limits.is_empty()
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
