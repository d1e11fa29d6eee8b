//! What is known of a state before any measurement: it is like the states that the model reaches.
//!
//! The prior is the Gaussian with the mean and the covariance of an ensemble of such states. A
//! state is written as the mean plus a sum of the members' deviations from it, so the number of
//! unknowns stays small however large the model is.

use lstmcert_engine::Model;
use lstmcert_engine::reference::{Stepper, entries, start_state};
use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

/// The steps for which each random level of a past input is held. The first one moves the slow
/// states, and the others the faster ones.
const HOLDS: [usize; 4] = [200, 40, 8, 2];
/// The number of random pasts. Each is run twice, the second time with the opposite sign.
const PASTS: usize = 8;
/// A state beyond this size has run away, and says nothing of where a plant is.
const LARGEST_STATE: f64 = 1e6;
/// Each entry may also move alone, by this share of its spread, since a plant is disturbed in ways
/// that its inputs cannot imitate.
const OWN_SHARE: f64 = 0.1;
/// The least spread of an entry, for one that the inputs do not move.
const LEAST_SPREAD: f64 = 0.05;
/// The entries of a larger state than this do not move alone. Each would be one more unknown.
const MOST_OWN_ENTRIES: usize = 64;

/// The entries of the states that random inputs over the model's range lead to.
pub(super) fn reachable_states(model: &Model) -> Vec<Vec<f64>> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut random_level = || {
        let units = StandardUniform.sample_iter(&mut generator).take(model.inputs.len());
        units.map(|unit: f64| 2.0 * unit - 1.0).collect::<Vec<_>>()
    };
    let mut states = Vec::new();
    for _ in 0..PASTS {
        let levels = HOLDS.map(|_| random_level());
        for sign in [1.0, -1.0] {
            let mut stepper = Stepper::new(model, start_state(model));
            for (number, (level, steps)) in levels.iter().zip(HOLDS).enumerate() {
                let input: Vec<f64> = level.iter().map(|u| sign * u).collect();
                let state = hold(&mut stepper, &input, steps);
                if number == 0 || number == HOLDS.len() - 1 {
                    states.extend(state);
                }
            }
        }
    }
    states
}

/// The entries of the state after the normalised `input` has been held for long.
pub(super) fn state_at_rest(model: &Model, input: &[f64]) -> Option<Vec<f64>> {
    hold(&mut Stepper::new(model, start_state(model)), input, HOLDS[0])
}

/// The entries of the state after so many more `steps`, unless it has run away.
fn hold(stepper: &mut Stepper<'_>, input: &[f64], steps: usize) -> Option<Vec<f64>> {
    for _ in 0..steps {
        stepper.step(input);
    }
    let state: Vec<f64> = entries(stepper.state()).collect();
    state.iter().all(|entry| entry.abs() < LARGEST_STATE).then_some(state)
}

/// A state is `mean + sum(z_j directions_j)`, where the coordinates `z` are standard normal.
pub(super) struct Prior {
    mean: Vec<f64>,
    /// One for each member of the ensemble, and then one for each entry that moves alone.
    pub(super) directions: Vec<Vec<f64>>,
    members: usize,
}

impl Prior {
    /// `ensemble` must not be empty.
    pub(super) fn new(ensemble: &[&[f64]]) -> Self {
        let (size, count) = (ensemble[0].len(), ensemble.len() as f64);
        let mean_of = |at: usize| ensemble.iter().map(|member| member[at]).sum::<f64>() / count;
        let mean: Vec<f64> = (0..size).map(mean_of).collect();
        let deviation = |member: &&[f64]| -> Vec<f64> {
            member.iter().zip(&mean).map(|(entry, mean)| (entry - mean) / count.sqrt()).collect()
        };
        let mut directions: Vec<_> = ensemble.iter().map(deviation).collect();
        if size <= MOST_OWN_ENTRIES {
            for at in 0..size {
                let deviations = directions[..ensemble.len()].iter().map(|it| it[at] * it[at]);
                let mut alone = vec![0.0; size];
                alone[at] = OWN_SHARE * deviations.sum::<f64>().sqrt().max(LEAST_SPREAD);
                directions.push(alone);
            }
        }
        Self { mean, directions, members: ensemble.len() }
    }

    /// The coordinates of the ensemble's member with this number.
    pub(super) fn coordinates_of(&self, member: usize) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.directions.len()];
        coordinates[member] = (self.members as f64).sqrt();
        coordinates
    }

    /// The entries of the state with these `coordinates`.
    pub(super) fn state(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut state = self.mean.clone();
        for (direction, coordinate) in self.directions.iter().zip(coordinates) {
            state.iter_mut().zip(direction).for_each(|(entry, along)| *entry += coordinate * along);
        }
        state
    }
}
