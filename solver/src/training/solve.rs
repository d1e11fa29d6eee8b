//! One start: a solve that runs in stages, between which the evidence sets its weight decay.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use lstmcert_engine::stability::Test;

use super::assessment::Fitted;
use super::episode::{Episode, level_blocks, scored_values};
use super::evidence;
use super::free_run::{FreeRun, HeldOut};
use super::layout::Layout;
use super::lifting::{Induced, Lifting};
use super::merit::Merit;
use super::past::{self, FIRST_LEVEL_WEIGHT};
use super::penalties::Penalties;
use super::problem::{Network, Training};
use super::scaling::Scaling;
use super::settings::Settings;
use super::start::Origin;
use crate::correlation::Errors;
use crate::error::Error;
use crate::interior_point::{Limits, Report, SolverState, Status};

/// The KKT residuals at which a solve has converged. A good fit has an objective near 1e-5.
const TOLERANCE: f64 = 1e-8;
/// The iterations of a stage.
pub(super) const STAGE: usize = 10;
/// The least and the greatest decay that the evidence may set.
const DECAYS: [f64; 2] = [1e-9, 1e-1];
/// The first decays, times the number of scored values; the starts take them in turn.
///
/// A decay that falls from above stops at the simplest fit that explains the data, where one that
/// rises from below may stay with a fit of the noise. But a strong decay can also keep the cells
/// from ever finding a slow or weak effect.
const FIRST_DECAYS: [f64; 4] = [0.5, 0.05, 0.5, 0.015];
/// The factors by which a stage may lower and raise the decay.
const LARGEST_CHANGE: [f64; 2] = [0.2, 3.0];
/// The decay ignores a change by less than this factor, so that the solve can converge.
const SMALLEST_CHANGE: f64 = 1.25;
/// Errors that are still falling are not noise. So the decay rises only after a stage that leaves
/// this share of the objective.
const SETTLED: f64 = 0.9;

/// What every start has in common.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub(super) settings: &'a Settings,
    /// The test that is imposed, which need not be that of the `settings`.
    pub(super) stability: Option<Test>,
    pub(super) layout: &'a Layout,
    pub(super) scaling: &'a Scaling,
    /// The [time scale](super::past::time_scale) of the plant.
    pub(super) time_scale: f64,
    pub(super) episodes: &'a [Episode<'a>],
    /// A refit has none.
    pub(super) held_out: Option<&'a HeldOut<'a>>,
    /// The most iterations of a solve.
    pub(super) iterations: usize,
    pub(super) stop: &'a AtomicBool,
}

impl Task<'_> {
    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// The share of each decay that start number `index` takes. One start in four takes it all.
    fn share(&self, index: usize) -> f64 {
        let weak = evidence::weak_decay_share(scored_values(self.episodes), self.layout.weights());
        if index.is_multiple_of(4) { 1.0 } else { weak }
    }

    pub(super) fn admits_slow_cells(&self) -> bool {
        matches!(self.stability, None | Some(Test::Iss))
    }

    /// Every other start has slow cells, under the tests that admit them.
    fn origin(&self, index: usize) -> Origin {
        if self.admits_slow_cells() && index.is_multiple_of(2) {
            Origin::slow(self.layout, self.settings.seed, index, self.time_scale)
        } else {
            Origin::fast(self.layout, self.settings.seed, index)
        }
    }

    fn problem<'p>(&'p self, index: usize, penalties: &'p Penalties) -> Training<'p> {
        let Self { stability, layout, episodes, stop, .. } = *self;
        // A test holds if it does in any one norm, so the starts take turns, out of step with the
        // first decays.
        let induced = [Induced::One, Induced::Infinity][(index + index / 2) % 2];
        let lifting = Lifting::new(layout, stability, induced, level_blocks(episodes).variables());
        Training { layout, lifting, episodes, penalties, stop }
    }
}

pub(super) struct Solve {
    pub(super) index: usize,
    pub(super) penalties: Penalties,
    /// The objective after each iteration.
    pub(super) losses: Vec<f64>,
    /// How many weights the data determined in the last whole stage.
    pub(super) parameters: f64,
    /// How the solve ended, if it has.
    pub(super) report: Option<Report>,
    /// The held-out error over the fitted one, as last seen.
    optimism: f64,
    state: SolverState,
    /// Where the levels of the pasts stand among the variables.
    levels: Range<usize>,
    /// The iterations that its stages were given.
    spent: usize,
}

impl Solve {
    /// Start number `index`, at its random weights.
    pub(super) fn new(task: &Task<'_>, index: usize) -> Result<Self, Error> {
        let first = FIRST_DECAYS[index % FIRST_DECAYS.len()] / scored_values(task.episodes)
            * task.share(index);
        let decay = task.settings.weight_decay.unwrap_or(first.clamp(DECAYS[0], DECAYS[1]));
        let Origin { weights, pulls, room, trust } = task.origin(index);
        let penalties = Penalties { decay, pulls, level_weight: FIRST_LEVEL_WEIGHT, trust };
        let variables = task.problem(index, &penalties).lifting.lift(&weights, room);
        Self::at(task, index, penalties, variables)
    }

    /// A solve of another `task` that begins where this one is.
    pub(super) fn moved_to(&self, task: &Task<'_>) -> Result<Self, Error> {
        let variables = self.state.variables().to_vec();
        let moved = Self::at(task, self.index, self.penalties.clone(), variables)?;
        Ok(Self { optimism: self.optimism, parameters: self.parameters, ..moved })
    }

    fn at(task: &Task<'_>, index: usize, penalties: Penalties, x: Vec<f64>) -> Result<Self, Error> {
        let problem = task.problem(index, &penalties);
        let levels = problem.lifting.levels();
        let state =
            SolverState::new(&problem, x, TOLERANCE).map_err(|error| Error(error.to_string()))?;
        let parameters = task.layout.weights() as f64;
        Ok(Self {
            index,
            penalties,
            losses: Vec::new(),
            parameters,
            report: None,
            optimism: 1.0,
            state,
            levels,
            spent: 0,
        })
    }

    fn network<'a>(&'a self, task: &Task<'a>) -> Network<'a> {
        Network {
            layout: task.layout,
            weights: &self.state.variables()[..task.layout.weights()],
            level_weight: self.penalties.level_weight,
        }
    }

    fn levels(&self) -> &[f64] {
        &self.state.variables()[self.levels.clone()]
    }

    /// Its errors on the data that `task` fits.
    pub(super) fn errors(&self, task: &Task<'_>) -> Errors {
        self.network(task).errors(task.episodes, self.levels())
    }

    /// Its errors on the data that `task` holds out, if any.
    fn held_out_errors(&self, task: &Task<'_>) -> Option<Errors> {
        Some(task.held_out?.errors(&self.network(task), self.levels()))
    }

    /// How well the data of `task`, which is no refit, supports it.
    pub(super) fn merit(&self, task: &Task<'_>) -> Merit {
        Merit {
            fitted: self.errors(task),
            held_out: self.held_out_errors(task).expect("only a refit holds nothing out"),
            parameters: self.parameters,
        }
    }

    /// Its model, with the states that the fitted pasts lead to.
    pub(super) fn fitted(&self, task: &Task<'_>) -> Result<Fitted, Error> {
        let network = self.network(task);
        let start = |(number, episode): (usize, &Episode)| {
            network.after_past(episode, episode.levels_among(self.levels(), number)).state()
        };
        let starts = task.episodes.iter().enumerate().map(start).collect();
        task.scaling.fitted(task.layout.network(network.weights), starts)
    }

    /// Runs until iteration number `until`, or until the solve ends. With the task's limit, it does.
    pub(super) fn run(&mut self, task: &Task<'_>, until: usize, observe: impl Fn(f64)) {
        while self.report.is_none() && (self.spent < until || until >= task.iterations) {
            self.stage(task, &observe);
        }
    }

    fn stage(&mut self, task: &Task<'_>, observe: impl Fn(f64)) {
        let problem = task.problem(self.index, &self.penalties);
        let limits = Limits { iterations: task.iterations, tolerance: TOLERANCE };
        let first = self.losses.len();
        let (report, model) = self.state.advance(&problem, limits, STAGE, |objective| {
            self.losses.push(objective);
            observe(objective);
        });
        self.report = report;
        self.spent += STAGE;
        if report.is_some_and(|report| report.status == Status::Interrupted) {
            return;
        }
        self.parameters = evidence::effective_parameters(&problem, model);
        if task.settings.weight_decay.is_none() && self.spent < task.iterations {
            let stage = &self.losses[first..];
            self.follow_evidence(task, report.is_some() || stage[STAGE - 1] > SETTLED * stage[0]);
        }
    }

    /// Moves the penalties towards what the data asks for. A solve that had ended then goes on.
    fn follow_evidence(&mut self, task: &Task<'_>, settled: bool) {
        let fitted = self.errors(task);
        if let Some(held_out) = self.held_out_errors(task) {
            self.optimism = held_out.mean_square / fitted.mean_square;
        }
        let noise = evidence::noise_power(fitted, self.optimism, self.penalties.trust);
        let squares = self.penalties.sum_of_squares(self.state.variables());
        let wanted =
            task.share(self.index) * evidence::decay(noise, fitted.count, self.parameters, squares);

        let Penalties { decay, level_weight, .. } = &mut self.penalties;
        let [least, most] = LARGEST_CHANGE;
        let towards = |wanted: f64, now: f64| {
            now * (wanted / now).clamp(least, if settled { most } else { 1.0 })
        };
        let new_decay = towards(wanted, *decay).clamp(DECAYS[0], DECAYS[1]);
        let new_weight = towards(past::level_weight(noise), *level_weight);
        for (value, new) in [(decay, new_decay), (level_weight, new_weight)] {
            if new.max(*value) > SMALLEST_CHANGE * new.min(*value) {
                *value = new;
                self.report = None;
            }
        }
    }
}
