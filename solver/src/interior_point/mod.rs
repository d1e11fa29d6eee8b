//! A primal-dual interior-point method for `min |r(x)|^2 / 2` subject to `c(x) >= 0`.
//!
//! Each iteration linearises the residuals `r`, which is taken to be the costly part, and lowers
//! the damped Gauss-Newton model of the barrier function `|r|^2 / 2 - mu sum(ln c)` by primal-dual
//! Newton steps. The true barrier function then accepts or rejects the result and sets the damping,
//! as in Levenberg-Marquardt. Every iterate is strictly feasible, so a solve can stop at any time.

mod dense;
mod kkt;
mod problem;
mod report;
mod scaled;
mod subproblem;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;

pub(crate) use dense::{cholesky, row_panels};
#[doc(hidden)]
pub use problem::Blocks;
pub use problem::{Constraints, GaussNewton, Problem};
pub use report::{Report, Status};
pub(crate) use scaled::solve_scaled;

use kkt::KktSystem;
use subproblem::{Iterate, Subproblem};

/// The barrier may cost at most this share of the objective: `mu` times the number of constraints
/// is the duality gap.
const LARGEST_GAP: f64 = 0.1;
/// The barrier is lowered once a step gains less than this share of the gap.
const CENTRED: f64 = 0.1;
/// The factor by which it is lowered.
const BARRIER_CUT: f64 = 0.3;
/// The first damping, as a share of the Hessian's largest entry.
const FIRST_DAMPING: f64 = 1e-2;
/// The least damping, as such a share. Less would be lost in the rounding of the Hessian.
const LEAST_DAMPING: f64 = 1e-13;
/// The share of its predicted gain that a step must deliver.
const ACCEPTABLE: f64 = 1e-3;
/// Rejections in a row, each raising the damping faster, after which the solve has stalled.
const MOST_REJECTIONS: i32 = 12;
/// Steps in a row that gain nothing beyond rounding, after which it has stalled too.
const MOST_IDLE_STEPS: usize = 20;

/// When to stop.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The most steps to take.
    pub iterations: usize,
    /// The size of the KKT residuals at which the solve has converged.
    pub tolerance: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { iterations: 500, tolerance: 1e-6 }
    }
}

/// The last iterate of a solve. It is strictly feasible however the solve ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The variables `x`.
    pub variables: Vec<f64>,
    /// The multipliers `z`, one per constraint.
    pub multipliers: Vec<f64>,
    /// How the solve ended.
    pub report: Report,
}

/// The start does not meet every constraint strictly, or its objective is not finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the start must meet every constraint strictly and have a finite objective")]
#[non_exhaustive]
pub struct BadStart;

/// Seeks a local minimum of `problem` from a strictly feasible `start`.
///
/// `observe` is given the objective after each step.
///
/// # Panics
/// If `start` is shorter than [`Problem::primary_variables`], or a constraint names a variable
/// beyond it.
pub fn solve(
    problem: &impl Problem,
    start: Vec<f64>,
    limits: Limits,
    observe: impl FnMut(f64),
) -> Result<Solution, BadStart> {
    let mut state = SolverState::new(problem, start, limits.tolerance)?;
    let (report, _) = state.advance(problem, limits, usize::MAX, observe);
    let report = report.expect("the solve was given no time to rest");
    let Iterate { variables, multipliers, .. } = state.current;
    Ok(Solution { variables, multipliers, report })
}

/// A solve that can rest and go on. At rest it holds no large matrix.
#[derive(Clone)]
pub(crate) struct SolverState {
    current: Iterate,
    /// `mu`.
    barrier: f64,
    damping: f64,
    iterations: usize,
    idle_steps: usize,
}

impl SolverState {
    pub(crate) fn new(
        problem: &impl Problem,
        start: Vec<f64>,
        tolerance: f64,
    ) -> Result<Self, BadStart> {
        let constraints = Constraints::at(problem, &start);
        let objective = problem.objective(&start);
        if !(objective.is_finite() && constraints.values().iter().all(|&value| value > 0.0)) {
            return Err(BadStart);
        }
        let gap = LARGEST_GAP * objective.max(tolerance);
        let barrier = gap / constraints.values().len().max(1) as f64;
        let multipliers = constraints.values().iter().map(|value| barrier / value).collect();
        let current = Iterate { variables: start, multipliers, constraints };
        Ok(Self { current, barrier, damping: 0.0, iterations: 0, idle_steps: 0 })
    }

    pub(crate) fn variables(&self) -> &[f64] {
        &self.current.variables
    }

    /// Goes on until the solve ends, with a report, or for `steps`, without one. The residuals of
    /// `problem` may differ from those of earlier steps, but not its constraints.
    ///
    /// Also returns the last model that was made, which an interruption leaves unfinished.
    pub(crate) fn advance(
        &mut self,
        problem: &impl Problem,
        limits: Limits,
        steps: usize,
        mut observe: impl FnMut(f64),
    ) -> (Option<Report>, GaussNewton) {
        let model = GaussNewton::new(problem);
        let mut solver = Solver {
            problem,
            limits,
            objective: problem.objective(self.variables()),
            system: KktSystem::new(&model, self.variables().len(), &self.current.constraints),
            model,
            state: self,
        };
        for _ in 0..steps {
            match solver.iterate() {
                ControlFlow::Continue(()) => observe(solver.objective),
                ControlFlow::Break(status) => return (Some(solver.report(status)), solver.model),
            }
        }
        (None, solver.model)
    }
}

struct Solver<'a, P> {
    problem: &'a P,
    limits: Limits,
    state: &'a mut SolverState,
    objective: f64,
    model: GaussNewton,
    system: KktSystem,
}

impl<P: Problem> Solver<'_, P> {
    fn iterate(&mut self) -> ControlFlow<Status> {
        self.model.clear();
        let linearised = self.problem.linearise(&self.state.current.variables, &mut self.model);
        linearised.map_break(|()| Status::Interrupted)?;
        let residuals = self.state.current.kkt_residuals(&self.model);
        if residuals.iter().all(|&residual| residual <= self.limits.tolerance) {
            return ControlFlow::Break(Status::Converged);
        }
        if self.state.idle_steps == MOST_IDLE_STEPS {
            self.state.idle_steps = 0;
            return ControlFlow::Break(Status::Stalled);
        }
        if self.state.iterations == self.limits.iterations {
            return ControlFlow::Break(Status::IterationLimit);
        }
        let share = if self.state.iterations == 0 { FIRST_DAMPING } else { LEAST_DAMPING };
        self.state.damping = self.state.damping.max(share * self.model.largest_curvature());
        let damping = self.state.damping;
        for rejections in 1..=MOST_REJECTIONS {
            if self.try_step() {
                self.state.iterations += 1;
                return ControlFlow::Continue(());
            }
            self.state.damping *= 2_f64.powi(rejections);
        }
        // The solve may yet go on with other residuals.
        self.state.damping = damping;
        ControlFlow::Break(Status::Stalled)
    }

    /// Solves the subproblem at the present damping, and moves there if that pays.
    fn try_step(&mut self) -> bool {
        let subproblem = Subproblem {
            problem: self.problem,
            model: &self.model,
            origin: &self.state.current,
            barrier: self.state.barrier,
            damping: self.state.damping,
        };
        let Some(trial) = subproblem.solve(&mut self.system) else { return false };
        let predicted = subproblem.predicted_gain(&trial);
        let objective = self.problem.objective(&trial.variables);
        let actual = self.objective - objective + subproblem.barrier_gain(&trial);
        // Close to a solution both gains are rounding noise, which must not count as disagreement.
        let noise = 100.0 * f64::EPSILON * self.objective + f64::MIN_POSITIVE;
        let agreement = (actual + noise) / (predicted.max(0.0) + noise);
        let accepted = agreement > ACCEPTABLE;
        if accepted {
            // Nielsen's rule.
            self.state.damping *= (1.0 - (2.0 * agreement - 1.0).powi(3)).max(1.0 / 3.0);
            self.state.current = trial;
            self.objective = objective;
            self.state.idle_steps = if actual > noise { 0 } else { self.state.idle_steps + 1 };
            self.lower_barrier(predicted);
        }
        accepted
    }

    fn lower_barrier(&mut self, gain: f64) {
        let count = self.state.current.multipliers.len().max(1) as f64;
        let cut = if gain < CENTRED * self.state.barrier * count { BARRIER_CUT } else { 1.0 };
        let wanted = (cut * self.state.barrier).min(LARGEST_GAP * self.objective / count);
        self.state.barrier = wanted.max(self.state.barrier.min(0.1 * self.limits.tolerance));
    }

    fn report(&self, status: Status) -> Report {
        let [stationarity, complementarity] = self.state.current.kkt_residuals(&self.model);
        Report {
            status,
            iterations: self.state.iterations,
            objective: self.objective,
            stationarity: if status == Status::Interrupted { f64::NAN } else { stationarity },
            complementarity,
        }
    }
}
