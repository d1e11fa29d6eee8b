//! A reference that follows a pack of scenarios through the same inputs.

use pulp::Simd;

use super::activation::Approximation;
use super::dispatch::outlined;
use super::network::Network;
use super::outcomes::Outcomes;
use super::pack::Pack;
use super::predictor::Predictor;
use super::stop::{Stop, Stopped};
use crate::model::Model;
use crate::plant::{Link, Matched, Plant, Shadow};
use crate::scenario::Starts;

/// The reference of every lane.
pub(super) enum Follower<'a, R: Approximation, S: Simd, const TILE: usize> {
    Plant {
        plant: &'a dyn Plant,
        model: &'a Model,
        shadows: Vec<Shadow<'a>>,
    },
    Model {
        matched: &'a Matched<'a>,
        predictor: Box<Predictor<'a, R, S, TILE>>,
        u: Vec<Pack<R, S, TILE>>,
    },
}

impl<'a, R: Approximation, S: Simd, const TILE: usize> Follower<'a, R, S, TILE> {
    pub(super) fn plant(plant: &'a dyn Plant, model: &'a Model) -> Self {
        Self::Plant { plant, model, shadows: Vec::new() }
    }

    pub(super) fn model(
        simd: S,
        matched: &'a Matched<'a>,
        network: &'a Network<R>,
        horizon: u32,
        stop: Stop<'a>,
    ) -> Self {
        let predictor = Box::new(Predictor::new(simd, network, horizon, stop));
        Self::Model { matched, predictor, u: vec![Pack::zero(simd); network.inputs] }
    }
}

pub(super) struct Comparison<'a, R: Approximation, S: Simd, const TILE: usize> {
    follower: Follower<'a, R, S, TILE>,
    burn_in: u32,
    /// The reference's outputs, in the order and the units of the model's.
    outputs: Vec<Pack<R, S, TILE>>,
    /// The squared peaks of those, and of the model's error.
    squares: [Pack<R, S, TILE>; 2],
}

impl<'a, R: Approximation, S: Simd, const TILE: usize> Comparison<'a, R, S, TILE> {
    pub(super) fn new(
        simd: S,
        follower: Follower<'a, R, S, TILE>,
        outputs: usize,
        burn_in: u32,
    ) -> Self {
        let zero = Pack::zero(simd);
        Self { follower, burn_in, outputs: vec![zero; outputs], squares: [zero; 2] }
    }

    /// Begins a scenario in each of the first `lanes` lanes.
    pub(super) fn start(&mut self, lanes: usize) {
        self.squares = [self.squares[0].constant(0.0); 2];
        match &mut self.follower {
            Follower::Plant { plant, model, shadows } => {
                *shadows = (0..lanes).map(|_| Shadow::new(*plant, model)).collect();
            }
            Follower::Model { predictor, .. } => predictor.start(Starts::EXACT),
        }
    }

    /// Follows the model through a step with the inputs `u` and, if they count, the outputs `y`.
    pub(super) fn follow(
        &mut self,
        step: u32,
        u: &[Pack<R, S, TILE>],
        y: Option<&[Pack<R, S, TILE>]>,
    ) -> Result<(), Stopped> {
        outlined!(u[0].simd(), {
            let y = y.filter(|_| step >= self.burn_in);
            match &mut self.follower {
                Follower::Plant { shadows, .. } => step_plants(shadows, u, &mut self.outputs),
                Follower::Model { matched, predictor, u: own } => {
                    carry(&matched.inputs, u, own);
                    if let Some(given) = predictor.step(own, y.is_some())? {
                        carry(&matched.outputs, given, &mut self.outputs);
                    }
                }
            }
            let Some(y) = y else { return Ok(()) };
            let mut squares = [u[0].constant(0.0); 2];
            for (&y, &other) in y.iter().zip(&self.outputs) {
                squares = [squares[0] + other * other, squares[1] + (y - other) * (y - other)];
            }
            for (peak, square) in self.squares.iter_mut().zip(squares) {
                *peak = peak.max(square.nan_as_infinity());
            }
            Ok(())
        })
    }

    /// Appends the first `lanes` lanes.
    pub(super) fn report(&self, lanes: usize, outcomes: &mut Outcomes) {
        let peaks =
            |lane: usize| self.squares.each_ref().map(|pack| f64::sqrt(pack.lanes()[lane].into()));
        outcomes.comparisons.extend((0..lanes).map(peaks));
    }
}

#[inline(never)]
fn step_plants<R: Approximation, S: Simd, const TILE: usize>(
    shadows: &mut [Shadow<'_>],
    u: &[Pack<R, S, TILE>],
    outputs: &mut [Pack<R, S, TILE>],
) {
    for (lane, shadow) in shadows.iter_mut().enumerate() {
        let measured = shadow.step(u.iter().map(|pack| pack.lanes()[lane].into()));
        for (pack, &value) in outputs.iter_mut().zip(measured) {
            pack.lanes_mut()[lane] = R::narrow(value);
        }
    }
}

/// Takes values to another model's channels. In `f64`, since an offset may cancel most of a value.
#[inline(always)]
fn carry<R: Approximation, S: Simd, const TILE: usize>(
    links: &[Link],
    sources: &[Pack<R, S, TILE>],
    targets: &mut [Pack<R, S, TILE>],
) {
    for (link, target) in links.iter().zip(targets) {
        for (target, &source) in target.lanes_mut().iter_mut().zip(sources[link.from].lanes()) {
            *target = R::narrow(link.carry(source.into()));
        }
    }
}
