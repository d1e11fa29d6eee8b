//! Looks for evidence that two runs under one held input will never come together.
//!
//! The pair is run on in stages, and after each Newton's method looks for an equilibrium near each
//! run (`cycle`). If the pair neither rests apart nor meets, its `motion` is examined.

mod cycle;
mod findings;
mod held;
mod krylov;
mod motion;
#[cfg(test)]
mod tests;

pub use findings::{Decay, Equilibria, Evidence, Oscillation};

use crate::error::ensure;
use crate::reference::{State, entries, norm};
use crate::{Error, Model};
use cycle::Cycle;
use held::{Held, physical};
use krylov::difference;

/// The multiply-adds of the longest stage of one run, and the fewest and the most steps of that.
const WORK: usize = 300_000_000;
const LONGEST_STAGE: [usize; 2] = [256, 16_384];
/// The first stage's steps, and the factor from each stage to the next.
const FIRST_STAGE: usize = 64;
const GROWTH: usize = 4;
/// The longest exact period that is looked for, as a share of the longest stage.
const PERIODS_PER_STAGE: usize = 16;
/// A gap is shrinking if each of this many parts of a stage leaves less than this share of it.
const PARTS: usize = 8;
const SHRINKING: f64 = 0.9999;

/// Examines two `states` of `model` whose outputs stayed more than `tolerance` apart under the held
/// `input`. The input and the tolerance are normalised. The result is the same on every machine.
pub fn examine(
    model: &Model,
    input: &[f64],
    states: [&State; 2],
    tolerance: f64,
) -> Result<Evidence, Error> {
    let fits = |state: &State| {
        let shape = state.iter().map(|layer| [layer.x.len(), layer.xi.len()]);
        shape.eq(model.recurrent().map(|cell| [cell.memories(), cell.cells()]))
    };
    ensure!(states.into_iter().all(fits), "a state does not have the model's shape");
    ensure!(
        input.len() == model.inputs.len() && input.iter().all(|u| u.is_finite()),
        "the held input needs a finite value for each of the model's {} inputs",
        model.inputs.len()
    );
    ensure!(tolerance >= 0.0, "the tolerance cannot be {tolerance}");
    if let Some(window) = model.usage.window() {
        let steps = Some(window as u64);
        return Ok(Evidence::Inconclusive(Decay { time_constant: None, steps }));
    }
    let states = states.map(|state| entries(state).collect());
    Ok(Pair { held: Held { model, input }, tolerance, states, steps: 0, last_apart: 0 }.examine())
}

/// The two runs.
struct Pair<'a> {
    held: Held<'a>,
    tolerance: f64,
    states: [Vec<f64>; 2],
    /// The steps so far, and those up to the last with the outputs apart.
    steps: usize,
    last_apart: usize,
}

impl Pair<'_> {
    fn examine(mut self) -> Evidence {
        let Self { held, tolerance, .. } = self;
        let longest =
            (WORK / held.cost()).clamp(LONGEST_STAGE[0], LONGEST_STAGE[1]) / PARTS * PARTS;
        let mut stage = FIRST_STAGE;
        loop {
            let gaps = [(); PARTS].map(|()| self.run(stage / PARTS));
            if !self.gap().is_finite() {
                return Evidence::Inconclusive(Decay::default());
            }
            let rests = self.states.each_ref().map(|state| Cycle::near(held, 1, state));
            if let [Some(one), Some(other)] = &rests
                && let Some(equilibria) = self.equilibria([one, other])
            {
                return Evidence::Equilibria(equilibria);
            }
            // A gap that swings slowly is within the tolerance for a while at each crossing.
            let has_met = self.last_apart <= self.steps - stage && self.gap() <= tolerance;
            if has_met || stage == longest {
                let oscillation = self.states.iter().filter(|_| !has_met).find_map(|state| {
                    motion::periodic(held, state, longest / PERIODS_PER_STAGE, tolerance)
                        .or_else(|| motion::steady(held, state, longest / 2, tolerance))
                });
                let decay = || self.decay(&rests, gaps, stage);
                return oscillation
                    .map_or_else(|| Evidence::Inconclusive(decay()), Evidence::Oscillation);
            }
            stage = (GROWTH * stage).min(longest);
        }
    }

    /// Returns the widest gap on the way.
    fn run(&mut self, steps: usize) -> f64 {
        let mut widest = 0.0_f64;
        for _ in 0..steps {
            self.steps += 1;
            let [one, other] = self.states.each_mut().map(|state| self.held.step(state));
            if norm(&difference(&one, &other)) > self.tolerance {
                self.last_apart = self.steps;
            }
            widest = widest.max(self.gap());
        }
        widest
    }

    /// The distance between the states.
    fn gap(&self) -> f64 {
        norm(&difference(&self.states[0], &self.states[1]))
    }

    fn equilibria(&self, rests: [&Cycle; 2]) -> Option<Equilibria> {
        let held = self.held;
        let outputs = rests.map(|rest| held.step(&mut rest.state.clone()));
        let gap = norm(&difference(&outputs[0], &outputs[1]));
        let are_two = rests[0].is_apart_from(rests[1]) && gap > self.tolerance && gap.is_finite();
        (are_two && rests.iter().all(|rest| rest.attracts(held))).then(|| Equilibria {
            input: held.physical_input(),
            outputs: outputs.map(|outputs| physical(&held.model.outputs, &outputs)),
            states: rests.map(|rest| held.state(&rest.state)),
            residual: rests[0].residual.max(rests[1].residual),
            spectral_radii: rests.map(|rest| rest.spectral_radius),
        })
    }

    /// From the equilibrium that both runs tend to, or else from their `gaps` in the last `stage`.
    fn decay(&self, rests: &[Option<Cycle>; 2], gaps: [f64; PARTS], stage: usize) -> Decay {
        let rate = match rests {
            [Some(one), Some(other)] if !one.is_apart_from(other) && !one.repels() => {
                Some(-libm::log(one.spectral_radius))
            }
            _ => gaps
                .is_sorted_by(|before, after| *after < SHRINKING * before)
                .then(|| libm::log(gaps[PARTS - 2] / gaps[PARTS - 1]) / (stage / PARTS) as f64),
        };
        let time_constant = rate.map(f64::recip).filter(|time| time.is_finite() && *time >= 0.0);
        let steps = if self.last_apart <= self.steps - stage {
            Some(self.last_apart as u64)
        } else {
            let [one, other] = self.states.clone().map(|mut state| self.held.step(&mut state));
            let gap = self.gap().max(norm(&difference(&one, &other)));
            let folds = libm::log(gap / self.tolerance).max(0.0);
            let steps = time_constant.map(|time| self.steps as f64 + time * folds);
            steps.filter(|steps| steps.is_finite()).map(|steps| steps.ceil() as u64)
        };
        Decay { time_constant, steps }
    }
}
