//! A score that leads chains towards a cliff, of which the outputs give no sign.
//!
//! It is a weighted sum of the latest inputs, at the step of a scenario where that is greatest. Any
//! score leaves the estimates unbiased, so a guide that leads nowhere costs only some precision.

use crate::scenario::Scenarios;

/// A term whose weight is below this share of the greatest is left out.
const NEGLIGIBLE: f64 = 0.05;
const MAX_TERMS: usize = 64;
/// Two guides lead to the same cliff if the cosine between their weights is above this.
const RESEMBLANCE: f64 = 0.9;

/// The weight of one input, as it was `lag` steps ago.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub(super) input: usize,
    pub(super) lag: usize,
    pub(super) weight: f64,
}

/// Its weights have the length 1, and apply to inputs that run from -1 to 1 over their ranges.
#[derive(Debug)]
pub(super) struct Guide {
    terms: Vec<Term>,
    /// The middle of each normalised input's range, and half its width.
    spans: Vec<(f64, f64)>,
}

impl Guide {
    /// The guide along a `gradient`, unless that has no direction.
    pub(super) fn new(mut gradient: Vec<Term>, ranges: &[[f64; 2]]) -> Option<Self> {
        gradient.sort_by(|a, b| b.weight.abs().total_cmp(&a.weight.abs()));
        let greatest = gradient.first()?.weight.abs();
        gradient.retain(|term| term.weight.abs() > NEGLIGIBLE * greatest);
        gradient.truncate(MAX_TERMS);
        let length = gradient.iter().map(|term| term.weight * term.weight).sum::<f64>().sqrt();
        let terms = gradient.iter().map(|&term| Term { weight: term.weight / length, ..term });
        let spans = ranges.iter().map(|&[low, high]| (low.midpoint(high), (high - low) / 2.0));
        length.is_normal().then(|| Self { terms: terms.collect(), spans: spans.collect() })
    }

    pub(super) fn resembles(&self, other: &Self) -> bool {
        let product = |own: &Term| {
            let same = other.terms.iter().find(|it| (it.input, it.lag) == (own.input, own.lag));
            same.map_or(0.0, |it| it.weight * own.weight)
        };
        self.terms.iter().map(product).sum::<f64>() > RESEMBLANCE
    }

    /// The score of each scenario of a `pack` of latent variables.
    pub(super) fn scores(&self, scenarios: &Scenarios, pack: &[&[f64]]) -> Vec<f64> {
        let depth = 1 + self.terms.iter().map(|term| term.lag).max().unwrap_or(0);
        // The sums of this step and of those ahead, in a ring, with a lane for each scenario.
        let mut sums = vec![vec![0.0; pack.len()]; depth];
        let mut signals = scenarios.signals(pack);
        let mut levels = vec![vec![0.0; pack.len()]; signals.len()];
        let mut scores = vec![f64::NEG_INFINITY; pack.len()];
        for step in 0..scenarios.horizon() as usize {
            for (signal, levels) in signals.iter_mut().zip(&mut levels) {
                signal.advance::<f64>(levels);
            }
            for &Term { input, lag, weight } in &self.terms {
                let (middle, half_width) = self.spans[input];
                let gain = weight / half_width;
                for (sum, level) in sums[(step + lag) % depth].iter_mut().zip(&levels[input]) {
                    *sum += gain * (level - middle);
                }
            }
            let complete = &mut sums[step % depth];
            if step >= scenarios.burn_in() as usize {
                for (score, &sum) in scores.iter_mut().zip(&*complete) {
                    *score = score.max(sum);
                }
            }
            complete.fill(0.0);
        }
        scores
    }
}
