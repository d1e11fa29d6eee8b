//! One start: a solve that runs in stages, between which the evidence sets its weight decay.

use std::sync::atomic::{AtomicBool, Ordering};

use super::episode::{Episode, scored_values};
use super::evidence;
use super::layout::Layout;
use super::lifting::{Induced, Lifting};
use super::problem::{Training, errors};
use super::settings::Settings;
use super::start::first_weights;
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
    pub(super) layout: &'a Layout,
    pub(super) episodes: &'a [Episode<'a>],
    /// Empty in a refit.
    pub(super) held_out: &'a [Episode<'a>],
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

    fn problem(&self, index: usize, decay: f64) -> Training<'_> {
        let Self { settings, layout, episodes, stop, .. } = *self;
        // A test holds if it does in any one norm, so the starts take turns, out of step with the
        // first decays.
        let induced = [Induced::One, Induced::Infinity][(index + index / 2) % 2];
        let lifting = Lifting::new(layout, settings.stability, induced);
        Training { layout, lifting, episodes, decay, stop }
    }
}

pub(super) struct Solve {
    pub(super) index: usize,
    pub(super) decay: f64,
    /// The objective after each iteration.
    pub(super) losses: Vec<f64>,
    /// How many weights the data determined in the last whole stage.
    pub(super) parameters: f64,
    /// How the solve ended, if it has.
    pub(super) report: Option<Report>,
    /// The held-out error over the fitted one, as last seen.
    optimism: f64,
    state: SolverState,
    /// The iterations that its stages were given.
    spent: usize,
}

impl Solve {
    /// Start number `index`, at its random weights.
    pub(super) fn new(task: &Task<'_>, index: usize) -> Result<Self, Error> {
        let first = FIRST_DECAYS[index % FIRST_DECAYS.len()] / scored_values(task.episodes)
            * task.share(index);
        let decay = task.settings.weight_decay.unwrap_or(first.clamp(DECAYS[0], DECAYS[1]));
        let weights = first_weights(task.layout, task.settings.seed, index);
        Self::at(task, index, decay, task.problem(index, decay).lifting.lift(&weights))
    }

    /// A solve of another `task` that begins where this one is.
    pub(super) fn moved_to(&self, task: &Task<'_>) -> Result<Self, Error> {
        let moved = Self::at(task, self.index, self.decay, self.variables().to_vec())?;
        Ok(Self { optimism: self.optimism, parameters: self.parameters, ..moved })
    }

    fn at(task: &Task<'_>, index: usize, decay: f64, x: Vec<f64>) -> Result<Self, Error> {
        let state = SolverState::new(&task.problem(index, decay), x, TOLERANCE)
            .map_err(|error| Error(error.to_string()))?;
        let parameters = task.layout.weights() as f64;
        Ok(Self {
            index,
            decay,
            losses: Vec::new(),
            parameters,
            report: None,
            optimism: 1.0,
            state,
            spent: 0,
        })
    }

    /// The weights, and then the variables of the constraints.
    pub(super) fn variables(&self) -> &[f64] {
        self.state.variables()
    }

    /// Runs until iteration number `until`, or until the solve ends. With the task's limit, it does.
    pub(super) fn run(&mut self, task: &Task<'_>, until: usize, observe: impl Fn(f64)) {
        while self.report.is_none() && (self.spent < until || until >= task.iterations) {
            self.stage(task, &observe);
        }
    }

    fn stage(&mut self, task: &Task<'_>, observe: impl Fn(f64)) {
        let problem = task.problem(self.index, self.decay);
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

    /// Moves the decay towards what the data asks for. A solve that had ended then goes on.
    fn follow_evidence(&mut self, task: &Task<'_>, settled: bool) {
        let weights = &self.state.variables()[..task.layout.weights()];
        let fitted = errors(task.layout, weights, task.episodes);
        if !task.held_out.is_empty() {
            self.optimism =
                errors(task.layout, weights, task.held_out).mean_square / fitted.mean_square;
        }
        let wanted = task.share(self.index)
            * evidence::decay(weights, fitted, self.parameters, self.optimism);
        let [least, most] = LARGEST_CHANGE;
        let change = (wanted / self.decay).clamp(least, if settled { most } else { 1.0 });
        let decay = (change * self.decay).clamp(DECAYS[0], DECAYS[1]);
        if decay.max(self.decay) > SMALLEST_CHANGE * decay.min(self.decay) {
            self.decay = decay;
            self.report = None;
        }
    }
}
