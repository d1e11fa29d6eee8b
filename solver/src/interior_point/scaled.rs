//! Marquardt's scaling, for a problem without constraints whose variables differ greatly in effect.
//!
//! The method damps all variables alike. The damping that the strongest needs would hold the others
//! still, so each is measured in units that give it a curvature of 1 at the start.

use std::ops::ControlFlow;

use super::{Blocks, Constraints, GaussNewton, Limits, Problem, solve};

/// The last iterate of a solve from `start`, or `start` itself if none could begin.
pub(crate) fn solve_scaled(problem: &impl Problem, start: Vec<f64>, limits: Limits) -> Vec<f64> {
    let mut model = GaussNewton::new(problem);
    if problem.linearise(&start, &mut model).is_break() {
        return start;
    }
    let unit = |curvature: f64| if curvature.is_normal() { curvature.sqrt().recip() } else { 1.0 };
    let scaled = Scaled { problem, units: model.diagonal().map(unit).collect() };
    let from = start.iter().zip(&scaled.units).map(|(x, unit)| x / unit).collect();
    solve(&scaled, from, limits, |_| ()).map_or(start, |found| scaled.original(&found.variables))
}

struct Scaled<'a, P> {
    problem: &'a P,
    units: Vec<f64>,
}

impl<P> Scaled<'_, P> {
    fn original(&self, scaled: &[f64]) -> Vec<f64> {
        scaled.iter().zip(&self.units).map(|(x, unit)| x * unit).collect()
    }
}

impl<P: Problem> Problem for Scaled<'_, P> {
    fn primary_variables(&self) -> usize {
        self.problem.primary_variables()
    }

    fn local_variables(&self) -> Blocks {
        self.problem.local_variables()
    }

    fn objective(&self, x: &[f64]) -> f64 {
        self.problem.objective(&self.original(x))
    }

    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        self.problem.linearise(&self.original(x), model)?;
        model.change_units(&self.units);
        ControlFlow::Continue(())
    }

    fn constrain(&self, _: &[f64], _: &mut Constraints) {}
}
