//! Runs a system's program a step at a time, with a scenario in each lane.

use std::iter::zip;

use pulp::Simd;

use super::description::{Description, Meaning};
use super::external::Running;
use super::program::{DelayLine, Instruction, Pace, Program};
use crate::formula::operation::Register;
use crate::formula::{self, Binary, LaneWise, Lanes, Number};
use crate::kernel::{Stopped, outlined};
use crate::scenario::{Draws, Origin, Sample, Scenarios, Wave};

/// Up to this length, choosing among whole packs is quicker than fetching each lane's value.
const SHORT_RING: usize = 6;

/// A network at work in the lanes `L`, in normalised units.
pub(super) trait Runs<L> {
    /// Applies `inputs`, and gives the outputs of the same step.
    fn step<'r>(&'r mut self, inputs: &'r [L]) -> Result<&'r [L], Stopped>;

    /// The outputs of the coming step, which must not depend on its inputs.
    fn peek(&mut self) -> Result<&[L], Stopped>;

    /// Applies `inputs`, for no outputs.
    fn pass(&mut self, inputs: &[L]) -> Result<(), Stopped>;
}

pub(super) struct Machine<'a, L, S, N> {
    simd: S,
    description: &'a Description,
    program: &'a Program,
    substeps: u32,
    registers: Vec<L>,
    /// For each delay line, its values at the steps modulo its length.
    rings: Vec<Vec<L>>,
    /// Where values are gathered.
    scratch: Vec<L>,
    pub(super) networks: Vec<N>,
    externals: Vec<Running<'a>>,
}

impl<'a, L: Lanes, S: Simd, N: Runs<L>> Machine<'a, L, S, N> {
    /// For scenarios in lanes `like` these. The caller adds the networks.
    pub(super) fn new(
        simd: S,
        like: L,
        description: &'a Description,
        program: &'a Program,
        substeps: u32,
    ) -> Self {
        let mut registers: Vec<L> = program.constants.iter().map(|&it| like.filled(it)).collect();
        registers[program.clock.substep_length] =
            like.filled(description.sample_time / f64::from(substeps));
        let ring = |line: &DelayLine| vec![like; line.length as usize];
        let rings = program.delay_lines.iter().map(ring).collect();
        let (scratch, networks, externals) = Default::default();
        Self {
            simd,
            description,
            program,
            substeps,
            registers,
            rings,
            scratch,
            networks,
            externals,
        }
    }

    /// Sets every state to zero. The caller then sets the parameters and the named states.
    pub(super) fn clear(&mut self) {
        for update in &self.program.states {
            self.registers[update.state] = self.registers[update.state].filled(0.0);
        }
    }

    /// Starts the blocks from outside the kernel in the first so many `lanes`.
    pub(super) fn start_externals(&mut self, lanes: usize) {
        let blocks = self.description.externals.iter();
        self.externals = blocks.map(|block| Running::start(block, lanes)).collect();
    }

    /// The lanes of the quantity in this `place`.
    #[inline(always)]
    pub(super) fn lanes(&mut self, place: usize) -> &mut [L::Number] {
        self.registers[self.program.quantities[place]].numbers_mut()
    }

    #[inline(always)]
    pub(super) fn value(&self, register: Register) -> L {
        self.registers[register]
    }

    /// Computes all that is known at `step` from its states and its inputs.
    #[inline(always)]
    pub(super) fn compute(&mut self, step: u32) -> Result<(), Stopped> {
        if step == 0 {
            self.run(Pace::Scenario, step)?;
        }
        self.set(self.program.clock.step, step.into());
        self.set(self.program.clock.time, f64::from(step) * self.description.sample_time);
        self.run(Pace::Step, step)
    }

    /// Takes every state from `step`, which has been computed, to the next.
    #[inline(always)]
    pub(super) fn advance(&mut self, step: u32) -> Result<(), Stopped> {
        let Self { description, program, .. } = *self;
        for (place, network) in description.networks.iter().enumerate() {
            if !network.waits_for_input() && step.is_multiple_of(network.every) {
                gather(&mut self.scratch, &self.registers, &program.networks[place].inputs);
                self.networks[place].pass(&self.scratch)?;
            }
        }
        for (external, at) in zip(&mut self.externals, &program.externals) {
            if !external.waits_for_input && external.is_due(step) {
                external.apply(&self.registers, &at.inputs)?;
            }
        }
        for (ring, line) in zip(&mut self.rings, &program.delay_lines) {
            ring[(step % line.length) as usize] = self.registers[line.value];
        }
        if !program.integrated.is_empty() {
            self.integrate(step)?;
        }
        // One state's next value may be another's present one.
        self.scratch.clear();
        for update in &program.states {
            self.scratch.push(self.registers[update.next]);
        }
        for (update, next) in zip(&program.states, &self.scratch) {
            self.registers[update.state] = *next;
        }
        Ok(())
    }

    #[inline(always)]
    fn integrate(&mut self, step: u32) -> Result<(), Stopped> {
        let program = self.program;
        for &(update, start) in &program.integrated {
            self.registers[update.state] = self.registers[start];
        }
        for substep in 0..self.substeps {
            let steps = f64::from(step) + f64::from(substep) / f64::from(self.substeps);
            self.set(program.clock.substep_start, steps * self.description.sample_time);
            self.run(Pace::Substep, step)?;
            for (update, _) in &program.integrated {
                self.registers[update.state] = self.registers[update.next];
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn set(&mut self, register: Register, value: f64) {
        self.registers[register].numbers_mut().fill(Number::constant(value));
    }

    /// This is never inlined, so that there is one copy for each kind of lanes.
    #[inline(never)]
    fn run(&mut self, pace: Pace, step: u32) -> Result<(), Stopped> {
        let Self {
            simd, description, program, registers, rings, scratch, networks, externals, ..
        } = self;
        let registers = &mut registers[..];
        outlined!(*simd, {
            for &(result, instruction) in program.list(pace) {
                let (earlier, own) = registers.split_at_mut(result);
                match instruction {
                    Instruction::Unary(function, x) => {
                        formula::unary(function, &earlier[x..][..1], &mut own[..1]);
                    }
                    Instruction::Binary(function, left, right) => {
                        let (left, right) = (&earlier[left..][..1], &earlier[right..][..1]);
                        formula::binary(function, left, right, &mut own[..1]);
                    }
                    Instruction::Select([condition, then, otherwise]) => {
                        own[0] = earlier[condition].select(earlier[then], earlier[otherwise]);
                    }
                    Instruction::Past(line) => {
                        let steps = program.delay_lines[line].steps.map(|steps| &earlier[steps]);
                        look_back(&rings[line], step, steps, &mut own[0]);
                    }
                    Instruction::External(place) => {
                        let (external, at) = (&mut externals[place], &program.externals[place]);
                        if !external.is_due(step) {
                            continue;
                        }
                        if external.waits_for_input {
                            external.apply(registers, &at.inputs)?;
                        }
                        external.give(registers, &at.outputs);
                    }
                    Instruction::Network(place) => {
                        let (network, at) =
                            (&description.networks[place], &program.networks[place]);
                        if !step.is_multiple_of(network.every) {
                            continue;
                        }
                        let outputs = if network.waits_for_input() {
                            gather(scratch, registers, &at.inputs);
                            networks[place].step(scratch)?
                        } else {
                            networks[place].peek()?
                        };
                        for (&register, output) in zip(&at.outputs, outputs) {
                            registers[register] = *output;
                        }
                    }
                }
            }
            Ok(())
        })
    }
}

#[inline(always)]
fn gather<L: Lanes>(values: &mut Vec<L>, registers: &[L], chosen: &[Register]) {
    values.clear();
    for &register in chosen {
        values.push(registers[register]);
    }
}

/// Reads the oldest value of a `ring` at `step`, or that of each lane's own number of `steps` ago.
#[inline(always)]
fn look_back<L: Lanes>(ring: &[L], step: u32, steps: Option<&L>, result: &mut L) {
    let oldest = step as usize % ring.len();
    let Some(steps) = steps else {
        *result = ring[oldest];
        return;
    };
    if ring.len() <= SHORT_RING {
        // The value from `ago` steps ago stands wherever a lane looks back at least that far.
        let places = (0..oldest).rev().chain((oldest..ring.len()).rev());
        for (ago, place) in (1..).zip(places) {
            let is_reached = steps.binary(Binary::Subtract, steps.filled(f64::from(ago) - 0.5));
            *result = is_reached.select(ring[place], *result);
        }
        return;
    }
    for (lane, (result, steps)) in zip(result.numbers_mut(), steps.numbers()).enumerate() {
        let place = oldest + ring.len() - (steps.value() as u32 as usize).min(ring.len());
        *result = ring[place.min(place.wrapping_sub(ring.len()))].numbers()[lane];
    }
}

/// The random inputs of some scenarios.
pub(super) struct Inputs<'a, D> {
    /// Each with the place of its quantity.
    waves: Vec<(usize, Wave<'a, D>)>,
    lanes: usize,
}

impl<'a, D: Draws> Inputs<'a, D> {
    /// Begins a scenario for each of `origins` in the lanes of `machine`, apart from its networks.
    pub(super) fn start<L: Lanes<Number: Sample>, S: Simd, N: Runs<L>>(
        machine: &mut Machine<'a, L, S, N>,
        scenarios: &'a Scenarios,
        origins: &[impl Origin<Draws = D>],
    ) -> Self {
        let (description, lanes, mut waves) = (machine.description, origins.len(), Vec::new());
        machine.clear();
        machine.start_externals(lanes);
        for (place, quantity) in description.quantities.iter().enumerate() {
            let streams = || scenarios.streams_of(&quantity.name.text, origins);
            match &quantity.meaning {
                Meaning::Parameter(value) | Meaning::State(value, _) => {
                    value.draw(streams, &mut machine.lanes(place)[..lanes]);
                }
                Meaning::Input(waveform) => waves.push((place, Wave::new(waveform, streams()))),
                _ => {}
            }
        }
        if description.quantities.iter().any(|it| matches!(it.meaning, Meaning::ModelInput)) {
            waves.extend(scenarios.signals(origins).into_iter().map(Wave::from).enumerate());
        }
        Self { waves, lanes }
    }

    /// Gives `machine` the inputs of the next step.
    #[inline(always)]
    pub(super) fn feed<L: Lanes<Number: Sample>, S: Simd, N: Runs<L>>(
        &mut self,
        machine: &mut Machine<'a, L, S, N>,
    ) {
        for (place, wave) in &mut self.waves {
            wave.advance(&mut machine.lanes(*place)[..self.lanes]);
        }
    }
}
