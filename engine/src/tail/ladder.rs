//! One climb of the splitting: from all scenarios, set by set, up to the rarest.

use super::curve::Curve;
use super::levels::{Goal, Levels};
use super::stage::{Particle, Sampler, Stage};
use crate::kernel::Stopped;
use crate::random::Random;

/// The share of a stage's samples that the next set holds.
const SURVIVAL: f64 = 0.25;

/// What one climb found.
#[derive(Default)]
pub(super) struct Climb {
    pub(super) curve: Curve,
    /// The probability of leaving the limits.
    pub(super) violation: f64,
    /// For each goal, the probability below which its last stage could have missed a score.
    pub(super) blind: [f64; 2],
    /// The scenario that is furthest outside the limits or, without limits, has the highest peak.
    pub(super) worst: Option<Particle>,
    pub(super) runs: u64,
}

/// How each climb is run.
pub(super) struct Ladder<'a> {
    pub(super) sampler: Sampler<'a>,
    pub(super) chains: usize,
    /// The probability down to which each goal is followed.
    pub(super) floors: [f64; 2],
}

/// The most stages that it takes to reach the probability `floor`.
pub(super) fn stages(floor: f64) -> usize {
    (libm::log(floor) / libm::log(SURVIVAL)) as usize + 1
}

impl Ladder<'_> {
    /// `advance` hears of the runs of each stage.
    pub(super) fn climb(&self, seed: u64, advance: impl Fn(u64)) -> Result<Climb, Stopped> {
        let (sampler, random) = (&self.sampler, &mut Random::new(seed));
        let blank = Particle { latents: vec![0.0; sampler.moves.count()], scores: Vec::new() };
        let (mut levels, mut sizes) = (Levels::lowest(&sampler.scores), sampler.moves.sizes());
        let mut stage = sampler.stage(vec![blank; self.chains], &levels, None, random)?;
        let (mut climb, mut probability) = (Climb::default(), 1.0);
        let mut open = [true, sampler.scores.foremost() == Goal::Excess];
        loop {
            advance(stage.len() as u64);
            let mass = probability / stage.len() as f64;
            self.record(&mut climb, &stage, &levels, open, mass);

            let most = (SURVIVAL * stage.len() as f64) as usize;
            let raised = |open| levels.raised(&stage.scores, &sampler.scores.weights(open), most);
            let ((mut next, quota), before) = (raised(open), open);
            for (open, floor) in open.iter_mut().zip(self.floors) {
                *open &= mass * quota as f64 >= floor;
            }
            // Once a level would pass the limits, this stage has measured their probability.
            open[Goal::Excess as usize] &= next.of(Goal::Excess) <= 0.0;
            if open != before {
                (next, _) = raised(open);
            }
            let admitted = stage.rows().enumerate().filter(|(_, row)| next.admit(row));
            let survivors: Vec<usize> = admitted.map(|(sample, _)| sample).collect();
            if survivors.is_empty() {
                return Ok(climb);
            }

            (levels, probability) = (next, mass * survivors.len() as f64);
            sizes.adapt(stage.tried.iter().copied());
            let starts = stage.resample(&survivors, random);
            drop(stage);
            stage = sampler.stage(starts, &levels, Some(&sizes), random)?;
        }
    }

    /// Updates the `open` goals from a stage whose samples each stand for the probability `mass`.
    fn record(
        &self,
        climb: &mut Climb,
        stage: &Stage<'_>,
        levels: &Levels,
        open: [bool; 2],
        mass: f64,
    ) {
        let scores = |goal: Goal| stage.rows().map(move |row| row[goal as usize]);
        if open[Goal::Peak as usize] {
            climb.curve.refine(levels.of(Goal::Peak), scores(Goal::Peak), mass);
        }
        if open[Goal::Excess as usize] {
            let violations = scores(Goal::Excess).filter(|&excess| excess > 0.0).count();
            climb.violation = mass * violations as f64;
        }
        // The rule of three, where a chain counts as one independent sample.
        let blind = 3.0 * mass * if climb.runs == 0 { 1.0 } else { self.sampler.length as f64 };
        for (old, _) in climb.blind.iter_mut().zip(open).filter(|(_, open)| *open) {
            *old = blind;
        }
        climb.runs += stage.len() as u64;

        let goal = self.sampler.scores.foremost();
        let worst = scores(goal).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let is_record = |&(_, score): &(usize, f64)| {
            climb.worst.as_ref().is_none_or(|worst| score > worst.scores[goal as usize])
        };
        if let Some((sample, _)) = worst.filter(is_record) {
            climb.worst = Some(stage.retrace(sample));
        }
    }
}
