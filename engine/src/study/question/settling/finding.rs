//! Whether, and how soon, a model forgets its past.

use serde::{Deserialize, Serialize};

use crate::scenario::Regime;
use crate::stability::Evidence;

/// What pairs of runs with different pasts do under a common input.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settled {
    /// The answer in one word.
    pub answer: Answer,
    /// Under an input from the class.
    pub moving: SettlingTime,
    /// Under a constant input.
    pub held: SettlingTime,
    /// What becomes of a held pair that is slow or stays apart, with that pair's index.
    pub evidence: Option<(u64, Evidence)>,
    /// Set if the evidence is not from a sampled past, but from a pair that started anywhere within
    /// this distance of the model's start.
    pub spread: Option<f64>,
    /// Why pairs that all settled do not show that the model forgets.
    pub doubt: Option<Doubt>,
}

/// Why pairs whose outputs are together may show nothing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Doubt {
    /// The twins were never apart.
    NeverApart,
    /// The gap between the states of a pair still grows at the horizon.
    Growing {
        /// The input under which it does.
        regime: Regime,
        /// The pair's index.
        pair: u64,
    },
}

impl Settled {
    /// The settling time in one regime.
    pub fn of(&self, regime: Regime) -> &SettlingTime {
        match regime {
            Regime::Moving => &self.moving,
            Regime::Held => &self.held,
        }
    }

    /// Whether the answer is "forgets".
    pub fn forgets(&self) -> bool {
        self.answer == Answer::Forgets
    }

    /// The pair that shows most: the one with the evidence of memory, or else the slowest.
    pub fn worst(&self) -> (Regime, u64) {
        match (&self.evidence, self.doubt) {
            (Some((pair, _)), _) if self.answer == Answer::Remembers => (Regime::Held, *pair),
            (_, Some(Doubt::Growing { regime, pair })) => (regime, pair),
            _ if self.moving.longest > self.held.longest => (Regime::Moving, self.moving.slowest),
            _ => (Regime::Held, self.held.slowest),
        }
    }

    /// For an undecided model, a horizon that may decide.
    pub fn horizon_to_try(&self, horizon: u32) -> Option<u64> {
        let longest = u64::from(self.moving.longest.max(self.held.longest));
        let further = match &self.evidence {
            Some((_, Evidence::Inconclusive(decay))) => decay.steps,
            _ => None,
        };
        let needed = match further {
            _ if self.doubt == Some(Doubt::NeverApart) => return None,
            _ if self.doubt.is_some() => 2 * u64::from(horizon),
            _ if longest < u64::from(horizon) => longest,
            Some(further) => longest.saturating_add(further),
            None => 4 * longest,
        };
        // Twice what is needed, and a quarter more for a slower pair than any seen so far.
        let horizon = (needed.saturating_mul(5) / 2).clamp(2, 1_000_000_000);
        let unit = 10_u64.pow(horizon.ilog10().saturating_sub(1));
        (self.answer == Answer::Undecided).then(|| horizon.next_multiple_of(unit))
    }

    pub(in crate::study) fn severity(&self) -> f64 {
        let rank = if self.answer == Answer::Remembers { f64::from(u32::MAX) } else { 0.0 };
        rank + f64::from(self.moving.longest.max(self.held.longest))
    }
}

/// Whether a model forgets its past.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    /// Every pair settled within the first half of the horizon, and nothing casts doubt on that.
    Forgets,
    /// There is evidence that more steps cannot change: two equilibria, or an oscillation.
    Remembers,
    /// Neither.
    #[default]
    Undecided,
}

impl Answer {
    /// Every answer.
    pub const ALL: &[Self] = &[Self::Forgets, Self::Remembers, Self::Undecided];

    /// The word for it, in files and on screen.
    pub fn name(self) -> &'static str {
        match self {
            Self::Forgets => "forgets",
            Self::Remembers => "remembers",
            Self::Undecided => "undecided",
        }
    }
}

/// How soon the pairs of one regime came together. A pair that is still apart takes the horizon.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SettlingTime {
    /// The `(k + 1)`-th longest settling time, unless that pair is still apart.
    pub steps: Option<u32>,
    /// That pair.
    pub pair: u64,
    /// The longest settling time.
    pub longest: u32,
    /// The pair that takes it.
    pub slowest: u64,
    /// How many pairs are still apart.
    pub apart: u64,
    /// An interval that holds the probability of that, with confidence `1 - beta`.
    pub probability: [f64; 2],
}
