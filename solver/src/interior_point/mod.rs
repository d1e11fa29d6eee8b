//! A primal-dual interior-point method for `min |r(x)|^2 / 2` subject to `c(x) >= 0`.
//!
//! Each iteration linearises the residuals `r`, which is taken to be the costly part, and lowers
//! the damped Gauss-Newton model of the barrier function `|r|^2 / 2 - mu sum(ln c)` by primal-dual
//! Newton steps. The true barrier function then accepts or rejects the result and sets the damping,
//! as in Levenberg-Marquardt. Every iterate is strictly feasible, so a solve can stop at any time.

mod kkt;
mod problem;
mod report;
mod subproblem;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;

pub use problem::{Constraints, GaussNewton, Problem};
pub use report::{Report, Status};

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
    mut observe: impl FnMut(f64),
) -> Result<Solution, BadStart> {
    let mut solver = Solver::new(problem, start, limits)?;
    loop {
        match solver.iterate() {
            ControlFlow::Continue(()) => observe(solver.objective),
            ControlFlow::Break(status) => return Ok(solver.finish(status)),
        }
    }
}

struct Solver<'a, P> {
    problem: &'a P,
    limits: Limits,
    current: Iterate,
    objective: f64,
    model: GaussNewton,
    system: KktSystem,
    /// `mu`.
    barrier: f64,
    damping: f64,
    iterations: usize,
    idle_steps: usize,
}

impl<'a, P: Problem> Solver<'a, P> {
    fn new(problem: &'a P, start: Vec<f64>, limits: Limits) -> Result<Self, BadStart> {
        let constraints = Constraints::at(problem, &start);
        let objective = problem.objective(&start);
        if !(objective.is_finite() && constraints.values().iter().all(|&value| value > 0.0)) {
            return Err(BadStart);
        }
        let gap = LARGEST_GAP * objective.max(limits.tolerance);
        let barrier = gap / constraints.values().len().max(1) as f64;
        let multipliers = constraints.values().iter().map(|value| barrier / value).collect();
        Ok(Self {
            problem,
            limits,
            objective,
            model: GaussNewton::new(problem.primary_variables()),
            system: KktSystem::new(problem.primary_variables(), start.len(), &constraints),
            current: Iterate { variables: start, multipliers, constraints },
            barrier,
            damping: 0.0,
            iterations: 0,
            idle_steps: 0,
        })
    }

    fn iterate(&mut self) -> ControlFlow<Status> {
        self.model.clear();
        let linearised = self.problem.linearise(&self.current.variables, &mut self.model);
        linearised.map_break(|()| Status::Interrupted)?;
        let residuals = self.current.kkt_residuals(&self.model);
        if residuals.iter().all(|&residual| residual <= self.limits.tolerance) {
            return ControlFlow::Break(Status::Converged);
        }
        if self.idle_steps == MOST_IDLE_STEPS {
            return ControlFlow::Break(Status::Stalled);
        }
        if self.iterations == self.limits.iterations {
            return ControlFlow::Break(Status::IterationLimit);
        }
        let share = if self.iterations == 0 { FIRST_DAMPING } else { LEAST_DAMPING };
        self.damping = self.damping.max(share * self.model.largest_curvature());
        for rejections in 1..=MOST_REJECTIONS {
            if self.try_step() {
                self.iterations += 1;
                return ControlFlow::Continue(());
            }
            self.damping *= 2_f64.powi(rejections);
        }
        ControlFlow::Break(Status::Stalled)
    }

    /// Solves the subproblem at the present damping, and moves there if that pays.
    fn try_step(&mut self) -> bool {
        let subproblem = Subproblem {
            problem: self.problem,
            model: &self.model,
            origin: &self.current,
            barrier: self.barrier,
            damping: self.damping,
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
            self.damping *= (1.0 - (2.0 * agreement - 1.0).powi(3)).max(1.0 / 3.0);
            (self.current, self.objective) = (trial, objective);
            self.idle_steps = if actual > noise { 0 } else { self.idle_steps + 1 };
            self.lower_barrier(predicted);
        }
        accepted
    }

    fn lower_barrier(&mut self, gain: f64) {
        let count = self.current.multipliers.len().max(1) as f64;
        let cut = if gain < CENTRED * self.barrier * count { BARRIER_CUT } else { 1.0 };
        let wanted = (cut * self.barrier).min(LARGEST_GAP * self.objective / count);
        self.barrier = wanted.max(self.barrier.min(0.1 * self.limits.tolerance));
    }

    fn finish(self, status: Status) -> Solution {
        let [stationarity, complementarity] = self.current.kkt_residuals(&self.model);
        let report = Report {
            status,
            iterations: self.iterations,
            objective: self.objective,
            stationarity: if status == Status::Interrupted { f64::NAN } else { stationarity },
            complementarity,
        };
        let Iterate { variables, multipliers, .. } = self.current;
        Solution { variables, multipliers, report }
    }
}
