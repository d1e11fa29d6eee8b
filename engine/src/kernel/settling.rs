//! The settling times of twins.
//!
//! A pack ends early once the rest of every lane is known exactly: its twins have the same state,
//! or under a held input both have come back to an earlier one. That changes no result.

use pulp::Simd;

use super::activation::Approximation;
use super::dispatch::Vectorised;
use super::feed::Feed;
use super::network::{Network, blocks};
use super::outcomes::Approach;
use super::pack::Pack;
use super::stepper::Stepper;
use super::stop::{Stop, Stopped};
use crate::scenario::{Regime, Twins};

/// The steps between looks at the states. Rounding turns an equilibrium into a short cycle, whose
/// length as a rule divides this.
const ROUND: u32 = 60;
/// Two entries of states that differ by less than this share of their size differ by rounding.
const ROUNDING: f64 = 1e-4;

pub(super) struct Settling<'a, R> {
    pub(super) network: &'a Network<R>,
    pub(super) twins: &'a Twins,
    pub(super) indices: &'a [u64],
    pub(super) stop: Stop<'a>,
}

type Pair<'a, R, S, const TILE: usize> = [Stepper<'a, R, S, TILE>; 2];

impl<R: Approximation> Vectorised for Settling<'_, R> {
    /// For each index, by regime.
    type Output = Result<Vec<[Approach; 2]>, Stopped>;

    #[inline(always)]
    fn run<S: Simd, const TILE: usize>(self, simd: S) -> Self::Output {
        let pair = || [(); 2].map(|()| Stepper::<R, S, TILE>::new(simd, self.network));
        let (mut aged, mut twins, mut earlier) = (pair(), pair(), pair());
        let mut feed = Feed::new(simd, self.network.inputs, self.network.block);
        let mut times = vec![[Approach::default(); 2]; self.indices.len()];
        let lanes = Pack::<R, S, TILE>::LANES;
        for (indices, times) in self.indices.chunks(lanes).zip(times.chunks_mut(lanes)) {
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
                for (times, settled) in times.iter_mut().zip(settled) {
                    times[regime as usize] = settled;
                }
            }
        }
        Ok(times)
    }
}

impl<'a, R: Approximation> Settling<'a, R> {
    /// Runs `twins` through the input that they share. `earlier` is scratch space.
    #[inline(always)]
    fn settle<S: Simd, const TILE: usize>(
        &self,
        regime: Regime,
        indices: &[u64],
        feed: &mut Feed<'a, u64, R, S, TILE>,
        twins: &mut Pair<'a, R, S, TILE>,
        earlier: &mut Pair<'a, R, S, TILE>,
    ) -> Result<Vec<Approach>, Stopped> {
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
        let approach = |lane: usize| Approach {
            steps: settled[lane],
            // `max` turns the NaN of two gaps of 0 into 0.
            growth: (last[lane] / before[lane]).max(0.0),
        };
        Ok((0..indices.len()).map(approach).collect())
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
