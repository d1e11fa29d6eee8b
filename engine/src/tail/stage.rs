//! Markov chains inside one set, each in a lane of the kernel.
//!
//! Every state of every chain counts as a sample. Only the scores and the moves are kept: a state
//! that is wanted again is retraced from its chain's start.

use rayon::prelude::*;

use super::levels::{Levels, Scores};
use super::moves::{Move, Moves, Sizes};
use super::simulator::Simulator;
use crate::kernel::{Float, Stopped};
use crate::random::Random;
use crate::scenario::Scenarios;

/// A scenario, with its scores.
#[derive(Clone)]
pub(super) struct Particle {
    pub(super) latents: Vec<f64>,
    pub(super) scores: Vec<f64>,
}

/// What chains run on.
pub(super) struct Sampler<'a> {
    pub(super) simulator: Simulator<'a>,
    pub(super) scenarios: Scenarios,
    pub(super) float: Float,
    pub(super) scores: Scores,
    pub(super) moves: Moves,
    /// The steps of each chain.
    pub(super) length: usize,
}

/// The samples of one set, chain after chain.
pub(super) struct Stage<'a> {
    sampler: &'a Sampler<'a>,
    starts: Vec<Particle>,
    /// The move that led to each sample, and whether it was taken.
    pub(super) tried: Vec<(Move, bool)>,
    /// A row for each sample.
    pub(super) scores: Vec<f64>,
}

struct Chain {
    random: Random,
    at: Particle,
    proposal: Vec<f64>,
    tried: Vec<(Move, bool)>,
    scores: Vec<f64>,
}

impl Sampler<'_> {
    /// Runs a chain from each of `starts`. Without `sizes` the samples are independent.
    pub(super) fn stage(
        &self,
        starts: Vec<Particle>,
        levels: &Levels,
        sizes: Option<&Sizes>,
        random: &mut Random,
    ) -> Result<Stage<'_>, Stopped> {
        let seeded: Vec<_> = starts.iter().map(|start| (start, random.seed())).collect();
        let packs = seeded.par_chunks(self.simulator.lanes(self.float));
        let packs = packs.map(|pack| self.run(pack, levels, sizes));
        let (tried, scores): (Vec<_>, Vec<_>) =
            packs.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().unzip();
        Ok(Stage { sampler: self, starts, tried: tried.concat(), scores: scores.concat() })
    }

    fn run(
        &self,
        pack: &[(&Particle, u64)],
        levels: &Levels,
        sizes: Option<&Sizes>,
    ) -> Result<Vec<Trace>, Stopped> {
        let chain = |&(start, seed): &(&Particle, u64)| Chain {
            random: Random::new(seed),
            at: start.clone(),
            proposal: Vec::new(),
            tried: Vec::with_capacity(self.length),
            scores: Vec::with_capacity(self.length * self.scores.len()),
        };
        let mut chains: Vec<Chain> = pack.iter().map(chain).collect();
        let mut scores = Vec::new();
        for _ in 0..self.length {
            let propose = |Chain { random, at, proposal, .. }: &mut Chain| {
                let change = match sizes {
                    Some(sizes) => sizes.draw(random),
                    None => Move::fresh(random),
                };
                proposal.clone_from(&at.latents);
                self.moves.apply(change, proposal);
                change
            };
            let changes: Vec<Move> = chains.iter_mut().map(propose).collect();
            let proposals: Vec<&[f64]> = chains.iter().map(|chain| &chain.proposal[..]).collect();
            let outcomes = self.simulator.run_latent(self.float, &proposals)?;
            let guides = self.scores.guides.iter();
            let guided: Vec<_> = guides.map(|it| it.scores(&self.scenarios, &proposals)).collect();
            for (lane, (chain, change)) in chains.iter_mut().zip(changes).enumerate() {
                scores.clear();
                scores.extend(self.scores.of(outcomes.get(lane)));
                scores.extend(guided.iter().map(|of_guide| of_guide[lane]));
                let taken = levels.admit(&scores);
                if taken {
                    std::mem::swap(&mut chain.at.latents, &mut chain.proposal);
                    std::mem::swap(&mut chain.at.scores, &mut scores);
                }
                chain.tried.push((change, taken));
                chain.scores.extend(&chain.at.scores);
            }
        }
        Ok(chains.into_iter().map(|chain| (chain.tried, chain.scores)).collect())
    }
}

/// One chain's part of [`Stage::tried`] and [`Stage::scores`].
type Trace = (Vec<(Move, bool)>, Vec<f64>);

impl Stage<'_> {
    pub(super) fn len(&self) -> usize {
        self.tried.len()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.scores.chunks_exact(self.sampler.scores.len())
    }

    /// The scenario of a sample.
    pub(super) fn retrace(&self, sample: usize) -> Particle {
        let Sampler { moves, length, scores, .. } = self.sampler;
        let mut latents = self.starts[sample / length].latents.clone();
        let tried = &self.tried[sample - sample % length..=sample];
        let last_fresh = tried.iter().rposition(|(change, _)| change.kind.is_none());
        for &(change, _) in tried[last_fresh.unwrap_or(0)..].iter().filter(|(_, taken)| *taken) {
            moves.apply(change, &mut latents);
        }
        Particle { latents, scores: self.scores[sample * scores.len()..][..scores.len()].to_vec() }
    }

    /// The next chains' starts, spread evenly over the `survivors` among the samples.
    pub(super) fn resample(&self, survivors: &[usize], random: &mut Random) -> Vec<Particle> {
        let (offset, chains) = (random.below(survivors.len()), self.starts.len());
        let start = |chain| self.retrace(survivors[(chain * survivors.len() + offset) / chains]);
        (0..chains).into_par_iter().map(start).collect()
    }
}
