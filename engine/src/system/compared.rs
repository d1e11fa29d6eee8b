//! A system beside its reference, which follows it through the same inputs.

use std::ops::Range;

use pulp::Simd;

use super::function::{FunctionOutputs, FunctionRunner};
use super::interface::{Batch, PackStepper, Stepping, System, watch};
use super::model::run_cost;
use crate::kernel::{Block, Float, Networks, Number, Outcomes, Pack, Predictor, Rows};
use crate::kernel::{Stop, Stopped, outlined};
use crate::model::{Interface, Model};
use crate::plant::{Link, Matched, Pairing, Partner, Plant, RunningPlant};
use crate::rounding::Rounding;
use crate::scenario::{Origin, Scenarios, Starts};

/// A step of a plant, in multiply-adds.
const PLANT: u64 = 3000;

pub(super) struct Compared<'a, T> {
    subject: T,
    reference: Follower<'a>,
    /// The first step at which the reference has outputs.
    first: u32,
}

enum Follower<'a> {
    /// With the model whose units it is measured in.
    Plant(&'a dyn Plant, &'a Model),
    Model(Matched<'a>, Box<Networks<'a>>),
    Function(Box<FunctionRunner<'a>>),
}

impl<'a, T: Stepping> Compared<'a, T> {
    /// `subject` must be the model of `pairing`.
    pub(super) fn paired(subject: T, pairing: Pairing<'a>) -> Self {
        let first = pairing.burn_in();
        let reference = match pairing.partner {
            Partner::Plant(plant) => Follower::Plant(plant, pairing.model),
            Partner::Model(matched) => {
                let networks = Networks::new(matched.model, matched.input_bound, 0.0);
                Follower::Model(matched, Box::new(networks))
            }
        };
        Self { subject, reference, first }
    }

    pub(super) fn with_function(subject: T, function: FunctionRunner<'a>) -> Self {
        let first = subject.scenarios().burn_in();
        Self { subject, reference: Follower::Function(Box::new(function)), first }
    }
}

impl<T: Stepping> System for Compared<'_, T> {
    fn interface(&self) -> Interface<'_> {
        self.subject.interface()
    }

    fn scenarios(&self) -> &Scenarios {
        self.subject.scenarios()
    }

    fn cost(&self) -> u64 {
        let horizon = u64::from(self.scenarios().horizon());
        self.subject.cost().saturating_add(match &self.reference {
            Follower::Plant(..) => PLANT * horizon,
            Follower::Model(matched, _) => run_cost(matched.model, horizon, self.first),
            Follower::Function(function) => function.cost(),
        })
    }

    fn can_diverge(&self) -> bool {
        self.subject.can_diverge()
            || matches!(&self.reference, Follower::Model(other, _) if other.model.can_diverge())
    }

    fn rounding(&self, float: Float) -> Rounding {
        let own = self.subject.rounding(float);
        let Follower::Model(other, _) = &self.reference else { return own };
        let inputs = self.scenarios().input_box();
        let carried = other.inputs.iter().map(|link| inputs[link.from].map(|end| link.carry(end)));
        let other = Rounding::of(other.model, &carried.collect::<Vec<_>>(), 0.0, float.unit());
        Rounding { share: own.share.max(other.share), ..own }
    }

    fn call_size(&self) -> Option<usize> {
        match &self.reference {
            Follower::Function(function) => function.call_size(),
            _ => self.subject.call_size(),
        }
    }

    fn run(&self, batch: Batch<'_>, indices: &[u64]) -> Result<Outcomes, Stopped> {
        watch(self, batch, indices)
    }
}

impl<T: Stepping> Stepping for Compared<'_, T> {
    fn stepper<'s, R: Number, S: Simd, const TILE: usize, O: Origin>(
        &'s self,
        simd: S,
        origins: &[O],
        first: u32,
        stop: Stop<'s>,
    ) -> Result<impl PackStepper<Pack<R, S, TILE>, O>, Stopped> {
        let subject = self.subject.stepper::<R, S, TILE, O>(simd, origins, first, stop)?;
        let lanes = match &self.reference {
            &Follower::Plant(plant, model) => Lanes::Plants { plant, model, running: Vec::new() },
            Follower::Model(matched, networks) => {
                let horizon = self.scenarios().horizon();
                let predictor = Box::new(Predictor::new(simd, networks.get(), horizon, stop));
                Lanes::Model { matched, predictor, inputs: Vec::new() }
            }
            Follower::Function(function) => {
                Lanes::Function(Box::new(function.outputs(simd, origins, self.first)?))
            }
        };
        let reference = FollowerStepper { lanes, first: self.first, outputs: Vec::new() };
        Ok(ComparedStepper { subject, reference })
    }
}

struct ComparedStepper<'a, T, R: Number, S: Simd, const TILE: usize> {
    subject: T,
    reference: FollowerStepper<'a, R, S, TILE>,
}

impl<T, R: Number, S: Simd, const TILE: usize, O> PackStepper<Pack<R, S, TILE>, O>
    for ComparedStepper<'_, T, R, S, TILE>
where
    T: PackStepper<Pack<R, S, TILE>, O>,
{
    fn block_length(&self) -> usize {
        self.subject.block_length()
    }

    fn start(&mut self, origins: &[O]) {
        self.subject.start(origins);
        self.reference.start(origins.len());
    }

    fn advance(&mut self, steps: Range<u32>) -> Result<Block<'_, Pack<R, S, TILE>>, Stopped> {
        let block = self.subject.advance(steps.clone())?;
        let reference = self.reference.follow(steps, block.inputs, block.outputs.width)?;
        Ok(Block { reference: Some(reference), ..block })
    }
}

/// The reference of every lane.
struct FollowerStepper<'a, R: Number, S: Simd, const TILE: usize> {
    lanes: Lanes<'a, R, S, TILE>,
    first: u32,
    /// A row for each step of a block.
    outputs: Vec<Pack<R, S, TILE>>,
}

enum Lanes<'a, R: Number, S: Simd, const TILE: usize> {
    Plants {
        plant: &'a dyn Plant,
        model: &'a Model,
        running: Vec<RunningPlant<'a>>,
    },
    Model {
        matched: &'a Matched<'a>,
        predictor: Box<Predictor<'a, R, S, TILE>>,
        inputs: Vec<Pack<R, S, TILE>>,
    },
    Function(Box<FunctionOutputs<R, S, TILE>>),
}

impl<R: Number, S: Simd, const TILE: usize> FollowerStepper<'_, R, S, TILE> {
    /// Begins a scenario in each of the first `count` lanes.
    fn start(&mut self, count: usize) {
        match &mut self.lanes {
            Lanes::Plants { plant, model, running } => {
                *running = (0..count).map(|_| RunningPlant::new(*plant, model)).collect();
            }
            Lanes::Model { predictor, .. } => predictor.start(Starts::EXACT),
            Lanes::Function(outputs) => outputs.start(count),
        }
    }

    /// The reference's `width` outputs under the `inputs` of these `steps`.
    fn follow(
        &mut self,
        steps: Range<u32>,
        inputs: Rows<'_, Pack<R, S, TILE>>,
        width: usize,
    ) -> Result<Rows<'_, Pack<R, S, TILE>>, Stopped> {
        let (u, outputs) = (inputs.packs, &mut self.outputs);
        outputs.resize(steps.len() * width, u[0]);
        match &mut self.lanes {
            Lanes::Function(outputs) => return Ok(outputs.advance(steps)),
            Lanes::Plants { running, .. } => {
                for ((_, u), outputs) in inputs.iter().zip(outputs.chunks_mut(width)) {
                    step_plants(running, u, outputs);
                }
            }
            Lanes::Model { matched, predictor, inputs: own } => {
                let skipped = (self.first.saturating_sub(steps.start) as usize).min(steps.len());
                let wanted = &mut outputs[skipped * width..];
                outlined!(u[0].simd(), {
                    own.resize(u.len(), u[0]);
                    carry(&matched.inputs, u, own);
                    carry(&matched.outputs, predictor.run(own, skipped)?, wanted);
                    Ok(())
                })?;
            }
        }
        Ok(Rows { first: steps.start, width, packs: outputs }.since(self.first))
    }
}

#[inline(never)]
fn step_plants<R: Number, S: Simd, const TILE: usize>(
    plants: &mut [RunningPlant<'_>],
    u: &[Pack<R, S, TILE>],
    outputs: &mut [Pack<R, S, TILE>],
) {
    for (lane, plant) in plants.iter_mut().enumerate() {
        let measured = plant.step(u.iter().map(|pack| pack.lanes()[lane].into()));
        for (pack, &value) in outputs.iter_mut().zip(measured) {
            pack.lanes_mut()[lane] = R::narrow(value);
        }
    }
}

/// Takes rows to another model's channels. In `f64`, since an offset may cancel most of a value.
#[inline(always)]
fn carry<R: Number, S: Simd, const TILE: usize>(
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
