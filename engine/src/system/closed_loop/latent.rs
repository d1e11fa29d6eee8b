//! Single runs of a closed loop from the values that were drawn for it, with or without a gradient.

use std::iter::zip;

use super::definition::ClosedLoop;
use super::description::{Meaning, Network};
use super::machine::{Machine, Runs};
use crate::formula::Number;
use crate::gradient::{Tape, Traced, TracedPredictor};
use crate::kernel::Stopped;
use crate::reference::{State, start_state, state_of};
use crate::scenario::{Law, Layout, Scenarios, Trajectory};

struct TracedNetwork<'t> {
    predictor: TracedPredictor<'t>,
    /// The number of inputs.
    width: usize,
    outputs: Vec<[Traced<'t>; 1]>,
}

impl<'t> Runs<[Traced<'t>; 1]> for TracedNetwork<'t> {
    fn step<'r>(
        &'r mut self,
        inputs: &'r [[Traced<'t>; 1]],
    ) -> Result<&'r [[Traced<'t>; 1]], Stopped> {
        self.outputs = self.predictor.step(inputs.as_flattened()).iter().map(|&y| [y]).collect();
        Ok(&self.outputs)
    }

    fn peek(&mut self) -> Result<&[[Traced<'t>; 1]], Stopped> {
        let outputs = self.predictor.clone().step(&vec![Traced::constant(0.0); self.width]);
        self.outputs = outputs.iter().map(|&y| [y]).collect();
        Ok(&self.outputs)
    }

    fn pass(&mut self, inputs: &[[Traced<'t>; 1]]) -> Result<(), Stopped> {
        self.predictor.pass(inputs.as_flattened());
        Ok(())
    }
}

impl ClosedLoop {
    /// Its parameters, inputs and states in order, and then the initial state of each network.
    pub(crate) fn layout(&self, scenarios: &Scenarios) -> Layout {
        let mut layout = Layout::default();
        for (place, law) in self.laws() {
            layout.push_quantity(scenarios, &self.description.quantities[place].name.text, law);
        }
        for Network { name, model, .. } in self.networks() {
            layout.push_network(scenarios, name, model);
        }
        layout
    }

    /// The run of so many `steps` that has these `values` for the draws of its layout.
    pub(crate) fn replay(&self, values: &[Vec<f64>], steps: u32) -> Result<Trajectory, Stopped> {
        let start = |(it, entries): (&Network, &Vec<f64>)| state_of(&it.model, entries.clone());
        let starts: Vec<State> =
            zip(self.networks(), self.of_networks(values)).map(start).collect();
        let rows = self.play(self.plain_machine(&starts), values, steps);
        let width = self.program.channels[0].len();
        let (inputs, outputs): (Vec<_>, _) =
            rows.map(|row| (row[..width].to_vec(), row[width..].to_vec())).unzip();
        let own = self.networks().iter().map(|network| start_state(&network.model));
        let initial_state = if own.eq(starts.clone()) { Vec::new() } else { starts.concat() };
        let is_whole = inputs.len() == steps as usize;
        is_whole.then_some(Trajectory { initial_state, inputs, outputs }).ok_or(Stopped)
    }

    /// Like [`replay`](Self::replay), on a `tape`, for a loop that has no external block. Each row has
    /// the inputs, and then the outputs.
    pub(crate) fn trace<'t>(
        &'t self,
        tape: &'t Tape<'t>,
        values: &[Vec<Traced<'t>>],
        steps: u32,
    ) -> impl Iterator<Item = Vec<Traced<'t>>> {
        let Self { description, program, .. } = self;
        let zero = [Traced::constant(0.0)];
        let mut machine =
            Machine::new(pulp::Scalar, zero, description, program, description.substeps);
        for (Network { model, .. }, start) in zip(self.networks(), self.of_networks(values)) {
            machine.networks.push(TracedNetwork {
                predictor: TracedPredictor::new(tape, model, start),
                width: model.inputs.len(),
                outputs: Vec::new(),
            });
        }
        self.play(machine, values, steps)
    }

    /// The place of each quantity that is drawn, with its law.
    fn laws(&self) -> impl Iterator<Item = (usize, Law)> {
        let quantities = self.description.quantities.iter().enumerate();
        quantities.filter_map(|(place, quantity)| match &quantity.meaning {
            Meaning::Parameter(value) | Meaning::State(value, _) => {
                Some((place, Law::Value(value.clone())))
            }
            Meaning::Input(waveform) => Some((place, Law::Signal(waveform.clone()))),
            _ => None,
        })
    }

    fn of_networks<'v, T>(&self, values: &'v [T]) -> &'v [T] {
        &values[values.len() - self.networks().len()..]
    }

    /// The rows of a run, which end early if a block stops it.
    fn play<N: Number>(
        &self,
        mut machine: Machine<'_, [N; 1], pulp::Scalar, impl Runs<[N; 1]>>,
        values: &[Vec<N>],
        steps: u32,
    ) -> impl Iterator<Item = Vec<N>> {
        // A lone model's inputs come first, and its loop draws nothing else.
        let quantities = self.description.quantities.iter();
        let of_model =
            quantities.take_while(|it| matches!(it.meaning, Meaning::ModelInput)).count();
        let places: Vec<usize> = (0..of_model).chain(self.laws().map(|(place, _)| place)).collect();
        (0..steps).map_while(move |step| {
            if step > 0 {
                machine.advance(step - 1).ok()?;
            }
            // A parameter or a start has a value only for the first step.
            for (&place, values) in zip(&places, values) {
                if let Some(&value) = values.get(step as usize) {
                    machine.lanes(place)[0] = value;
                }
            }
            machine.compute(step).ok()?;
            Some(self.program.channels.iter().flatten().map(|&it| machine.value(it)[0]).collect())
        })
    }
}
