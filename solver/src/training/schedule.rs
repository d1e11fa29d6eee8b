//! How the iterations are shared out: the worse half of the starts is dropped after each round.

use super::layout::Layout;
use super::settings::Settings;
use super::solve::STAGE;

/// Above this many weights a network is large. A small one needs many iterations to use its few
/// cells well. A large one fits sooner, its starts differ less, and each iteration is dear.
const LARGE: usize = 600;

#[derive(Clone, Copy)]
pub(super) struct Round {
    /// How many starts take part.
    pub(super) starts: usize,
    /// The iteration that they run to.
    pub(super) until: usize,
}

pub(super) struct Schedule {
    /// The rounds after which starts are dropped.
    pub(super) screening: Vec<Round>,
    /// The round that runs to the limit of iterations.
    pub(super) last: Round,
    /// The most iterations of a refit.
    pub(super) refit: usize,
}

impl Schedule {
    pub(super) fn new(settings: &Settings, layout: &Layout) -> Self {
        let (usual, first_share, kept) =
            if layout.weights() > LARGE { (120, 6, 1) } else { (400, 4, 2) };
        let iterations = settings.iterations.unwrap_or(usual);
        let mut screening = Vec::new();
        let mut starts = settings.starts;
        let mut until = (iterations / first_share).next_multiple_of(STAGE).max(2 * STAGE);
        while starts > kept && until < iterations {
            screening.push(Round { starts, until });
            (starts, until) = (starts.div_ceil(2), until.saturating_mul(2));
        }
        Self { screening, last: Round { starts, until: iterations }, refit: iterations.div_ceil(2) }
    }

    /// The most iterations of all starts together, up to the end of this many rounds.
    pub(super) fn work(&self, rounds: usize) -> usize {
        let (mut work, mut from) = (0_usize, 0);
        for &Round { starts, until } in self.screening.iter().chain([&self.last]).take(rounds) {
            (work, from) = (work.saturating_add(starts.saturating_mul(until - from)), until);
        }
        work
    }

    /// The most iterations of all rounds, and of the refits if there are any.
    pub(super) fn whole_work(&self, refits: bool) -> usize {
        let refits = if refits { self.last.starts.saturating_mul(self.refit) } else { 0 };
        self.work(usize::MAX).saturating_add(refits)
    }
}
