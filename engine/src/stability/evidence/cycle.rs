//! States that come back after a number of steps: equilibria, for one step, and periodic orbits.

use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::held::Held;
use super::krylov::{self, add_scaled, difference};
use crate::reference::norm;

/// Newton's method takes at most this many strides, and halves each at most this often.
const STRIDES: usize = 24;
const HALVINGS: i32 = 12;
/// The [`distance`] that a state may be from its return, and the one at which refining ends.
const RESIDUAL: f64 = 1e-12;
const EXACT: f64 = 1e-15;
/// A spectral radius within this of 1 shows neither attraction nor repulsion.
const MARGIN: f64 = 1e-6;
/// The [`distance`] from which an isolated state is found again, and within which two are the same.
const NUDGE: f64 = 1e-4;
const SAME: f64 = 1e-6;

/// A state that comes back after `steps` steps.
#[derive(Clone, Debug)]
pub(super) struct Cycle {
    steps: usize,
    pub(super) state: Vec<f64>,
    /// The [`distance`] by which it misses.
    pub(super) residual: f64,
    /// That of the Jacobian of those steps.
    pub(super) spectral_radius: f64,
}

impl Cycle {
    /// The cycle that Newton's method finds from `guess`.
    pub(super) fn near(held: Held, steps: usize, guess: &[f64]) -> Option<Self> {
        let (state, residual) = refine(held, steps, guess.to_vec())?;
        let jacobian = |direction: &[f64]| held.derivative(steps, &state, direction);
        let spectral_radius = krylov::spectral_radius(jacobian, &nudge(&state));
        spectral_radius.is_finite().then_some(Self { steps, state, residual, spectral_radius })
    }

    /// Whether the states around it tend to it, and none of them is a cycle too. The second check
    /// is for the end of a continuum, where a kink hides one side from the Jacobian.
    pub(super) fn attracts(&self, held: Held) -> bool {
        let is_found_again = |side: f64| {
            let mut guess = self.state.clone();
            add_scaled(&mut guess, side, &nudge(&self.state));
            refine(held, self.steps, guess).is_some_and(|(it, _)| distance(&it, &self.state) < SAME)
        };
        self.spectral_radius < 1.0 - MARGIN && [-1.0, 1.0].into_iter().all(is_found_again)
    }

    pub(super) fn repels(&self) -> bool {
        self.spectral_radius > 1.0 + MARGIN
    }

    pub(super) fn is_apart_from(&self, other: &Self) -> bool {
        distance(&self.state, &other.state) > NUDGE
    }
}

/// The largest difference of two entries, over one plus the size of the first. Infinite for a NaN.
pub(super) fn distance(left: &[f64], right: &[f64]) -> f64 {
    let gap = |(left, right): (&f64, &f64)| (left - right).abs() / (1.0 + left.abs());
    left.iter().zip(right).map(|pair| gap(pair).min(f64::INFINITY)).fold(0.0, f64::max)
}

/// A small change of `state`, in a fixed direction that no model favours.
fn nudge(state: &[f64]) -> Vec<f64> {
    let shares = StandardUniform.sample_iter(Xoshiro256PlusPlus::seed_from_u64(0));
    let entry = |(entry, share): (&f64, f64)| {
        NUDGE * (1.0 + entry.abs()) * (share - 0.5 + 0.5_f64.copysign(share - 0.5))
    };
    state.iter().zip(shares).map(entry).collect()
}

/// Newton's method with a line search. Returns the state and its residual, if that is small enough.
fn refine(held: Held, steps: usize, mut state: Vec<f64>) -> Option<(Vec<f64>, f64)> {
    let mut image = held.after(steps, &state);
    for _ in 0..STRIDES {
        if distance(&state, &image) <= EXACT {
            break;
        }
        let miss = difference(&image, &state);
        let matrix = |along: &[f64]| difference(along, &held.derivative(steps, &state, along));
        let stride = krylov::solve(matrix, &miss);
        let trial = |halvings: i32| {
            let (mut moved, share) = (state.clone(), libm::ldexp(1.0, -halvings));
            add_scaled(&mut moved, share, &stride);
            let image = held.after(steps, &moved);
            let gains = norm(&difference(&image, &moved)) < (1.0 - 0.25 * share) * norm(&miss);
            gains.then_some((moved, image))
        };
        let Some(better) = (0..=HALVINGS).find_map(trial) else { break };
        (state, image) = better;
    }
    let residual = distance(&state, &image);
    (residual <= RESIDUAL).then_some((state, residual))
}
