//! What a recorded run shows about the wirings that were tried against it.
//!
//! A run may hold a single number. Among thousands of wirings some come near that by chance, so
//! being within the tolerance is not enough: a wiring must be too near for chance to explain.

use super::plan::Plan;

/// How much costlier than the best wiring a rival may be. That allows any one further step.
const MARGIN: u32 = 4;
/// Errors below this are the rounding of `f32`, and do not rank wirings.
pub(super) const ROUNDING: f64 = 1e-6;
/// The largest probability with which a wrong wiring may have come as near as the one accepted.
const MAX_CHANCE: f64 = 0.005;
/// A wiring within the tolerance is ruled out if another is so many times likelier.
const DECISIVE: f64 = 1000.0;
/// With so many wirings that fit, more would tell nothing.
const MAX_FITS: usize = 12;

pub(super) struct Trial {
    pub(super) plan: Plan,
    /// The index of its order, among those that were searched.
    pub(super) order: usize,
    pub(super) cost: u32,
    /// The largest error, as a fraction of the output's size.
    pub(super) error: f64,
    /// How many different numbers it was compared with.
    pub(super) values: usize,
}

/// The result of a search.
pub(crate) struct Finding {
    /// The simplest wiring that fits, or else the nearest.
    pub(crate) plan: Plan,
    pub(crate) fits: bool,
    /// The others that the run does not rule out, simplest first.
    pub(crate) rivals: Vec<Plan>,
    /// Whether every wiring that could be a rival was tried.
    pub(crate) is_complete: bool,
    pub(crate) tried: usize,
}

pub(super) struct Evidence {
    tolerance: f64,
    /// By rising cost.
    trials: Vec<Trial>,
    fits: usize,
    /// The cost of the first wiring that fits beyond doubt.
    settled: Option<u32>,
}

impl Evidence {
    pub(super) fn new(tolerance: f64) -> Self {
        Self { tolerance, trials: Vec::new(), fits: 0, settled: None }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.trials.is_empty()
    }

    pub(super) fn add(&mut self, trial: Trial) {
        if trial.error <= self.tolerance {
            self.fits += 1;
            if (trial.error <= ROUNDING || trial.values > 1) && self.is_significant(&trial) {
                self.settled.get_or_insert(trial.cost);
            }
        }
        self.trials.insert(self.peers(&trial).len(), trial);
    }

    /// From the simplest up.
    pub(super) fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// So many of the trials with the least errors, from the least up.
    pub(super) fn nearest(&self, count: usize) -> Vec<&Trial> {
        let mut trials: Vec<&Trial> = self.trials.iter().collect();
        trials.sort_by(|a, b| a.error.total_cmp(&b.error));
        trials.truncate(count);
        trials
    }

    /// Whether wirings of this cost could still change the finding.
    pub(super) fn wants(&self, cost: u32) -> bool {
        self.fits < MAX_FITS && self.settled.is_none_or(|settled| cost <= settled + MARGIN)
    }

    /// `untried` is the least cost of a wiring that was not tried.
    pub(super) fn finding(&self, untried: Option<u32>) -> Option<Finding> {
        let by_doubt = |a: &&Trial, b: &&Trial| self.doubt(a).total_cmp(&self.doubt(b));
        let within = self.trials.iter().filter(|trial| trial.error <= self.tolerance);
        let best =
            within.clone().min_by(by_doubt).or_else(|| self.trials.iter().min_by(by_doubt))?;
        let fits = best.error <= self.tolerance && self.is_significant(best);
        let is_near = |trial: &&Trial| trial.error <= ROUNDING.max(DECISIVE.sqrt() * best.error);
        let kept = within.clone().find(is_near).filter(|_| fits).unwrap_or(best);
        let is_rival = |trial: &&Trial| {
            let is_possible =
                is_near(trial) || (best.values == 1 && trial.error <= DECISIVE * best.error);
            fits && is_possible && trial.cost <= best.cost + MARGIN && trial.plan != kept.plan
        };
        Some(Finding {
            plan: kept.plan.clone(),
            fits,
            rivals: within.filter(is_rival).map(|trial| trial.plan.clone()).collect(),
            is_complete: untried.is_none_or(|cost| cost > best.cost + MARGIN),
            tried: self.trials.len(),
        })
    }

    /// The wirings that are as simple as `trial`, or simpler.
    fn peers(&self, trial: &Trial) -> &[Trial] {
        &self.trials[..self.trials.partition_point(|other| other.cost <= trial.cost)]
    }

    /// In proportion to the probability that one of its peers comes as near by chance.
    fn doubt(&self, trial: &Trial) -> f64 {
        self.peers(trial).len() as f64
            * trial.error.max(ROUNDING / 100.0).powi(trial.values.min(2) as i32)
    }

    /// A wrong wiring that missed by `e` had a chance of about `error / e` to come within `error`,
    /// for each number in the run. Those chances, summed over the peers, must be small.
    fn is_significant(&self, trial: &Trial) -> bool {
        let wrong = self.peers(trial).iter().filter(|other| other.error > self.tolerance);
        let chance = |other: &Trial| (trial.error / other.error).powi(trial.values.min(16) as i32);
        wrong.map(chance).sum::<f64>() <= MAX_CHANCE
    }
}
