//! A reference that follows a pack of scenarios through the same inputs.

use std::ops::Range;
use std::sync::OnceLock;

use pulp::Simd;

use super::activation::Approximation;
use super::dispatch::outlined;
use super::network::Network;
use super::outcomes::Outcomes;
use super::pack::Pack;
use super::predictor::Predictor;
use super::stop::{Stop, Stopped};
use crate::model::Model;
use crate::plant::{Link, Matched, Pairing, Partner, Plant, Shadow};
use crate::scenario::Starts;

/// The reference of every lane.
enum Follower<'a, R: Approximation, S: Simd, const TILE: usize> {
    Plant {
        plant: &'a dyn Plant,
        shadows: Vec<Shadow<'a>>,
    },
    Model {
        matched: &'a Matched<'a>,
        predictor: Box<Predictor<'a, R, S, TILE>>,
        u: Vec<Pack<R, S, TILE>>,
    },
}

pub(super) struct Comparison<'a, R: Approximation, S: Simd, const TILE: usize> {
    model: &'a Model,
    follower: Follower<'a, R, S, TILE>,
    burn_in: u32,
    /// The reference's outputs, in the order and the units of the model's: a row for each step.
    outputs: Vec<Pack<R, S, TILE>>,
    /// The squared peaks of those, and of the model's error.
    squares: [Pack<R, S, TILE>; 2],
}

impl<'a, R: Approximation, S: Simd, const TILE: usize> Comparison<'a, R, S, TILE> {
    /// A second model's weights are kept in `network`.
    pub(super) fn new(
        simd: S,
        pairing: &'a Pairing<'a>,
        network: &'a OnceLock<Network<R>>,
        stop: Stop<'a>,
    ) -> Self {
        let follower = match &pairing.partner {
            Partner::Plant(plant) => Follower::Plant { plant: *plant, shadows: Vec::new() },
            Partner::Model(matched) => {
                let network =
                    network.get_or_init(|| Network::new(matched.model, matched.input_bound, 0.0));
                let predictor = Predictor::new(simd, network, pairing.scenarios.horizon(), stop);
                Follower::Model { matched, predictor: Box::new(predictor), u: Vec::new() }
            }
        };
        let (model, burn_in) = (pairing.model, pairing.burn_in());
        Self { model, follower, burn_in, outputs: Vec::new(), squares: [Pack::zero(simd); 2] }
    }

    /// Begins a scenario in each of the first `lanes` lanes.
    pub(super) fn start(&mut self, lanes: usize) {
        self.squares.iter_mut().for_each(|square| square.lanes_mut().fill(R::narrow(0.0)));
        match &mut self.follower {
            Follower::Plant { plant, shadows } => {
                *shadows = (0..lanes).map(|_| Shadow::new(*plant, self.model)).collect();
            }
            Follower::Model { predictor, .. } => predictor.start(Starts::EXACT),
        }
    }

    /// Follows the model through `steps`, given its inputs `u` and the outputs `y` that count.
    pub(super) fn follow(
        &mut self,
        steps: Range<u32>,
        u: &[Pack<R, S, TILE>],
        y: &[Pack<R, S, TILE>],
    ) -> Result<(), Stopped> {
        let (inputs, width) = (self.model.inputs.len(), self.model.outputs.len());
        let first = (self.burn_in.saturating_sub(steps.start) as usize).min(steps.len());
        outlined!(u[0].simd(), {
            self.outputs.resize(steps.len() * width, u[0]);
            match &mut self.follower {
                Follower::Plant { shadows, .. } => {
                    for (u, outputs) in u.chunks(inputs).zip(self.outputs.chunks_mut(width)) {
                        step_plants(shadows, u, outputs);
                    }
                }
                Follower::Model { matched, predictor, u: own } => {
                    own.resize(u.len(), u[0]);
                    carry(&matched.inputs, u, own);
                    let given = predictor.run(own, first)?;
                    carry(&matched.outputs, given, &mut self.outputs[first * width..]);
                }
            }
            let others = &self.outputs[first * width..];
            for (y, other) in y[y.len() - others.len()..].chunks(width).zip(others.chunks(width)) {
                let mut squares = [u[0].constant(0.0); 2];
                for (&y, &other) in y.iter().zip(other) {
                    squares = [squares[0] + other * other, squares[1] + (y - other) * (y - other)];
                }
                for (peak, square) in self.squares.iter_mut().zip(squares) {
                    *peak = peak.max(square.nan_as_infinity());
                }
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

/// Takes rows to another model's channels. In `f64`, since an offset may cancel most of a value.
#[inline(always)]
fn carry<R: Approximation, S: Simd, const TILE: usize>(
    links: &[Link],
    sources: &[Pack<R, S, TILE>],
    targets: &mut [Pack<R, S, TILE>],
) {
    for (sources, targets) in sources.chunks(links.len()).zip(targets.chunks_mut(links.len())) {
        for (link, target) in links.iter().zip(targets) {
            for (target, &source) in target.lanes_mut().iter_mut().zip(sources[link.from].lanes()) {
                *target = R::narrow(link.carry(source.into()));
            }
        }
    }
}
