//! A network run as a stream, for a pack of scenarios: the one body that every precision and
//! instruction set runs.
//!
//! Steps come in blocks, and each layer runs a whole block before the next one does. A block's
//! signals are rows of packs, one for each step.

use pulp::Simd;

use super::activation::{Approximation, activate_all};
use super::cell::Memory;
use super::dispatch::outlined;
use super::network::Network;
use super::overflow::Overflow;
use super::pack::Pack;
use crate::model::Activation;
use crate::scenario::{Draws, Starts};

pub(crate) struct Stepper<'a, R: Approximation, S: Simd, const TILE: usize> {
    network: &'a Network<R>,
    front: Vec<Vec<Pack<R, S, TILE>>>,
    layers: Vec<Memory<R, S, TILE>>,
    head: Vec<Vec<Pack<R, S, TILE>>>,
    outputs: Vec<Pack<R, S, TILE>>,
    overflow: Overflow<R, S, TILE>,
}

impl<'a, R: Approximation, S: Simd, const TILE: usize> Stepper<'a, R, S, TILE> {
    pub(crate) fn new(simd: S, network: &'a Network<R>) -> Self {
        let steps = network.block;
        Self {
            network,
            front: network.front.room(simd, steps),
            layers: network.layers.iter().map(|layer| layer.memory(simd, steps)).collect(),
            head: network.head.room(simd, steps),
            outputs: vec![Pack::zero(simd); steps * network.outputs],
            overflow: Overflow::new(simd, steps, !network.is_bounded),
        }
    }

    /// Puts each lane in its initial state.
    pub(crate) fn start(&mut self, mut starts: Starts<impl Draws>) {
        self.overflow.clear();
        outlined!(self.outputs[0].simd(), {
            let packs = self.layers.iter_mut().flat_map(Memory::state_mut).flatten();
            for (pack, &center) in packs.zip(&self.network.start) {
                starts.fill(center, pack.lanes_mut());
            }
        });
    }

    /// Takes on the state of `other`, which runs the same network.
    pub(crate) fn copy_state(&mut self, other: &Self) {
        let own = self.layers.iter_mut().flat_map(Memory::state_mut);
        for (own, other) in own.zip(other.layers.iter().flat_map(Memory::state)) {
            own.copy_from_slice(other);
        }
        self.overflow.copy_from(&other.overflow);
    }

    /// Whether one lane has the same state here as in `other`.
    pub(crate) fn agrees_with(&self, other: &Self, lane: usize) -> bool {
        self.state(lane).eq(other.state(lane))
    }

    pub(crate) fn state(&self, lane: usize) -> impl Iterator<Item = f64> {
        let packs = self.layers.iter().flat_map(Memory::state).flatten();
        packs.map(move |pack| pack.lanes()[lane].into())
    }

    /// The outputs that a strictly proper network will give at its next step, whatever its inputs.
    pub(crate) fn read_out(&mut self) -> &[Pack<R, S, TILE>] {
        let Self { network, layers, head, outputs, overflow, .. } = self;
        let [_, xi] = layers.last().expect("only a network with a state can wait").state();
        let outputs = &mut outputs[..network.outputs];
        outlined!(xi[0].simd(), {
            outputs.copy_from_slice(network.head.apply(xi, 0, head, overflow));
            activate_all(network.output_activation, outputs);
            overflow.spoil([0, 1], outputs, network.outputs);
            &*outputs
        })
    }

    /// Applies a block of inputs `u`, and returns the outputs from its step `first` on, if it has
    /// that many. They are NaN from an overflow on.
    pub(crate) fn run<'r>(
        &'r mut self,
        u: &'r [Pack<R, S, TILE>],
        first: usize,
    ) -> &'r [Pack<R, S, TILE>] {
        let Self { network, front, layers, head, outputs, overflow } = self;
        let (steps, width) = (u.len() / network.inputs, network.outputs);
        let first = first.min(steps);
        let outputs = &mut outputs[..(steps - first) * width];
        outlined!(u[0].simd(), {
            // A strictly proper model's `y(k)` is read before `u(k)` is applied.
            let lag = usize::from(network.strictly_proper);
            let mut signal = network.front.apply(u, 0, front, overflow);
            overflow.check_operands(0, signal, signal.len() / steps);
            // Without recurrent layers, the head reads the inputs.
            let mut read = &u[first * network.inputs..];
            for (layer, memory) in network.layers.iter().zip(layers) {
                layer.run(signal, memory);
                signal = memory.after();
                overflow.check_operands(lag, signal, memory.cells());
                let trace = if network.strictly_proper { memory.before() } else { signal };
                read = &trace[first * memory.cells()..];
            }

            if first < steps {
                let given = network.head.apply(read, first, head, overflow);
                let is_plain =
                    network.skip.is_none() && network.output_activation == Activation::Linear;
                if is_plain && network.is_bounded {
                    return given;
                }
                if let Some(skip) = &network.skip {
                    let rows = u.chunks(network.inputs).skip(first);
                    for (u, y) in rows.zip(outputs.chunks_mut(width)) {
                        skip.apply([u], y);
                    }
                    for (y, &given) in outputs.iter_mut().zip(given) {
                        *y = given + *y;
                    }
                    overflow.check(first, outputs, width);
                } else {
                    outputs.copy_from_slice(given);
                }
                activate_all(network.output_activation, outputs);
            }
            overflow.spoil([first, steps], outputs, width);
            &*outputs
        })
    }
}
