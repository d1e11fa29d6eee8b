//! Raises a goal at a trajectory's last step by projected gradient ascent.

use super::circuit::{Circuit, Goal};
use super::interval::Interval;
use super::problem::Trajectory;
use super::region::Region;
use super::work::{Meter, Pass};
use crate::model::Model;
use crate::reference::{Stepper, entries, state_of};

/// The most gradients that one climb takes.
pub(super) const GRADIENTS: usize = 60;
/// A variable's first stride, as a share of its range. Strides follow resilient propagation, which
/// uses only the gradient's sign and so moves early inputs as readily as late ones.
const FIRST_STRIDE: f64 = 0.125;
const LENGTHEN: f64 = 1.25;
const SHORTEN: f64 = 0.5;
/// A climb ends when no move is expected to gain this much.
const LEAST_GAIN: f64 = 1e-10;

/// An input at one step, or an entry of the initial state.
struct Variable {
    /// Its place in the tape.
    place: usize,
    range: Interval,
    stride: f64,
    last_gradient: f64,
}

impl Variable {
    /// Moves `value` uphill and returns the gain that the gradient promises.
    fn advance(&mut self, value: &mut f64, gradient: f64) -> f64 {
        if gradient == 0.0 || gradient.is_nan() {
            return 0.0;
        }
        if self.last_gradient != 0.0 {
            let steady = (gradient > 0.0) == (self.last_gradient > 0.0);
            self.stride = (self.stride * if steady { LENGTHEN } else { SHORTEN }).min(0.5);
        }
        self.last_gradient = gradient;
        let before = *value;
        *value = self.range.clamp(before + (self.stride * self.range.width()).copysign(gradient));
        (*value - before) * gradient
    }
}

/// The value and the adjoint of every node, for a number of steps.
struct Tape<'a> {
    circuit: &'a Circuit<'a>,
    values: Vec<f64>,
    adjoints: Vec<f64>,
}

impl<'a> Tape<'a> {
    fn new(circuit: &'a Circuit, state: impl Iterator<Item = f64>, inputs: &[Vec<f64>]) -> Self {
        let mut values = vec![0.0; inputs.len() * circuit.nodes.len()];
        for (step, u) in values.chunks_mut(circuit.nodes.len()).zip(inputs) {
            step[circuit.inputs.clone()].copy_from_slice(u);
        }
        values[circuit.state.clone()].iter_mut().zip(state).for_each(|(place, x)| *place = x);
        Self { circuit, adjoints: values.clone(), values }
    }

    /// Returns the goal's value at the last step, and leaves its gradient in the adjoints.
    fn run(&mut self, goal: Goal) -> f64 {
        let Self { circuit, values, adjoints } = self;
        let (width, last) = (circuit.nodes.len(), values.len() - circuit.nodes.len());
        let end = |step| if step == last { width } else { circuit.head };
        for step in (0..=last).step_by(width) {
            circuit.evaluate(&mut values[step..], end(step));
            for (index, source) in circuit.feedback().filter(|_| step < last) {
                values[step + width + index] = values[step + source];
            }
        }
        adjoints.fill(0.0);
        adjoints[last + goal.node] = goal.sign;
        for step in (0..last + 1).step_by(width).rev() {
            circuit.differentiate(&values[step..], &mut adjoints[step..], end(step));
            for (index, source) in circuit.feedback().filter(|_| step > 0) {
                // Subnormal numbers are slow on many processors.
                let adjoint = adjoints[step + index];
                adjoints[step - width + source] =
                    if adjoint.abs() < 1e-200 { 0.0 } else { adjoint };
            }
        }
        goal.sign * values[last + goal.node]
    }
}

/// What all climbs of one search share.
#[derive(Clone, Copy)]
pub(super) struct Climber<'a> {
    pub(super) model: &'a Model,
    pub(super) circuit: &'a Circuit<'a>,
    pub(super) region: &'a Region,
}

impl Climber<'_> {
    /// Improves the last `span` inputs of `start`, and its initial state if those are all of them.
    pub(super) fn climb(
        self,
        goal: Goal,
        mut start: Trajectory,
        span: usize,
        meter: &mut Meter,
    ) -> Trajectory {
        let Self { model, circuit, .. } = self;
        let fixed = start.inputs.len().saturating_sub(span);
        let (prefix, free) = start.inputs.split_at_mut(fixed);
        let mut stepper = Stepper::new(model, start.initial.clone());
        prefix.iter().for_each(|u| drop(stepper.step(u)));
        meter.charge(fixed as f64 * Pass::Replay.cost(circuit));

        let mut tape = Tape::new(circuit, entries(stepper.state()), free);
        let mut variables = self.variables(free.len(), fixed == 0);
        let cost = free.len() as f64 * Pass::Gradient.cost(circuit);
        let mut best = f64::NEG_INFINITY;
        let mut initial: Vec<f64> = entries(&start.initial).collect();
        for _ in 0..GRADIENTS {
            if !meter.affords(cost) {
                break;
            }
            meter.charge(cost);
            let value = tape.run(goal);
            if value > best {
                best = value;
                for (u, step) in free.iter_mut().zip(tape.values.chunks(circuit.nodes.len())) {
                    u.copy_from_slice(&step[circuit.inputs.clone()]);
                }
                if fixed == 0 {
                    initial.copy_from_slice(&tape.values[circuit.state.clone()]);
                }
            }
            let gains = variables.iter_mut().map(|variable| {
                variable.advance(&mut tape.values[variable.place], tape.adjoints[variable.place])
            });
            if gains.sum::<f64>() < LEAST_GAIN {
                break;
            }
        }
        Trajectory { initial: state_of(model, initial), inputs: start.inputs }
    }

    fn variables(self, steps: usize, with_state: bool) -> Vec<Variable> {
        let Self { circuit, region, .. } = self;
        let inputs =
            (0..steps).flat_map(|step| (step * circuit.nodes.len()..).zip(region.inputs.clone()));
        let state = circuit.state.clone().zip(region.start.iter().copied());
        let variable =
            |(place, range)| Variable { place, range, stride: FIRST_STRIDE, last_gradient: 0.0 };
        inputs.chain(state.filter(|_| with_state)).map(variable).collect()
    }
}
