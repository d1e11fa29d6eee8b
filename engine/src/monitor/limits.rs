//! Safe limits. They need no watcher: how far a scenario passes them follows from its extremes.

use std::fmt;

use super::extremes::Extreme;
use crate::error::ensure;
use crate::formula::{Formula, Role};
use crate::model::Channel;
use crate::{Error, Limit};

/// What scenarios are held to. Without a limit or a requirement there is no verdict.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Limits {
    /// Physical limits on outputs. One end may be infinite.
    pub outputs: Vec<Limit>,
    /// A limit on the normalised `|y|_2`.
    pub radius: Option<f64>,
    /// Requirements over time, and measures.
    pub formulas: Vec<Formula>,
}

impl Limits {
    pub(crate) const NONE: Self = Self { outputs: Vec::new(), radius: None, formulas: Vec::new() };

    /// Whether there is nothing for a verdict to be about.
    pub fn is_empty(&self) -> bool {
        !self.has_safe_set() && !self.has_requirements()
    }

    /// Whether any output, or the radius, has a limit.
    pub fn has_safe_set(&self) -> bool {
        !self.outputs.is_empty() || self.radius.is_some()
    }

    /// Whether any formula is a requirement.
    pub fn has_requirements(&self) -> bool {
        self.requirements().next().is_some()
    }

    /// The formulas that are requirements, in order.
    pub fn requirements(&self) -> impl Iterator<Item = &Formula> + Clone {
        self.formulas.iter().filter(|formula| formula.role() == Role::Requirement)
    }

    /// The formulas that are measures, in order.
    pub fn measures(&self) -> impl Iterator<Item = &Formula> + Clone {
        self.formulas.iter().filter(|formula| formula.role() == Role::Measure)
    }

    /// What a scenario does that violates.
    pub(crate) fn violation(&self) -> &'static str {
        match (self.has_safe_set(), self.has_requirements()) {
            (_, false) => "leaves the safe limits",
            (false, true) => "fails a requirement",
            (true, true) => "leaves the safe limits or fails a requirement",
        }
    }

    /// The physical limits of each of `outputs`, where it has any.
    pub(crate) fn of(&self, outputs: &[Channel]) -> Result<Vec<Option<[f64; 2]>>, Error> {
        Limit::assign(&self.outputs, outputs, "output")
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        for limit in &self.outputs {
            limit.validate()?;
            ensure!(
                limit.low.is_finite() || limit.high.is_finite(),
                "the safe limits of {:?} need a finite end",
                limit.name
            );
        }
        let radius = self.radius.unwrap_or(0.0);
        ensure!(
            radius >= 0.0 && radius.is_finite(),
            "the safe radius must be finite and not negative, not {radius}"
        );
        Ok(())
    }
}

/// The limits and the requirements in words; empty if there are none.
impl fmt::Display for Limits {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = |Limit { name, low, high }: &Limit| match (low.is_finite(), high.is_finite()) {
            (true, true) => format!("{name} from {low} to {high}"),
            (true, false) => format!("{name} at least {low}"),
            (false, _) => format!("{name} at most {high}"),
        };
        let radius = self.radius.map(|radius| format!("radius at most {radius}"));
        let limits = self.outputs.iter().map(limit).chain(radius);
        let requirements = self.requirements().map(|formula| formula.name().to_owned());
        formatter.write_str(&limits.chain(requirements).collect::<Vec<_>>().join(", "))
    }
}

/// The outputs that count as safe for one system. The boundary is safe.
#[derive(Clone, Debug, Default)]
pub(crate) struct SafeSet {
    /// An output's position, its scaling and its physical limits.
    limits: Vec<(usize, Channel, [f64; 2])>,
    radius: Option<f64>,
}

impl SafeSet {
    pub(crate) fn new(outputs: &[Channel], limits: &Limits) -> Result<Self, Error> {
        let radius = limits.radius;
        let intervals = limits.of(outputs)?.into_iter().enumerate();
        let limits =
            intervals.filter_map(|(at, interval)| Some((at, outputs[at].clone(), interval?)));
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
