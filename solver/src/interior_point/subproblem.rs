//! One trial step: primal-dual Newton steps on the damped Gauss-Newton model, with the true
//! constraints behind their barrier.
//!
//! A single Newton step is cut short by the nearest of what may be thousands of constraints. Taking
//! several on one model bends the step around them, at no further cost in derivatives.

use faer::{Col, ColRef};

use super::kkt::KktSystem;
use super::{Constraints, GaussNewton, Problem};

/// The most Newton steps on one model.
const MOST_STEPS: usize = 8;
/// Newton steps end once the gain still to be had is below this share of the gain so far.
const GOOD_ENOUGH: f64 = 0.1;
/// The share of the way to zero that a constraint or a multiplier may go in one step.
const TO_BOUNDARY: f64 = 0.99;
/// The share of the first-order gain that the line search asks for.
const ARMIJO: f64 = 0.1;
/// The most halvings of one step.
const MOST_HALVINGS: usize = 20;
/// How far, as a factor, a multiplier may stray from its value on the central path, `mu / c`.
const CENTRAL_PATH_WIDTH: f64 = 1e8;

/// A strictly feasible point with its multipliers.
#[derive(Clone)]
pub(super) struct Iterate {
    pub(super) variables: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    pub(super) constraints: Constraints,
}

impl Iterate {
    /// Stationarity and complementarity, given the `model` at this point.
    pub(super) fn kkt_residuals(&self, model: &GaussNewton) -> [f64; 2] {
        let mut imbalance =
            self.constraints.combine(self.variables.len(), |at| self.multipliers[at]);
        let mut primary = imbalance.get_mut(..model.gradient.nrows());
        primary -= &model.gradient;
        let products = self.multipliers.iter().zip(self.constraints.values()).map(|(z, c)| z * c);
        let stationarity = if imbalance.is_all_finite() { imbalance.norm_max() } else { f64::NAN };
        [stationarity, products.fold(0.0, f64::max)]
    }
}

pub(super) struct Subproblem<'a, P> {
    pub(super) problem: &'a P,
    pub(super) model: &'a GaussNewton,
    /// Where the model was made.
    pub(super) origin: &'a Iterate,
    pub(super) barrier: f64,
    pub(super) damping: f64,
}

/// A Newton direction.
struct Direction {
    step: Col<f64>,
    /// The first-order change of the constraints along `step`.
    change: Vec<f64>,
    /// The first-order gain along `step`: the square of Newton's decrement.
    gain: f64,
}

impl<P: Problem> Subproblem<'_, P> {
    /// An approximate minimiser, or `None` if the Newton system needs more damping.
    pub(super) fn solve(&self, system: &mut KktSystem) -> Option<Iterate> {
        let mut point = self.origin.clone();
        let mut gain = 0.0;
        for _ in 0..MOST_STEPS {
            let direction = self.direction(&point, system)?;
            let multipliers = self.next_multipliers(&point, &direction);
            let searched = self.search(&point, gain, &direction, system);
            let length = searched.as_ref().map_or(0.0, |found| found.0);
            if let Some((_, next_gain, next)) = searched {
                (gain, point) = (next_gain, next);
            }
            point.multipliers = self.near_central_path(multipliers, &point.constraints);
            if 0.5 * (1.0 - length).powi(2) * direction.gain <= GOOD_ENOUGH * gain {
                break;
            }
        }
        Some(point)
    }

    /// How much lower the undamped model puts the barrier function at `point` than at the origin.
    pub(super) fn predicted_gain(&self, point: &Iterate) -> f64 {
        let offset = self.offset(point);
        let mean_slope = &self.model.gradient + 0.5 * self.model.curvature_along(offset.as_ref());
        self.barrier_gain(point) - mean_slope.transpose() * &offset
    }

    /// How much lower the barrier term is at `point` than at the origin.
    pub(super) fn barrier_gain(&self, point: &Iterate) -> f64 {
        let values = point.constraints.values().iter().zip(self.origin.constraints.values());
        self.barrier * values.map(|(now, before)| libm::log(now / before)).sum::<f64>()
    }

    /// The primary and local variables' distance from the origin.
    fn offset(&self, point: &Iterate) -> Col<f64> {
        let offset = |at| point.variables[at] - self.origin.variables[at];
        Col::from_fn(self.model.gradient.nrows(), offset)
    }

    fn direction(&self, point: &Iterate, system: &mut KktSystem) -> Option<Direction> {
        let Iterate { variables, multipliers, constraints } = point;
        system.factor(self.model, self.damping, constraints, multipliers)?;
        let offset = self.offset(point);
        let repulsion = |at| self.barrier / constraints.values()[at];
        let mut descent = constraints.combine(variables.len(), repulsion);
        let mut primary = descent.get_mut(..offset.nrows());
        primary -= &self.model.gradient
            + self.model.curvature_along(offset.as_ref())
            + self.damping * &offset;
        let step = system.solve(descent.clone());
        let gain: f64 = descent.transpose() * &step;
        gain.is_finite().then(|| Direction { change: constraints.change_along(&step), step, gain })
    }

    /// Backtracks along `direction`. Returns the length taken, the damped model's gain over the
    /// origin (`gain` at `from`), and the point reached.
    fn search(
        &self,
        from: &Iterate,
        gain: f64,
        direction: &Direction,
        system: &KktSystem,
    ) -> Option<(f64, f64, Iterate)> {
        let longest = longest_step(from.constraints.values(), &direction.change);
        let lengths = std::iter::successors(Some(longest), |length| Some(length / 2.0));
        lengths.take(MOST_HALVINGS).find_map(|length| {
            let accept = |point: Iterate| {
                let reached = self.predicted_gain(&point)
                    - 0.5 * self.damping * self.offset(&point).squared_norm_l2();
                let mut values = point.constraints.values().iter().zip(from.constraints.values());
                let inside = values.all(|(now, before)| *now > 0.5 * (1.0 - TO_BOUNDARY) * before);
                let enough = reached >= gain + ARMIJO * length * direction.gain;
                if inside && enough { Ok((length, reached, point)) } else { Err(point) }
            };
            // A second-order correction takes back what the constraints' curvature has added.
            let corrected = |point: Iterate| {
                let pull = from.constraints.combine(from.variables.len(), |at| {
                    let before = from.constraints.values()[at];
                    let expected = before + length * direction.change[at];
                    from.multipliers[at] / before * (expected - point.constraints.values()[at])
                });
                accept(self.moved(&point, system.solve(pull).as_ref(), 1.0))
            };
            accept(self.moved(from, direction.step.as_ref(), length)).or_else(corrected).ok()
        })
    }

    fn moved(&self, from: &Iterate, step: ColRef<'_, f64>, length: f64) -> Iterate {
        let variables: Vec<f64> =
            from.variables.iter().zip(step.iter()).map(|(x, step)| x + length * step).collect();
        let constraints = Constraints::at(self.problem, &variables);
        Iterate { variables, multipliers: from.multipliers.clone(), constraints }
    }

    /// The multipliers after their own Newton step, from the linearisation of `c z = mu`.
    fn next_multipliers(&self, point: &Iterate, direction: &Direction) -> Vec<f64> {
        let pairs = point.multipliers.iter().zip(point.constraints.values());
        let step: Vec<f64> = pairs
            .zip(&direction.change)
            .map(|((z, c), change)| (self.barrier - z * change) / c - z)
            .collect();
        let length = longest_step(&point.multipliers, &step);
        point.multipliers.iter().zip(step).map(|(z, step)| z + length * step).collect()
    }

    fn near_central_path(&self, mut multipliers: Vec<f64>, constraints: &Constraints) -> Vec<f64> {
        for (multiplier, value) in multipliers.iter_mut().zip(constraints.values()) {
            let central = self.barrier / value;
            *multiplier =
                multiplier.max(central / CENTRAL_PATH_WIDTH).min(central * CENTRAL_PATH_WIDTH);
        }
        multipliers
    }
}

/// The fraction-to-the-boundary rule: how much of `step` keeps `values` positive.
fn longest_step(values: &[f64], step: &[f64]) -> f64 {
    let falling = values.iter().zip(step).filter(|(_, step)| **step < 0.0);
    falling.map(|(value, step)| -TO_BOUNDARY * value / step).fold(1.0, f64::min)
}
