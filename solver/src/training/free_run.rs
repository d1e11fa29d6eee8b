//! The errors of a model that is being fitted, on its own data and on held-out data.

use std::ops::ControlFlow;

use super::data::Split;
use super::episode::Episode;
use super::past::Past;
use super::scaling::Scaling;
use super::series::Span;
use crate::correlation::{Correlator, Errors};
use crate::interior_point::{self, Constraints, GaussNewton, Limits, Problem};

/// For the past of a validation log, which has few unknowns and is nearly linear in them.
const LIMITS: Limits = Limits { iterations: 10, tolerance: 1e-6 };
/// The change of a level by which its derivatives are found.
const NUDGE: f64 = 1e-6;

/// A network or a linear model, in normalised units.
pub(super) trait FreeRun {
    /// The weight with which each level of a past counts as an error.
    fn level_weight(&self) -> f64;

    /// Runs through the past with these `levels` and then through `episode`, and shows `observe`
    /// each scored error with its output's number.
    fn for_each_error(&self, episode: &Episode, levels: &[f64], observe: impl FnMut(usize, f64));

    /// Like that for several `episodes`, whose `levels` come one after another.
    fn for_all_errors(
        &self,
        episodes: &[Episode],
        levels: &[f64],
        mut observe: impl FnMut(usize, f64),
    ) {
        for (number, episode) in episodes.iter().enumerate() {
            self.for_each_error(episode, episode.levels_among(levels, number), &mut observe);
        }
    }

    /// The sum of the squared errors and of the penalties on the `levels`.
    fn sum_of_squares(&self, episodes: &[Episode], levels: &[f64]) -> f64 {
        let weight = self.level_weight();
        let mut sum = levels.iter().map(|level| (weight * level).powi(2)).sum();
        self.for_all_errors(episodes, levels, |_, error| sum += error * error);
        sum
    }

    fn errors(&self, episodes: &[Episode], levels: &[f64]) -> Errors {
        let mut outputs = Vec::new();
        self.for_all_errors(episodes, levels, |output, error| {
            if output >= outputs.len() {
                outputs.resize(output + 1, Correlator::default());
            }
            outputs[output].add(error);
        });
        Errors::new(&outputs)
    }
}

/// The data on which fits are compared.
pub(super) struct HeldOut<'a> {
    episodes: Vec<Episode<'a>>,
    /// For validation logs, the rows to which their pasts are fitted. The tails of the training
    /// experiments have those experiments' pasts.
    washouts: Option<Vec<Episode<'a>>>,
}

impl<'a> HeldOut<'a> {
    pub(super) fn new(scaling: &'a Scaling, past: Past, split: &Split<'a>) -> Self {
        let washouts: Vec<_> = split.held_out.iter().map(Span::washout).collect();
        Self {
            episodes: Episode::all(scaling, past, &split.held_out),
            washouts: (!split.holds_out_tails).then(|| Episode::all(scaling, past, &washouts)),
        }
    }

    /// The errors of `model`, whose training experiments have the pasts with these `levels`.
    pub(super) fn errors(&self, model: &impl FreeRun, levels: &[f64]) -> Errors {
        let Some(washouts) = &self.washouts else { return model.errors(&self.episodes, levels) };
        let fit = |washout: &Episode| {
            let (problem, centred) = (PastFit { model, washout }, vec![0.0; washout.past.levels()]);
            let solution = interior_point::solve(&problem, centred.clone(), LIMITS, |_| ());
            solution.map_or(centred, |solution| solution.variables)
        };
        model.errors(&self.episodes, &washouts.iter().flat_map(fit).collect::<Vec<_>>())
    }
}

/// The levels of one past, for a model that stays as it is.
struct PastFit<'a, M> {
    model: &'a M,
    washout: &'a Episode<'a>,
}

impl<M: FreeRun> PastFit<'_, M> {
    fn residuals(&self, levels: &[f64]) -> Vec<f64> {
        let mut residuals: Vec<f64> =
            levels.iter().map(|level| self.model.level_weight() * level).collect();
        self.model.for_each_error(self.washout, levels, |_, error| residuals.push(error));
        residuals
    }
}

impl<M: FreeRun> Problem for PastFit<'_, M> {
    fn primary_variables(&self) -> usize {
        self.washout.past.levels()
    }

    fn objective(&self, levels: &[f64]) -> f64 {
        0.5 * self.residuals(levels).iter().map(|residual| residual * residual).sum::<f64>()
    }

    fn linearise(&self, levels: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let residuals = self.residuals(levels);
        let mut jacobian = vec![0.0; residuals.len() * levels.len()];
        for at in 0..levels.len() {
            let mut nudged = levels.to_vec();
            nudged[at] += NUDGE;
            for (row, moved) in self.residuals(&nudged).into_iter().enumerate() {
                jacobian[row * levels.len() + at] = (moved - residuals[row]) / NUDGE;
            }
        }
        model.add(&residuals, &jacobian);
        ControlFlow::Continue(())
    }

    fn constrain(&self, _: &[f64], _: &mut Constraints) {}
}
