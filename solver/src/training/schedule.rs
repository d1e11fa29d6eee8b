//! How the iterations are shared out: the worse starts are dropped early.

use super::layout::Layout;
use super::settings::Settings;
use super::solve::STAGE;

/// Above this many weights a network is large. A small one needs many iterations to use its few
/// cells well. A large one's starts differ less, and each iteration is dear.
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
        if layout.weights() > LARGE { Self::large(settings) } else { Self::small(settings) }
    }

    /// The worse half is dropped after each round, until two are left.
    fn small(settings: &Settings) -> Self {
        let iterations = settings.iterations.unwrap_or(400);
        let mut screening = Vec::new();
        let mut starts = settings.starts;
        let mut until = (iterations / 4).next_multiple_of(STAGE).max(2 * STAGE);
        while starts > 2 && until < iterations {
            screening.push(Round { starts, until });
            (starts, until) = (starts.div_ceil(2), until.saturating_mul(2));
        }
        Self { screening, last: Round { starts, until: iterations }, refit: iterations.div_ceil(2) }
    }

    /// The starts share one short round, and the rest of the time goes to the best of them.
    fn large(settings: &Settings) -> Self {
        const SHARED: usize = 4 * STAGE;
        let (iterations, starts) = (settings.iterations.unwrap_or(170), settings.starts);
        let round = Round { starts, until: SHARED.div_ceil(starts).next_multiple_of(STAGE) };
        let is_screened = starts > 1 && round.until < iterations;
        Self {
            screening: is_screened.then_some(round).into_iter().collect(),
            last: Round { starts: if is_screened { 1 } else { starts }, until: iterations },
            refit: iterations.div_ceil(3),
        }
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
