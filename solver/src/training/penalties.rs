//! What the objective charges besides the errors.

use super::layout::Layout;

/// The least decay of the readout. A larger readout fits no better, but it magnifies every state
/// that the data never shows, and so spoils the model's bounds.
const READOUT_DECAY: f64 = 2e-5;

/// Where the decay pulls a weight, and how hard beside the others.
#[derive(Clone, Copy)]
pub(super) struct Pull {
    pub(super) towards: f64,
    pub(super) strength: f64,
}

impl Pull {
    /// Plain weight decay.
    pub(super) const TO_ZERO: Self = Self { towards: 0.0, strength: 1.0 };
}

#[derive(Clone)]
pub(super) struct Penalties {
    pub(super) decay: f64,
    /// One for each weight.
    pub(super) pulls: Vec<Pull>,
    /// The weight with which each level of a past counts as an error.
    pub(super) level_weight: f64,
    /// How far the held-out errors [raise](super::evidence::noise_power) those two.
    pub(super) trust: f64,
}

impl Penalties {
    /// The decay of each weight.
    pub(super) fn decays(&self, layout: &Layout) -> impl Iterator<Item = f64> {
        let readout = layout.readout(0).start;
        self.pulls.iter().enumerate().map(move |(weight, pull)| {
            let decay = pull.strength * self.decay;
            if weight < readout { decay } else { decay.max(READOUT_DECAY) }
        })
    }

    /// How far each of the `weights` is from where the decay pulls it.
    pub(super) fn offsets(&self, weights: &[f64]) -> impl Iterator<Item = f64> {
        weights.iter().zip(&self.pulls).map(|(weight, pull)| weight - pull.towards)
    }

    /// What a decay of 1 would charge for the `weights`.
    pub(super) fn sum_of_squares(&self, weights: &[f64]) -> f64 {
        self.offsets(weights).zip(&self.pulls).map(|(it, pull)| pull.strength * it * it).sum()
    }
}
