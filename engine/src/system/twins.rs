//! Two copies of a model with different pasts. Their outcomes come from their states too, so they
//! need no monitors.
//!
//! A pack ends early once the rest of every lane is known exactly: its twins have the same state,
//! or under a held input both have come back to an earlier one. That changes no result.

use pulp::Simd;

use super::interface::{Batch, System};
use super::model::{LoneModel, run_cost};
use crate::kernel::{Approximation, Feed, Float, Network, Outcomes, Pack, Stepper, Stop, Stopped};
use crate::kernel::{Vectorised, blocks};
use crate::model::Interface;
use crate::rounding::Rounding;
use crate::scenario::{Regime, Scenarios, Twins};

/// The steps between looks at the states. Rounding turns an equilibrium into a short cycle, whose
/// length as a rule divides this.
const ROUND: u32 = 60;
/// Two entries of states that differ by less than this share of their size differ by rounding.
const ROUNDING: f64 = 1e-4;

/// A number of each pair of twins, in one regime.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Approach {
    /// The first step from which their outputs stay within the tolerance: the horizon if they end
    /// apart, or if either overflows.
    Steps(Regime),
    /// The factor by which the gap between their states grew in the last quarter of the horizon. It
    /// is 0 where no more than rounding is left of the gap.
    Growth(Regime),
}

/// Its column among the outcomes.
impl From<Approach> for usize {
    fn from(approach: Approach) -> Self {
        match approach {
            Approach::Steps(regime) => regime as usize,
            Approach::Growth(regime) => Regime::ALL.len() + regime as usize,
        }
    }
}

pub(crate) struct TwinModels<'a> {
    pub(crate) model: LoneModel<'a>,
    pub(crate) twins: Twins,
}

impl System for TwinModels<'_> {
    fn interface(&self) -> Interface<'_> {
        self.model.interface()
    }

    fn scenarios(&self) -> &Scenarios {
        self.model.scenarios()
    }

    /// Twins that settle cost less.
    fn cost(&self) -> u64 {
        let steps = 2 * u64::from(self.twins.past()) + 4 * u64::from(self.scenarios().horizon());
        run_cost(self.model.model, steps, 0)
    }

    fn can_diverge(&self) -> bool {
        self.model.can_diverge()
    }

    fn rounding(&self, float: Float) -> Rounding {
        self.model.rounding(float)
    }

    fn run(&self, batch: Batch<'_>, indices: &[u64]) -> Result<Outcomes, Stopped> {
        let (networks, twins) = (&self.model.networks, &self.twins);
        let (instructions, stop) = (batch.machine.instructions, batch.machine.stop);
        match batch.float {
            Float::F32 => {
                instructions.run(Settling { network: networks.get::<f32>(), twins, indices, stop })
            }
            Float::F64 => {
                instructions.run(Settling { network: networks.get::<f64>(), twins, indices, stop })
            }
        }
    }
}

struct Settling<'a, R> {
    network: &'a Network<R>,
    twins: &'a Twins,
    indices: &'a [u64],
    stop: Stop<'a>,
}

type Pair<'a, R, S, const TILE: usize> = [Stepper<'a, R, S, TILE>; 2];

impl<R: Approximation> Vectorised for Settling<'_, R> {
    type Output = Result<Outcomes, Stopped>;

    #[inline(always)]
    fn run<S: Simd, const TILE: usize>(self, simd: S) -> Self::Output {
        let pair = || [(); 2].map(|()| Stepper::<R, S, TILE>::new(simd, self.network));
        let (mut aged, mut twins, mut earlier) = (pair(), pair(), pair());
        let mut feed = Feed::new(simd, self.network.inputs, self.network.block);
        let mut outcomes = Outcomes::new(2 * Regime::ALL.len());
        for indices in self.indices.chunks(Pack::<R, S, TILE>::LANES) {
            for (twin, past) in aged.iter_mut().zip(self.twins.pasts()) {
                twin.start(past.starts(indices));
                feed.start(past, indices);
                for steps in blocks(0..past.horizon(), self.network.block) {
                    self.stop.check()?;
                    twin.run(feed.advance(steps.len()), steps.len());
                }
            }
            for regime in Regime::ALL {
                copy_states(&mut twins, &aged);
                let settled = self.settle(regime, indices, &mut feed, &mut twins, &mut earlier)?;
                for (steps, growth) in settled {
                    outcomes.columns[usize::from(Approach::Steps(regime))]
                        .values
                        .push(steps.into());
                    outcomes.columns[usize::from(Approach::Growth(regime))].values.push(growth);
                }
            }
        }
        Ok(outcomes)
    }
}

impl<'a, R: Approximation> Settling<'a, R> {
    /// Runs `twins` through the input that they share, for each lane's steps and growth. `earlier`
    /// is scratch space.
    #[inline(always)]
    fn settle<S: Simd, const TILE: usize>(
        &self,
        regime: Regime,
        indices: &[u64],
        feed: &mut Feed<'a, u64, R, S, TILE>,
        twins: &mut Pair<'a, R, S, TILE>,
        earlier: &mut Pair<'a, R, S, TILE>,
    ) -> Result<Vec<(u32, f64)>, Stopped> {
        let shared = self.twins.shared(regime);
        feed.start(shared, indices);
        let mut settled = vec![0; indices.len()];
        // The widest gaps between the states, in the last quarter and in the one before it.
        let (mut before, mut last) = (vec![0.0; indices.len()], vec![0.0; indices.len()]);
        let last_quarter = shared.horizon() - shared.horizon().div_ceil(4);
        let mut done = 0;
        while done < shared.horizon() {
            // The odd steps come first, so that whole rounds remain.
            let round = done..done + 1 + (shared.horizon() - done - 1) % ROUND;
            if done <= last_quarter && (done >= shared.horizon() / 2 || round.end > last_quarter) {
                widen(&mut before, twins, 0.0);
            }
            copy_states(earlier, twins);
            for steps in blocks(round.clone(), self.network.block) {
                self.stop.check()?;
                self.observe(steps.start, feed.advance(steps.len()), twins, &mut settled);
            }
            done = round.end;

            let repeats = |lane| {
                let returned = |at: usize| twins[at].agrees_with(&earlier[at], lane);
                regime == Regime::Held && done - round.start == ROUND && returned(0) && returned(1)
            };
            let merged = |lane| self.network.is_bounded && twins[0].agrees_with(&twins[1], lane);
            if (0..indices.len()).all(|lane| merged(lane) || repeats(lane)) {
                for (lane, settled) in settled.iter_mut().enumerate() {
                    if *settled > round.start && repeats(lane) {
                        *settled += shared.horizon() - done;
                    }
                }
                // Every later look at the states would see these.
                if done <= last_quarter {
                    widen(&mut before, twins, 0.0);
                }
                widen(&mut last, twins, ROUNDING);
                break;
            }
            if done > last_quarter {
                widen(&mut last, twins, ROUNDING);
            }
        }
        // `max` turns the NaN of two gaps of 0 into 0.
        let growth = last.iter().zip(before).map(|(last, before)| (last / before).max(0.0));
        Ok(settled.into_iter().zip(growth).collect())
    }

    /// Runs a block that begins at step `start`.
    #[inline(always)]
    fn observe<S: Simd, const TILE: usize>(
        &self,
        start: u32,
        u: &[Pack<R, S, TILE>],
        [first, second]: &mut Pair<'a, R, S, TILE>,
        settled: &mut [u32],
    ) {
        let (width, limit) =
            (self.network.outputs, self.twins.tolerance() * self.twins.tolerance());
        let rows = first.run(u, 0).chunks(width).zip(second.run(u, 0).chunks(width));
        for (step, (y, other)) in (start..).zip(rows) {
            let mut square = u[0].constant(0.0);
            for (&y, &other) in y.iter().zip(other) {
                square = (y - other).mul_add(y - other, square);
            }
            for (settled, &square) in settled.iter_mut().zip(square.lanes()) {
                *settled = if square.into() <= limit { *settled } else { step + 1 };
            }
        }
    }
}

/// Raises each lane's gap to the distance between its twins' states. Entries that agree to the share
/// `floor` of their size count as equal.
#[inline(never)]
fn widen<R: Approximation, S: Simd, const TILE: usize>(
    gaps: &mut [f64],
    [first, second]: &Pair<'_, R, S, TILE>,
    floor: f64,
) {
    for (lane, gap) in gaps.iter_mut().enumerate() {
        let entries = first.state(lane).zip(second.state(lane));
        let apart = entries.filter(|(one, other)| (one - other).abs() > floor * (1.0 + one.abs()));
        let squares: f64 = apart.map(|(one, other)| (one - other) * (one - other)).sum();
        *gap = gap.max(squares.sqrt());
    }
}

fn copy_states<'a, R: Approximation, S: Simd, const TILE: usize>(
    targets: &mut Pair<'a, R, S, TILE>,
    sources: &Pair<'a, R, S, TILE>,
) {
    targets.iter_mut().zip(sources).for_each(|(target, source)| target.copy_state(source));
}
