//! The stability tests as smooth constraints.
//!
//! A test's value rises with some norms of the weights, and each norm is the largest of several
//! sums of `|w|`. So each such weight gets a magnitude `t` with `-t <= w <= t`, and each norm a
//! bound that none of its sums of magnitudes may exceed. Those constraints are linear; the test
//! itself is posed on the bounds. The variables are the weights, the bounds, the levels of the
//! experiments' pasts, and then the magnitudes.

use std::collections::BTreeMap;
use std::ops::Range;

use faer::c64;
use lstmcert_engine::model::GateActivation;
use lstmcert_engine::stability::Test;
use lstmcert_engine::stability::formulas::{Activations, Formulas};

use super::layout::{CANDIDATE, FORGET, GATES, INPUT, LayerLayout, Layout, OUTPUT};
use crate::interior_point::Constraints;

/// How far below 1 a test's value is kept.
const MARGIN: f64 = 5e-4;
/// The largest bound. A test stops growing with a saturated gate's bound, so the barrier alone
/// would push that to infinity.
const LARGEST_BOUND: f64 = 30.0;

/// Which induced norm of the recurrent matrices is constrained.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Induced {
    /// The 1-norm: the largest column sum.
    One,
    /// The infinity-norm: the largest row sum.
    Infinity,
}

/// A norm of one gate's weights.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Norm {
    /// `|[W U b]|_inf`.
    Argument(usize),
    /// `|U|_p`.
    Recurrent(usize),
}

pub(super) struct Lifting {
    test: Option<Test>,
    weights: usize,
    levels: usize,
    /// The norms that the test needs of each layer.
    norms: Vec<Norm>,
    /// For each bound, the sums below it, as lists of magnitudes.
    sums: Vec<Vec<Vec<usize>>>,
    /// The magnitude of each weight that has one.
    magnitudes: BTreeMap<usize, usize>,
}

impl Lifting {
    /// The paper's test has the 1-norm, whatever `induced` is.
    pub(super) fn new(
        layout: &Layout,
        test: Option<Test>,
        induced: Induced,
        levels: usize,
    ) -> Self {
        let induced = if test == Some(Test::Paper) { Induced::One } else { induced };
        let norms = match test {
            None => Vec::new(),
            Some(Test::Paper | Test::Iss) => {
                let arguments = [FORGET, INPUT, OUTPUT].map(Norm::Argument);
                [&arguments[..], &[Norm::Recurrent(CANDIDATE)]].concat()
            }
            Some(Test::DeltaIss) => {
                [GATES.map(Norm::Argument), GATES.map(Norm::Recurrent)].concat()
            }
        };
        let each = |layer| norms.iter().map(move |norm: &Norm| norm.sums(layer, induced));
        let mut sums: Vec<_> = layout.layers.iter().flat_map(each).collect();
        let first_magnitude = layout.weights() + sums.len() + levels;
        let mut magnitudes = BTreeMap::new();
        for term in sums.iter_mut().flatten().flatten() {
            let next = first_magnitude + magnitudes.len();
            *term = *magnitudes.entry(*term).or_insert(next);
        }
        Self { test, weights: layout.weights(), levels, norms, sums, magnitudes }
    }

    /// The number of weights and bounds.
    pub(super) fn primary_variables(&self) -> usize {
        self.weights + self.sums.len()
    }

    /// Where the levels stand among the variables.
    pub(super) fn levels(&self) -> Range<usize> {
        self.primary_variables()..self.primary_variables() + self.levels
    }

    /// All variables for these `weights`, with this much `room` around each sum of magnitudes.
    pub(super) fn lift(&self, weights: &[f64], room: f64) -> Vec<f64> {
        let mut x = weights.to_vec();
        x.resize(self.levels().end + self.magnitudes.len(), 0.0);
        let longest_sum = self.sums.iter().flatten().map(Vec::len).max().unwrap_or(1);
        for (&weight, &magnitude) in &self.magnitudes {
            x[magnitude] = x[weight].abs() + room / longest_sum as f64;
        }
        for (bound, sums) in (self.weights..).zip(&self.sums) {
            x[bound] = sums.iter().map(|terms| total(&x, terms)).fold(0.0, f64::max) + room;
        }
        x
    }

    pub(super) fn constrain(&self, x: &[f64], constraints: &mut Constraints) {
        let Some(test) = self.test else { return };
        for (&weight, &magnitude) in &self.magnitudes {
            for sign in [1.0, -1.0] {
                constraints
                    .push(x[magnitude] + sign * x[weight], [(weight, sign), (magnitude, 1.0)]);
            }
        }
        for (bound, sums) in (self.weights..).zip(&self.sums) {
            constraints.push(LARGEST_BOUND - x[bound], [(bound, -1.0)]);
            for terms in sums {
                let gradient = terms.iter().map(|&term| (term, -1.0)).chain([(bound, 1.0)]);
                constraints.push(x[bound] - total(x, terms), gradient);
            }
        }
        for first in (self.weights..self.primary_variables()).step_by(self.norms.len()) {
            self.constrain_layer(test, first, &x[first..][..self.norms.len()], constraints);
        }
    }

    /// Poses the test on one layer's `bounds`, of which the first is variable `first`.
    ///
    /// It is posed in logarithms, in which products of sigmoids are concave: a step that meets the
    /// linearised constraint then tends to meet the true one. Complex steps give the derivatives,
    /// exact to rounding.
    fn constrain_layer(&self, test: Test, first: usize, bounds: &[f64], out: &mut Constraints) {
        const STEP: f64 = 1e-30;
        let nudged = |variable: usize| {
            conditions(test, |wanted| {
                match self.norms.iter().position(|&norm| norm == wanted) {
                    Some(at) => c64::new(bounds[at], if at == variable { STEP } else { 0.0 }),
                    // The test does not read this norm.
                    None => f64::NAN.into(),
                }
            })
        };
        let values: Vec<Vec<c64>> = (0..bounds.len()).map(nudged).collect();
        for (condition, value) in values[0].iter().enumerate() {
            let slopes = values.iter().map(|nudged| -nudged[condition].im / STEP / value.re);
            out.push(-libm::log(value.re), (first..).zip(slopes));
        }
    }
}

impl Norm {
    /// The sets of weights whose largest sum of magnitudes is this norm.
    fn sums(self, layer: &LayerLayout, induced: Induced) -> Vec<Vec<usize>> {
        let cells = 0..layer.cells;
        let sum = |cell| match (self, induced) {
            (Self::Argument(gate), _) => layer.row(cell, gate).collect(),
            (Self::Recurrent(gate), Induced::One) => {
                cells.clone().map(|to| layer.recurrent(gate, to, cell)).collect()
            }
            (Self::Recurrent(gate), Induced::Infinity) => {
                cells.clone().map(|from| layer.recurrent(gate, cell, from)).collect()
            }
        };
        cells.clone().map(sum).collect()
    }
}

/// Values that are at most 1 where `test` holds with the margin.
fn conditions(test: Test, bound: impl Fn(Norm) -> c64) -> Vec<c64> {
    fn sigmoid(z: c64) -> c64 {
        1.0 / (1.0 + (-z).exp())
    }
    let activations = Activations {
        gate: &sigmoid,
        gate_slope: GateActivation::Sigmoid.largest_slope(),
        tanh: |z| 2.0 * sigmoid(2.0 * z) - 1.0,
    };
    let [arguments, recurrent] = [Norm::Argument, Norm::Recurrent].map(|norm| GATES.map(norm));
    let formulas = Formulas::new(activations, arguments.map(&bound), recurrent.map(&bound));
    let values = match test {
        Test::Paper => formulas.paper().to_vec(),
        Test::Iss => vec![formulas.iss()],
        Test::DeltaIss => vec![formulas.delta_iss()],
    };
    values.into_iter().map(|value| value / (1.0 - MARGIN)).collect()
}

fn total(x: &[f64], terms: &[usize]) -> f64 {
    terms.iter().map(|&term| x[term]).sum()
}
