//! Blocks from outside the kernel: reference plants, and functions with a state.
//!
//! Each is called once a step for a whole pack of scenarios, with physical values in `f64`.

use std::iter::zip;
use std::sync::Arc;

use super::description::Equation;
use crate::formula::operation::Register;
use crate::formula::{Lanes, Number};
use crate::kernel::Stopped;
use crate::plant::{Plant, PlantStepper};
use crate::system::function::BlackBox;

/// A block in the loop that the kernel cannot run.
#[derive(Clone, Debug)]
pub struct External {
    /// The name that messages know it by.
    pub name: String,
    /// What it does.
    pub behaviour: Behaviour,
    /// What it is given.
    pub inputs: Vec<Equation>,
    /// The number of its outputs.
    pub outputs: usize,
    /// It runs at the steps that are multiples of this.
    pub every: u32,
}

/// What an [`External`] block does.
#[derive(Clone, Debug)]
pub enum Behaviour {
    /// A simulated plant.
    Plant {
        /// Its equations.
        plant: &'static dyn Plant,
        /// The constant input in whose steady state it starts.
        rest: Vec<f64>,
    },
    /// Anything that can be called.
    Function {
        /// It gets sequences of one step, each with a scenario's inputs and then its state. It gives
        /// the outputs and then the next state.
        call: Arc<dyn BlackBox>,
        /// The state that every scenario starts in.
        state: Vec<f64>,
    },
}

impl External {
    /// What it calls, if it is a function.
    pub fn function(&self) -> Option<&Arc<dyn BlackBox>> {
        match &self.behaviour {
            Behaviour::Function { call, .. } => Some(call),
            Behaviour::Plant { .. } => None,
        }
    }

    /// Whether its output at a step needs its input at that step.
    pub(super) fn waits_for_input(&self) -> bool {
        match &self.behaviour {
            Behaviour::Plant { plant, rest } => plant.start_ahead(rest).is_none(),
            Behaviour::Function { .. } => true,
        }
    }
}

/// One block at work in some lanes. Its vectors have a row for each lane.
pub(super) struct Running<'a> {
    block: &'a External,
    pub(super) waits_for_input: bool,
    plants: Vec<PlantStepper>,
    states: Vec<Vec<f64>>,
    inputs: Vec<f64>,
    /// Of this step or, unless it waits for its input, of the next that it runs at.
    outputs: Vec<f64>,
}

impl<'a> Running<'a> {
    /// Begins a scenario in each of so many `lanes`.
    pub(super) fn start(block: &'a External, lanes: usize) -> Self {
        let (mut plants, mut states, mut first) =
            (Vec::new(), Vec::new(), vec![0.0; block.outputs]);
        match &block.behaviour {
            Behaviour::Plant { plant, rest } => {
                plant.start(rest)(rest, &mut first);
                let start = |_| plant.start_ahead(rest).unwrap_or_else(|| plant.start(rest));
                plants = (0..lanes).map(start).collect();
            }
            Behaviour::Function { state, .. } => states = vec![state.clone(); lanes],
        }
        let (inputs, outputs) = (vec![0.0; lanes * block.inputs.len()], first.repeat(lanes));
        Self { block, waits_for_input: block.waits_for_input(), plants, states, inputs, outputs }
    }

    pub(super) fn is_due(&self, step: u32) -> bool {
        step.is_multiple_of(self.block.every)
    }

    /// Takes a step under the inputs in the `chosen` ones of `registers`.
    #[inline(never)]
    pub(super) fn apply<L: Lanes>(
        &mut self,
        registers: &[L],
        chosen: &[Register],
    ) -> Result<(), Stopped> {
        for (lane, row) in self.inputs.chunks_mut(chosen.len()).enumerate() {
            for (input, &register) in zip(row, chosen) {
                *input = registers[register].numbers()[lane].value();
            }
        }
        match &self.block.behaviour {
            Behaviour::Plant { plant, .. } => self.step_plants(plant.input_limits()),
            Behaviour::Function { call, .. } => self.call(call.as_ref())?,
        }
        Ok(())
    }

    /// Puts its outputs in the `chosen` ones of `registers`.
    #[inline(never)]
    pub(super) fn give<L: Lanes>(&self, registers: &mut [L], chosen: &[Register]) {
        for (lane, row) in self.outputs.chunks(chosen.len()).enumerate() {
            for (&output, &register) in zip(row, chosen) {
                registers[register].numbers_mut()[lane] = Number::constant(output);
            }
        }
    }

    /// A plant whose input leaves the `limits` of its equations has no outputs from then on.
    fn step_plants(&mut self, limits: &[[f64; 2]]) {
        let inputs = self.inputs.chunks(limits.len());
        let outputs = self.outputs.chunks_mut(self.block.outputs);
        for (plant, (u, y)) in zip(&mut self.plants, zip(inputs, outputs)) {
            let is_within = zip(u, limits).all(|(u, [low, high])| (low..=high).contains(&u));
            match is_within && !y[0].is_nan() {
                true => plant(u, y),
                false => y.fill(f64::NAN),
            }
        }
    }

    /// A scenario whose inputs have overflowed is kept from the function, and gets no outputs.
    fn call(&mut self, function: &dyn BlackBox) -> Result<(), Stopped> {
        let (taken, given) = (self.block.inputs.len(), self.block.outputs);
        let (size, mut lanes, mut rows) = (self.states[0].len(), Vec::new(), Vec::new());
        for (lane, inputs) in self.inputs.chunks(taken).enumerate() {
            if inputs.iter().all(|input| input.is_finite()) {
                lanes.push(lane);
                rows.extend(inputs.iter().chain(&self.states[lane]));
            }
        }
        self.outputs.fill(f64::NAN);
        if lanes.is_empty() {
            return Ok(());
        }
        let answer = function.run(&rows, [lanes.len(), 1, taken + size]);
        let answer = answer.filter(|it| it.len() == lanes.len() * (given + size)).ok_or(Stopped)?;
        for (lane, row) in zip(lanes, answer.chunks(given + size)) {
            self.outputs[lane * given..][..given].copy_from_slice(&row[..given]);
            self.states[lane].copy_from_slice(&row[given..]);
        }
        Ok(())
    }
}
