//! A scenario as a list of numbers that can be changed one by one.
//!
//! Its latent variables are the random numbers that it is made from. Any list of independent
//! numbers, each uniform in [-1, 1), gives a scenario with the distribution of the class. So a move
//! that keeps the list uniform keeps that distribution.

use std::ops::Range;

use super::stream::{Draws, Purpose};
use super::{InputClass, Origin, Scenarios};
use crate::model::Model;

impl Scenarios {
    /// How many latent variables a scenario has: those of each input in turn, and then, unless the
    /// initial state is fixed, one for each of that state's entries.
    pub(crate) fn latent_count(&self, model: &Model) -> usize {
        self.latents_of_inputs()
            + if self.excitation.initial > 0.0 { model.state_size() } else { 0 }
    }

    /// The places of an input's latent variables.
    ///
    /// | Class | Variables |
    /// |---|---|
    /// | MPRS | A level and its hold, again and again; those past the horizon have no effect |
    /// | Uniform noise | Each step's value |
    /// | Gaussian noise | A length and an angle for every two steps |
    /// | Walk | The start, and then each step |
    /// | Multisine | A period and a phase for each tone |
    /// | Recorded | The first row, which all inputs share |
    pub(crate) fn latents_of_input(&self, input: usize) -> Range<usize> {
        let steps = self.horizon() as usize;
        let count = match self.excitation.class {
            InputClass::Mprs { hold: [least, _] } => {
                let first = if self.window.is_some() { 1 } else { least as usize };
                2 * (1 + steps.saturating_sub(first).div_ceil(least as usize))
            }
            InputClass::UniformNoise | InputClass::Walk { .. } => steps,
            InputClass::GaussianNoise { .. } => steps.next_multiple_of(2),
            InputClass::Multisine { tones, .. } => 2 * tones as usize,
            InputClass::Recorded(_) => return 0..1,
        };
        input * count..(input + 1) * count
    }

    fn latents_of_inputs(&self) -> usize {
        self.latents_of_input(self.inputs.len() - 1).end
    }
}

impl<'a> Origin for &'a [f64] {
    type Draws = std::slice::Iter<'a, f64>;

    fn draws(origins: &[Self], scenarios: &Scenarios, purpose: Purpose) -> Vec<Self::Draws> {
        let draws = |latents: &Self| match purpose {
            Purpose::InitialState => latents[scenarios.latents_of_inputs()..].iter(),
            Purpose::Window => latents[scenarios.latents_of_input(0)].iter(),
            Purpose::Input(input) => latents[scenarios.latents_of_input(input)].iter(),
            Purpose::Named(_) => unreachable!("only a lone model has latent variables"),
        };
        origins.iter().map(draws).collect()
    }
}

impl Draws for std::slice::Iter<'_, f64> {
    /// A walk draws one step more than it shows.
    #[inline(always)]
    fn symmetric(&mut self) -> f64 {
        self.next().copied().unwrap_or(0.0)
    }

    /// This rises with the variable, so that a small move makes a small change.
    #[inline(always)]
    fn below(&mut self, count: u64) -> u64 {
        (((0.5 + 0.5 * self.symmetric()) * count as f64) as u64).min(count - 1)
    }
}
