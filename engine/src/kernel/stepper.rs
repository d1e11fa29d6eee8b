//! A network run as a stream, for a pack of scenarios: the one body that every precision and
//! instruction set runs.

use std::ops::Range;

use pulp::Simd;

use super::activation::{Approximation, activate};
use super::cell::Layer;
use super::dispatch::outlined;
use super::network::Network;
use super::overflow::Overflow;
use super::pack::Pack;
use crate::scenario::{Draws, Starts};

pub(super) struct Stepper<'a, R: Approximation, S: Simd, const TILE: usize> {
    network: &'a Network<R>,
    simd: S,
    /// The inputs, the front's values, each layer's `xi`, and the head's values: whatever a layer
    /// reads is one contiguous slice.
    signals: Vec<Pack<R, S, TILE>>,
    /// Where every layer's `xi` lies among the signals.
    xi: Range<usize>,
    /// Every layer's `x`.
    x: Vec<Pack<R, S, TILE>>,
    scratch: Vec<Pack<R, S, TILE>>,
    outputs: Vec<Pack<R, S, TILE>>,
    overflow: Overflow<R, S, TILE>,
}

impl<'a, R: Approximation, S: Simd, const TILE: usize> Stepper<'a, R, S, TILE> {
    pub(super) fn new(simd: S, network: &'a Network<R>) -> Self {
        let zeros = |count| vec![Pack::zero(simd); count];
        let cells = network.layers.iter().map(|layer| layer.cells);
        let first = network.inputs + network.front.size();
        let xi = first..first + cells.clone().sum::<usize>();
        Self {
            network,
            simd,
            signals: zeros(xi.end + network.head.size()),
            xi,
            x: zeros(network.layers.iter().map(|layer| layer.memories).sum()),
            scratch: zeros(Layer::<R>::SCRATCH * cells.max().unwrap_or(0)),
            outputs: zeros(network.outputs),
            overflow: Overflow::none(simd),
        }
    }

    /// Puts each lane in its initial state.
    pub(super) fn start(&mut self, mut starts: Starts<impl Draws>) {
        outlined!(self.simd, {
            let (mut x, mut xi) = (self.x.iter_mut(), self.signals[self.xi.clone()].iter_mut());
            let mut centers = self.network.start.iter();
            for layer in &self.network.layers {
                let packs = x.by_ref().take(layer.memories).chain(xi.by_ref().take(layer.cells));
                for (pack, &center) in packs.zip(&mut centers) {
                    starts.fill(center, pack.lanes_mut());
                }
            }
            self.overflow = Overflow::none(self.simd);
        });
    }

    /// Takes on the state of `other`, which runs the same network.
    pub(super) fn copy_state(&mut self, other: &Self) {
        self.signals[self.xi.clone()].copy_from_slice(&other.signals[self.xi.clone()]);
        self.x.copy_from_slice(&other.x);
        self.overflow = other.overflow;
    }

    /// Whether one lane has the same state here as in `other`.
    pub(super) fn agrees_with(&self, other: &Self, lane: usize) -> bool {
        self.state(lane).eq(other.state(lane))
    }

    fn state(&self, lane: usize) -> impl Iterator<Item = f64> {
        let packs = self.x.iter().chain(&self.signals[self.xi.clone()]);
        packs.map(move |pack| pack.lanes()[lane].into())
    }

    /// Applies the input `u(k)` and returns the output `y(k)`, which is NaN from an overflow on.
    #[inline(always)]
    pub(super) fn step(&mut self, u: &[Pack<R, S, TILE>]) -> &[Pack<R, S, TILE>] {
        if self.network.strictly_proper {
            self.read();
            self.pass(u);
        } else {
            self.pass(u);
            self.read();
        }
        &self.outputs
    }

    /// Like [`step`](Self::step), when the output is not wanted.
    #[inline(always)]
    pub(super) fn pass(&mut self, u: &[Pack<R, S, TILE>]) {
        outlined!(self.simd, {
            let Self { network, signals, scratch, overflow, .. } = self;
            for (signal, &u) in signals.iter_mut().zip(u) {
                *signal = u;
            }
            network.front.apply(signals, network.inputs, overflow);
            let (mut end, mut x) = (self.xi.start, &mut self.x[..]);
            if !network.is_bounded {
                for &input in &signals[end - network.layers[0].inputs..end] {
                    overflow.check_operand(input);
                }
            }
            for layer in &network.layers {
                let (own, others) = x.split_at_mut(layer.memories);
                let operands = &mut signals[end - layer.inputs..end + layer.cells];
                layer.advance(operands, own, scratch, overflow);
                (end, x) = (end + layer.cells, others);
            }
        });
    }

    #[inline(always)]
    fn read(&mut self) {
        outlined!(self.simd, {
            let Self { network, signals, outputs, overflow, .. } = self;
            network.head.apply(signals, self.xi.end, overflow);
            if let Some(skip) = &network.skip {
                skip.apply(&signals[..network.inputs], outputs);
            }
            let given = &signals[signals.len() - outputs.len()..];
            for (y, &given) in outputs.iter_mut().zip(given) {
                let mut sum = given;
                if network.skip.is_some() {
                    sum = sum + *y;
                    overflow.check(sum);
                }
                *y = overflow.mark(activate(network.output_activation, sum));
            }
        });
    }
}
