//! A closed loop on the kernel. Feedback makes its networks take one step at a time.

use std::ops::Range;

use pulp::Simd;

use super::definition::ClosedLoop;
use super::description::Network;
use super::machine::{Inputs, Machine, Runs};
use super::program::Pace;
use crate::kernel::{Block, Float, Networks, Number, Outcomes, Pack, Predictor, Rows};
use crate::kernel::{Stop, Stopped, outlined};
use crate::model::Interface;
use crate::rounding::Rounding;
use crate::scenario::{Origin, Scenarios};
use crate::system::interface::{Batch, PackStepper, Stepping, System, watch};
use crate::system::model::run_cost;

/// What an instruction costs, in multiply-adds.
const INSTRUCTION: u64 = 4;
/// What a step of a block from outside the kernel is taken to cost.
const EXTERNAL: u64 = 3000;
/// The scenarios of one task, if a function is called for each pack of them at every step.
const CALLED_TOGETHER: usize = 128;
/// The monitors are given about this many packs at a time, which stay in the first-level cache.
const BLOCK_PACKS: usize = 96;

pub(crate) struct LoopRunner<'a> {
    closed_loop: &'a ClosedLoop,
    scenarios: Scenarios,
    networks: Vec<Networks<'a>>,
    substeps: u32,
}

impl<'a> LoopRunner<'a> {
    /// Runs `closed_loop` with so many `substeps`, whatever its file says.
    pub(crate) fn new(closed_loop: &'a ClosedLoop, scenarios: Scenarios, substeps: u32) -> Self {
        // Nothing says beforehand how large the loop will make a network's inputs.
        let initial = scenarios.excitation().initial;
        let weights = |network: &'a Network| Networks::new(&network.model, f64::INFINITY, initial);
        let networks = closed_loop.networks().iter().map(weights).collect();
        Self { closed_loop, scenarios, networks, substeps }
    }
}

impl System for LoopRunner<'_> {
    fn interface(&self) -> Interface<'_> {
        self.closed_loop.interface()
    }

    fn scenarios(&self) -> &Scenarios {
        &self.scenarios
    }

    fn cost(&self) -> u64 {
        let (program, horizon) = (&self.closed_loop.program, self.scenarios.horizon());
        let count = |pace| program.list(pace).len() as u64;
        let channels = program.channels.iter().flatten().count() as u64;
        let step = channels + count(Pace::Step) + u64::from(self.substeps) * count(Pace::Substep);
        let of_network = |it: &Network| run_cost(&it.model, horizon.div_ceil(it.every).into(), 0);
        let networks = self.closed_loop.networks().iter().map(of_network);
        let externals = self.closed_loop.externals().iter();
        let externals = externals.map(|it| EXTERNAL * u64::from(horizon.div_ceil(it.every)));
        networks.chain(externals).fold(INSTRUCTION * step * u64::from(horizon), u64::saturating_add)
    }

    fn call_size(&self) -> Option<usize> {
        self.closed_loop.has_function().then_some(CALLED_TOGETHER)
    }

    fn can_diverge(&self) -> bool {
        true
    }

    fn rounding(&self, float: Float) -> Rounding {
        let mut worst = Rounding::default();
        for Network { model, .. } in self.closed_loop.networks() {
            let inputs = vec![[-1.0, 1.0]; model.inputs.len()];
            let own =
                Rounding::of(model, &inputs, self.scenarios.excitation().initial, float.unit());
            let scale = model.outputs.iter().map(|output| output.scale).fold(0.0, f64::max);
            worst.error = worst.error.max(scale * own.error);
            worst.share = worst.share.max(own.share);
        }
        worst
    }

    fn run(&self, batch: Batch<'_>, indices: &[u64]) -> Result<Outcomes, Stopped> {
        watch(self, batch, indices)
    }
}

impl Stepping for LoopRunner<'_> {
    fn stepper<'s, R: Number, S: Simd, const TILE: usize, O: Origin>(
        &'s self,
        simd: S,
        _: &[O],
        first: u32,
        stop: Stop<'s>,
    ) -> Result<impl PackStepper<Pack<R, S, TILE>, O>, Stopped> {
        let ClosedLoop { description, program, .. } = self.closed_loop;
        let zero = Pack::zero(simd);
        let mut machine = Machine::new(simd, zero, description, program, self.substeps);
        let horizon = self.scenarios.horizon();
        let predictor = |it: &'s Networks<'_>| Predictor::new(simd, it.get::<R>(), horizon, stop);
        machine.networks = self.networks.iter().map(predictor).collect();
        let length = (BLOCK_PACKS / program.channels.iter().flatten().count()).max(1);
        let rows = program.channels.each_ref().map(|channels| vec![zero; length * channels.len()]);
        let inputs = None;
        Ok(LoopStepper { simd, runner: self, machine, inputs, rows, length, first, stop })
    }
}

struct LoopStepper<'a, R: Number, S: Simd, const TILE: usize, O: Origin> {
    simd: S,
    runner: &'a LoopRunner<'a>,
    machine: Machine<'a, Pack<R, S, TILE>, S, Predictor<'a, R, S, TILE>>,
    inputs: Option<Inputs<'a, O::Draws>>,
    /// The interface's inputs, and its outputs, over a block of steps.
    rows: [Vec<Pack<R, S, TILE>>; 2],
    /// The most steps in a block.
    length: usize,
    first: u32,
    stop: Stop<'a>,
}

impl<R: Number, S: Simd, const TILE: usize, O: Origin> PackStepper<Pack<R, S, TILE>, O>
    for LoopStepper<'_, R, S, TILE, O>
{
    fn block_length(&self) -> usize {
        self.length
    }

    fn start(&mut self, origins: &[O]) {
        let LoopRunner { closed_loop, scenarios, .. } = self.runner;
        self.inputs = Some(Inputs::start(&mut self.machine, scenarios, origins));
        for (predictor, network) in self.machine.networks.iter_mut().zip(closed_loop.networks()) {
            predictor.start(scenarios.starts_of(&network.name, origins));
        }
    }

    fn advance(&mut self, steps: Range<u32>) -> Result<Block<'_, Pack<R, S, TILE>>, Stopped> {
        let Self { simd, runner, machine, inputs, rows, stop, .. } = self;
        let inputs = inputs.as_mut().expect("scenarios start before they advance");
        let (channels, taken) = (&runner.closed_loop.program.channels, steps.clone());
        outlined!(*simd, {
            for (row, step) in taken.enumerate() {
                stop.check()?;
                if step > 0 {
                    machine.advance(step - 1)?;
                }
                inputs.feed(machine);
                machine.compute(step)?;
                for (rows, channels) in rows.iter_mut().zip(channels) {
                    for (value, &register) in rows[row * channels.len()..].iter_mut().zip(channels)
                    {
                        *value = machine.value(register);
                    }
                }
            }
            Ok::<_, Stopped>(())
        })?;
        let [inputs, outputs] = [0, 1].map(|side| {
            let width = channels[side].len();
            Rows { first: steps.start, width, packs: &self.rows[side][..steps.len() * width] }
        });
        Ok(Block { inputs, outputs: outputs.since(self.first.min(steps.end)), reference: None })
    }
}

impl<R: Number, S: Simd, const TILE: usize> Runs<Pack<R, S, TILE>> for Predictor<'_, R, S, TILE> {
    fn step<'r>(
        &'r mut self,
        inputs: &'r [Pack<R, S, TILE>],
    ) -> Result<&'r [Pack<R, S, TILE>], Stopped> {
        self.run(inputs, 0)
    }

    fn peek(&mut self) -> Result<&[Pack<R, S, TILE>], Stopped> {
        self.read_out()
    }

    fn pass(&mut self, inputs: &[Pack<R, S, TILE>]) -> Result<(), Stopped> {
        self.run(inputs, 1).map(drop)
    }
}
