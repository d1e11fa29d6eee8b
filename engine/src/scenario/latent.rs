//! A scenario as a list of numbers that can be changed one by one.
//!
//! Its latent variables are the random numbers that it is made from. Any list of independent
//! numbers, each uniform in [-1, 1), gives a scenario with the distribution of the class. So a move
//! that keeps the list uniform keeps that distribution.

use std::ops::Range;

use super::stream::{Draws, Purpose};
use super::{InputClass, Layout, Origin, Scenarios};

impl Scenarios {
    /// The same scenarios, able to find a system's quantities among the variables of this `layout`.
    pub(crate) fn laid_out(mut self, layout: &Layout) -> Self {
        self.named_latents =
            layout.draws.iter().map(|it| (it.purpose, it.places.clone())).collect();
        self
    }

    /// The places of an input's latent variables. Those of the initial state follow the last input's.
    pub(crate) fn latents_of_input(&self, input: usize) -> Range<usize> {
        let count = self.latents_of_class(&self.excitation.class);
        match self.excitation.class {
            InputClass::Recorded(_) => 0..count,
            _ => input * count..(input + 1) * count,
        }
    }

    /// How many latent variables an input of this `class` has.
    ///
    /// | Class | Variables |
    /// |---|---|
    /// | MPRS | A level and its hold, again and again; those past the horizon have no effect |
    /// | Uniform noise | Each step's value |
    /// | Gaussian noise | A length and an angle for every two steps |
    /// | Walk | The start, and then each step |
    /// | Multisine | A period and a phase for each tone |
    /// | Recorded | The first row, which all inputs share |
    pub(super) fn latents_of_class(&self, class: &InputClass) -> usize {
        let steps = self.horizon() as usize;
        match *class {
            InputClass::Mprs { hold: [least, _] } => {
                let first = if self.window.is_some() { 1 } else { least as usize };
                2 * (1 + steps.saturating_sub(first).div_ceil(least as usize))
            }
            InputClass::UniformNoise | InputClass::Walk { .. } => steps,
            InputClass::GaussianNoise { .. } => steps.next_multiple_of(2),
            InputClass::Multisine { tones, .. } => 2 * tones as usize,
            InputClass::Recorded(_) => 1,
        }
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
            Purpose::Named(_) => {
                let found = scenarios.named_latents.iter().find(|(own, _)| *own == purpose);
                let (_, places) = found.expect("a system's quantities are laid out");
                latents[places.clone()].iter()
            }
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
