//! The linear model as a [`Model`]: one plain recurrent layer with no activation.
//!
//! Each output has its own states. Their basis is chosen so that `|A|_2 < 1` and `|C|_2 = 1`. The
//! stability tests then hold, and a small change of the state makes a small change of the output.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par};
use lstmcert_engine::model::{Activation, Dense, Gate, LayerState, Matrix, Parts, Recurrent, Rnn};

use super::recursion::{Shape, is_stable};
use crate::interior_point::cholesky;

/// The Gramian sums `2` to this power of terms, which is enough for any pole that `f64` can hold.
const DOUBLINGS: usize = 60;
/// What is added to the Gramian's diagonal, as a share of its size, to keep the basis well conditioned.
const RIDGE: f64 = 1e-13;

/// `x+ = A x + B [u; 1]` and `y = C x + offset`, for one output.
pub(super) struct StateSpace {
    a: Mat<f64>,
    /// The last column is the constant.
    b: Mat<f64>,
    c: Mat<f64>,
    offset: f64,
}

impl StateSpace {
    /// The difference equation with this `shape` and these `coefficients`.
    pub(super) fn new(shape: Shape, coefficients: &[f64]) -> Self {
        let observer = Self::in_observer_form(shape, coefficients);
        let radius = spectral_radius(&coefficients[..shape.order]);
        observer.contracting(radius).unwrap_or(observer)
    }

    fn in_observer_form(shape: Shape, coefficients: &[f64]) -> Self {
        let Shape { order, taps, inputs, .. } = shape;
        let (denominator, rest) = coefficients.split_at(order);
        let (numerators, &[constant, offset]) = rest.split_last_chunk().expect("two come last");
        let size = order.max(taps);
        let a = Mat::from_fn(size, size, |row, column| match column {
            0 => denominator.get(row).map_or(0.0, |a| -a),
            _ => f64::from(column == row + 1),
        });
        let b = Mat::from_fn(size, inputs + 1, |row, input| {
            if input == inputs {
                if row == 0 { constant } else { 0.0 }
            } else {
                numerators[input * taps..][..taps].get(row).copied().unwrap_or(0.0)
            }
        });
        Self { a, b, c: Mat::from_fn(1, size, |_, column| f64::from(column == 0)), offset }
    }

    /// The same system in the basis of the observability Gramian of `A / rate`, in which
    /// `|A|_2 <= rate`. The rate lies between the spectral `radius` and 1.
    fn contracting(&self, radius: f64) -> Option<Self> {
        let (size, rate) = (self.a.nrows(), 1.0 - 0.1 * (1.0 - radius));
        let mut gramian = self.c.transpose() * &self.c;
        let mut power = &self.a * rate.recip();
        for _ in 0..DOUBLINGS {
            gramian = &gramian + power.transpose() * &gramian * &power;
            power = &power * &power;
        }
        let ridge = RIDGE * gramian.norm_max();
        (0..size).for_each(|at| gramian[(at, at)] += ridge);
        cholesky(gramian.as_mut())?;
        let mut factor = Mat::zeros(size, size);
        factor.copy_from_triangular_lower(&gramian);

        // The new state is `L' x`, times the size that this leaves to `C`.
        let times_inverse = |matrix: &Mat<f64>| {
            let mut transposed = matrix.transpose().to_owned();
            solve_lower_triangular_in_place(factor.as_ref(), transposed.as_mut(), Par::Seq);
            transposed.transpose().to_owned()
        };
        let (a, c) = (factor.transpose() * times_inverse(&self.a), times_inverse(&self.c));
        let gain = c.norm_l2();
        let (b, c) = (factor.transpose() * &self.b * gain, c * gain.recip());
        let is_finite = a.is_all_finite() && b.is_all_finite() && c.is_all_finite();
        is_finite.then_some(Self { a, b, c, offset: self.offset })
    }

    /// The state after these `inputs`, from where a [`Recursion`](super::recursion::Recursion) begins.
    pub(super) fn state_after<'a>(&self, inputs: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let (size, constant) = (self.a.nrows(), self.b.ncols() - 1);
        let first = (0..size).map(|row| self.b[(row, constant)]).collect();
        inputs.fold(first, |state: Vec<f64>, u| {
            let next = |row| {
                let own = state.iter().enumerate().map(|(at, x)| self.a[(row, at)] * x);
                let driven =
                    u.iter().chain(&[1.0]).enumerate().map(|(at, u)| self.b[(row, at)] * u);
                own.chain(driven).sum()
            };
            (0..size).map(next).collect()
        })
    }
}

/// The network whose outputs are those of `systems`, which have these many `inputs`.
pub(super) fn network(systems: &[StateSpace], inputs: usize) -> Parts {
    // Each state's system, and its number within that.
    let own_states =
        |(system, it): (usize, &StateSpace)| (0..it.a.nrows()).map(move |at| (system, at));
    let states: Vec<_> = systems.iter().enumerate().flat_map(own_states).collect();
    let b = |state: usize, column| systems[states[state].0].b[(states[state].1, column)];
    let recurrent = Matrix::from_fn(states.len(), states.len(), |to, from| {
        let [(system, row), (other, column)] = [states[to], states[from]];
        if system == other { systems[system].a[(row, column)] } else { 0.0 }
    });
    let gate = Gate {
        input: Matrix::from_fn(states.len(), inputs, b),
        recurrent,
        bias: (0..states.len()).map(|state| b(state, inputs)).collect(),
    };
    let weight = Matrix::from_fn(systems.len(), states.len(), |output, state| {
        let (system, column) = states[state];
        if system == output { systems[system].c[(0, column)] } else { 0.0 }
    });
    let bias = systems.iter().map(|system| system.offset).collect();
    let layer = Recurrent::Rnn(Rnn { gate, activation: Activation::Linear });
    let readout = Dense { weight, bias, activation: Activation::Linear };
    Parts::from_stack(Vec::new(), vec![layer], vec![readout])
}

/// The state of that network, from those of its systems.
pub(super) fn state(systems: impl Iterator<Item = Vec<f64>>) -> Vec<LayerState> {
    vec![LayerState { x: Vec::new(), xi: systems.flatten().collect() }]
}

/// The largest size of a root of the stable `denominator`, from above.
fn spectral_radius(denominator: &[f64]) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..40 {
        let radius = f64::midpoint(low, high);
        let scaled: Vec<f64> = (1..).zip(denominator).map(|(at, a)| a / radius.powi(at)).collect();
        if is_stable(&scaled) { high = radius } else { low = radius }
    }
    high
}
