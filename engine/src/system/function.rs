//! Models and plants that are only known as functions.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::interface::{Batch, PackStepper, Stepping, System, watch};
use crate::kernel::{Block, Feed, Float, Number, Outcomes, Pack, Real, Rows, Stop, Stopped};
use crate::model::{Channel, Interface, Usage};
use crate::rounding::Rounding;
use crate::scenario::{Origin, Scenarios};

/// About how many inputs and outputs one call handles.
const CALL: usize = 1 << 20;
/// The steps that are handed to the monitors at a time.
const BLOCK_LENGTH: usize = 32;
/// What a function is taken to cost for each channel and step, in multiply-adds.
const COST: u64 = 8;

/// A function from input sequences to outputs, which starts each sequence from its own state.
pub trait BlackBox: Debug + Send + Sync {
    /// The name that results know it by.
    fn name(&self) -> &str;

    /// Maps physical `inputs` of the `shape` sequences x steps x inputs to finite physical outputs:
    /// sequences x steps x outputs or, for a model on windows, sequences x outputs.
    ///
    /// `None` interrupts the run. The implementation keeps the reason for its caller.
    fn run(&self, inputs: &[f64], shape: [usize; 3]) -> Option<Vec<f64>>;
}

/// A function, with its channels.
#[derive(Clone, Debug)]
pub struct Function {
    /// What is called.
    pub call: Arc<dyn BlackBox>,
    /// The inputs `u`.
    pub inputs: Vec<Channel>,
    /// The outputs `y`.
    pub outputs: Vec<Channel>,
    /// Whether it is given streams or windows.
    pub usage: Usage,
    /// The time between steps, in seconds.
    pub sample_time: Option<f64>,
}

impl Function {
    pub(super) fn interface(&self) -> Interface<'_> {
        Interface {
            inputs: &self.inputs,
            outputs: &self.outputs,
            window: self.usage.window(),
            sample_time: self.sample_time,
            horizon: None,
        }
    }
}

/// Calls a function for many scenarios at once, and deals its outputs out to the lanes.
pub(super) struct FunctionRunner<'a> {
    pub(super) function: &'a dyn BlackBox,
    pub(super) interface: Interface<'a>,
    pub(super) scenarios: Scenarios,
}

impl FunctionRunner<'_> {
    /// The outputs of the scenarios of `origins` from the step `first` on, ready for the lanes.
    pub(super) fn outputs<R: Real, S: Simd, const TILE: usize>(
        &self,
        simd: S,
        origins: &[impl Origin],
        first: u32,
    ) -> Result<FunctionOutputs<R, S, TILE>, Stopped> {
        Ok(FunctionOutputs {
            values: self.predict(origins, first)?,
            steps: first..self.scenarios.horizon(),
            width: self.interface.outputs.len(),
            scenarios: 0..0,
            rows: Vec::new(),
            zero: Pack::zero(simd),
        })
    }

    /// The normalised outputs of the scenarios of `origins`, from the step `first` on. For windows,
    /// that is no sooner than the end of the first.
    pub(super) fn predict(&self, origins: &[impl Origin], first: u32) -> Result<Vec<f64>, Stopped> {
        let inputs = self.scenarios.physical_inputs(self.interface.inputs, origins);
        self.respond(&inputs.map_err(|_| Stopped)?, first)
    }

    /// Like [`predict`](Self::predict), for these physical `inputs`: scenarios x steps x inputs.
    pub(super) fn respond(&self, inputs: &[f64], first: u32) -> Result<Vec<f64>, Stopped> {
        let Interface { inputs: taken, outputs: given, window, .. } = self.interface;
        let (steps, first) = (self.scenarios.horizon() as usize, first as usize);
        let [taken, given] = [taken.len(), given.len()];
        let Some(window) = window.map(|window| window.min(steps)) else {
            let all = self.call(inputs, steps, steps)?;
            let wanted = all.chunks(steps * given).map(|run| &run[first * given..]);
            return Ok(wanted.collect::<Vec<_>>().concat());
        };
        let windows = inputs.chunks(steps * taken).flat_map(|run| {
            (first + 1..=steps).map(move |end| &run[(end - window) * taken..end * taken])
        });
        let windows: Vec<&[f64]> = windows.collect();
        let calls = windows.chunks((CALL / (window * taken)).max(1));
        let calls = calls.map(|some| self.call(&some.concat(), window, 1));
        Ok(calls.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The normalised outputs for sequences of `steps` steps, of which each gives `rows` rows.
    fn call(&self, inputs: &[f64], steps: usize, rows: usize) -> Result<Vec<f64>, Stopped> {
        let (taken, channels) = (self.interface.inputs.len(), self.interface.outputs);
        let shape = [inputs.len() / (steps * taken), steps, taken];
        let whole = |outputs: &Vec<f64>| outputs.len() == shape[0] * rows * channels.len();
        let outputs = self.function.run(inputs, shape).filter(whole).ok_or(Stopped)?;
        Ok(channels.iter().cycle().zip(outputs).map(|(channel, y)| channel.normalised(y)).collect())
    }

    fn values(&self) -> usize {
        let channels = self.interface.inputs.len() + self.interface.outputs.len();
        channels * self.scenarios.horizon() as usize
    }
}

impl System for FunctionRunner<'_> {
    fn interface(&self) -> Interface<'_> {
        self.interface
    }

    fn scenarios(&self) -> &Scenarios {
        &self.scenarios
    }

    fn cost(&self) -> u64 {
        let repeats = self.scenarios.windows().filter(|&(_, count)| count > 1);
        COST * self.values() as u64 * repeats.map_or(1, |(window, _)| window as u64)
    }

    fn can_diverge(&self) -> bool {
        false
    }

    fn rounding(&self, _: Float) -> Rounding {
        Rounding::default()
    }

    fn call_size(&self) -> Option<usize> {
        Some((CALL / self.values()).max(1))
    }

    fn run(&self, batch: Batch<'_>, indices: &[u64]) -> Result<Outcomes, Stopped> {
        watch(self, batch, indices)
    }
}

impl Stepping for FunctionRunner<'_> {
    fn stepper<'s, R: Number, S: Simd, const TILE: usize, O: Origin>(
        &'s self,
        simd: S,
        origins: &[O],
        first: u32,
        _: Stop<'s>,
    ) -> Result<impl PackStepper<Pack<R, S, TILE>, O>, Stopped> {
        let feed = Feed::new(simd, self.interface.inputs.len(), BLOCK_LENGTH);
        Ok(FunctionStepper { runner: self, feed, outputs: self.outputs(simd, origins, first)? })
    }
}

struct FunctionStepper<'a, R: Real, S: Simd, const TILE: usize, O: Origin> {
    runner: &'a FunctionRunner<'a>,
    feed: Feed<'a, O, R, S, TILE>,
    outputs: FunctionOutputs<R, S, TILE>,
}

impl<R: Real, S: Simd, const TILE: usize, O: Origin> PackStepper<Pack<R, S, TILE>, O>
    for FunctionStepper<'_, R, S, TILE, O>
{
    fn block_length(&self) -> usize {
        BLOCK_LENGTH
    }

    fn start(&mut self, origins: &[O]) {
        self.feed.start(&self.runner.scenarios, origins);
        self.outputs.start(origins.len());
    }

    fn advance(&mut self, steps: Range<u32>) -> Result<Block<'_, Pack<R, S, TILE>>, Stopped> {
        let (width, packs) = (self.runner.interface.inputs.len(), self.feed.advance(steps.len()));
        let inputs = Rows { first: steps.start, width, packs };
        Ok(Block { inputs, outputs: self.outputs.advance(steps), reference: None })
    }
}

/// What a function has given for some scenarios.
pub(super) struct FunctionOutputs<R: Real, S: Simd, const TILE: usize> {
    /// Scenarios x steps x outputs.
    values: Vec<f64>,
    steps: Range<u32>,
    width: usize,
    /// Those that are in the lanes.
    scenarios: Range<usize>,
    rows: Vec<Pack<R, S, TILE>>,
    zero: Pack<R, S, TILE>,
}

impl<R: Real, S: Simd, const TILE: usize> FunctionOutputs<R, S, TILE> {
    /// Puts the next scenarios in so many `lanes`.
    pub(super) fn start(&mut self, lanes: usize) {
        self.scenarios = self.scenarios.end..self.scenarios.end + lanes;
    }

    /// The rows of those `steps` that it has.
    pub(super) fn advance(&mut self, steps: Range<u32>) -> Rows<'_, Pack<R, S, TILE>> {
        let (first, width) = (self.steps.start.clamp(steps.start, steps.end), self.width);
        self.rows.resize((steps.end - first) as usize * width, self.zero);
        let skipped = first.saturating_sub(self.steps.start) as usize;
        for (lane, scenario) in self.scenarios.clone().enumerate() {
            let values = &self.values[(scenario * self.steps.len() + skipped) * width..];
            for (pack, &value) in self.rows.iter_mut().zip(values) {
                pack.lanes_mut()[lane] = R::narrow(value);
            }
        }
        Rows { first, width, packs: &self.rows }
    }
}
