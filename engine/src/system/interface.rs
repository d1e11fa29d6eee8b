//! The one way in which every kind of system is run.

use std::marker::PhantomData;
use std::ops::Range;

use pulp::Simd;

use crate::kernel::{Block, Float, Machine, Number, Outcomes, Pack, Stop, Stopped};
use crate::kernel::{Vectorised, blocks};
use crate::model::Interface;
use crate::monitor::Monitor;
use crate::rounding::Rounding;
use crate::scenario::{Origin, Scenarios};

/// Something that scenarios are run through.
pub(crate) trait System: Send + Sync {
    /// Its named channels.
    fn interface(&self) -> Interface<'_>;

    /// What is random.
    fn scenarios(&self) -> &Scenarios;

    /// The cost of one scenario in multiply-adds, roughly.
    fn cost(&self) -> u64;

    /// Whether an overflow is a finding about the system, and not a fault of its scaling.
    fn can_diverge(&self) -> bool;

    /// What its weights say of rounding to `float`.
    fn rounding(&self, float: Float) -> Rounding;

    /// If it calls a function, how many scenarios are worth one call. It is then run in `f64`.
    fn call_size(&self) -> Option<usize> {
        None
    }

    /// The outcome of each of the scenarios with these indices.
    fn run(&self, batch: Batch<'_>, indices: &[u64]) -> Result<Outcomes, Stopped>;
}

/// How some scenarios are to be run.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub(crate) monitors: &'a [Monitor],
    pub(crate) float: Float,
    /// Whether outcomes have steps. `f32` counts them exactly up to 2^24.
    pub(crate) locates: bool,
    pub(crate) machine: Machine<'a>,
}

/// A system whose channels monitors can [`watch`].
pub(crate) trait Stepping: System {
    /// A stepper for the scenarios of `origins`, whose outputs are wanted from the step `first` on.
    fn stepper<'s, R: Number, S: Simd, const TILE: usize, O: Origin>(
        &'s self,
        simd: S,
        origins: &[O],
        first: u32,
        stop: Stop<'s>,
    ) -> Result<impl PackStepper<Pack<R, S, TILE>, O>, Stopped>;
}

/// Takes one pack `P` of scenarios after another through their steps.
pub(crate) trait PackStepper<P, O> {
    /// The most steps that it takes at a time.
    fn block_length(&self) -> usize;

    /// Begins a scenario in a lane for each of the next `origins`.
    fn start(&mut self, origins: &[O]);

    /// Takes the next `steps`.
    fn advance(&mut self, steps: Range<u32>) -> Result<Block<'_, P>, Stopped>;
}

/// Steps `system` through the scenarios of `origins`, and gives what the batch's monitors saw.
pub(crate) fn watch(
    system: &impl Stepping,
    batch: Batch<'_>,
    origins: &[impl Origin],
) -> Result<Outcomes, Stopped> {
    let (instructions, bytes) = (batch.machine.instructions, origins.len() * batch.float.size());
    match batch.float {
        Float::F32 => instructions
            .run_within(bytes, Watch { system, batch, origins, number: PhantomData::<f32> }),
        Float::F64 => instructions
            .run_within(bytes, Watch { system, batch, origins, number: PhantomData::<f64> }),
    }
}

struct Watch<'a, T, O, R> {
    system: &'a T,
    batch: Batch<'a>,
    origins: &'a [O],
    number: PhantomData<R>,
}

impl<T: Stepping, O: Origin, R: Number> Vectorised for Watch<'_, T, O, R> {
    type Output = Result<Outcomes, Stopped>;

    #[inline(always)]
    fn run<S: Simd, const TILE: usize>(self, simd: S) -> Self::Output {
        let Self { system, batch: Batch { monitors, locates, machine, .. }, origins, .. } = self;
        let (horizon, burn_in) = (system.scenarios().horizon(), system.scenarios().burn_in());
        let first = monitors.iter().map(|it| it.first_step(burn_in)).fold(burn_in, u32::min);
        let mut stepper = system.stepper::<R, S, TILE, O>(simd, origins, first, machine.stop)?;
        let mut watchers: Vec<_> =
            monitors.iter().map(|it| it.watcher::<R, S, TILE>(simd, burn_in, locates)).collect();
        let widths: Vec<usize> = monitors.iter().map(Monitor::columns).collect();
        let mut outcomes = Outcomes::new(widths.iter().sum());

        for origins in origins.chunks(Pack::<R, S, TILE>::LANES) {
            stepper.start(origins);
            watchers.iter_mut().for_each(|watcher| watcher.start());
            for steps in blocks(0..horizon, stepper.block_length()) {
                let block = stepper.advance(steps)?;
                watchers.iter_mut().for_each(|watcher| watcher.observe(&block));
            }
            let mut column = 0;
            for (watcher, width) in watchers.iter().zip(&widths) {
                watcher.report(origins.len(), &mut outcomes.columns[column..column + width]);
                column += width;
            }
        }
        Ok(outcomes)
    }
}
