//! One run of a closed loop in plain `f64`, with its networks on the reference stepper.

use std::collections::HashMap;

use super::definition::ClosedLoop;
use super::description::{Meaning, Network};
use super::machine::{Inputs, Machine, Runs};
use crate::Error;
use crate::error::ensure;
use crate::kernel::Stopped;
use crate::reference::{Predictor, State, entries, start_state, state_of};
use crate::scenario::{Distribution, Scenarios, Trajectory};

/// The most steps of a run that no table gives a length to. It is built in memory.
const MAX_STEPS: u32 = 1_000_000;

/// The interface's inputs and its outputs at one step.
pub(crate) type Row = [Vec<f64>; 2];

/// A column that a run is computed from.
#[derive(Clone, Debug)]
pub struct Given {
    /// Its heading.
    pub name: String,
    /// Whether every row counts, and not only the first.
    pub is_signal: bool,
    /// Its value if the column is absent, where the file fixes one.
    pub default: Option<f64>,
}

pub(super) struct ReferenceNetwork<'a> {
    predictor: Predictor<'a>,
    /// The number of inputs.
    width: usize,
    /// Whether an input was not finite. An activation could hide that, so it is kept here.
    has_overflowed: bool,
    outputs: Vec<[f64; 1]>,
}

impl ReferenceNetwork<'_> {
    fn give(&mut self, outputs: Vec<f64>) -> &[[f64; 1]] {
        let shown = |y| [if self.has_overflowed { f64::NAN } else { y }];
        self.outputs = outputs.into_iter().map(shown).collect();
        &self.outputs
    }

    fn take<'u>(&mut self, inputs: &'u [[f64; 1]]) -> &'u [f64] {
        self.has_overflowed |= inputs.iter().any(|[u]| !u.is_finite());
        inputs.as_flattened()
    }
}

impl Runs<[f64; 1]> for ReferenceNetwork<'_> {
    fn step<'r>(&'r mut self, inputs: &'r [[f64; 1]]) -> Result<&'r [[f64; 1]], Stopped> {
        let inputs = self.take(inputs);
        let outputs = self.predictor.step(inputs);
        Ok(self.give(outputs))
    }

    fn peek(&mut self) -> Result<&[[f64; 1]], Stopped> {
        let outputs = self.predictor.clone().step(&vec![0.0; self.width]);
        Ok(self.give(outputs))
    }

    fn pass(&mut self, inputs: &[[f64; 1]]) -> Result<(), Stopped> {
        let inputs = self.take(inputs);
        self.predictor.pass(inputs);
        Ok(())
    }
}

type PlainMachine<'a> = Machine<'a, [f64; 1], pulp::Scalar, ReferenceNetwork<'a>>;

impl ClosedLoop {
    /// What [`simulate`](Self::simulate) reads: the inputs, the parameters, the states' starts, and
    /// the entries of the networks' start states.
    pub fn given(&self) -> Vec<Given> {
        let quantities = self.description.quantities.iter().filter_map(|quantity| {
            let (is_signal, default) = match quantity.meaning {
                Meaning::Input(_) => (true, None),
                Meaning::Parameter(Distribution::Fixed(value))
                | Meaning::State(Distribution::Fixed(value), _) => (false, Some(value)),
                Meaning::Parameter(_) | Meaning::State(..) => (false, None),
                _ => return None,
            };
            Some(Given { name: quantity.name.text.clone(), is_signal, default })
        });
        let starts: State = self.networks().iter().flat_map(|it| start_state(&it.model)).collect();
        let entry = |(name, value)| Given { name, is_signal: false, default: Some(value) };
        quantities.chain(self.start_headings().zip(entries(&starts)).map(entry)).collect()
    }

    /// The headings of the entries of a trajectory's initial state.
    pub fn start_headings(&self) -> impl Iterator<Item = String> {
        self.networks().iter().flat_map(|Network { name, model, .. }| {
            (1..=model.state_size()).map(move |entry| format!("{name}.initial_{entry}"))
        })
    }

    /// The run that `columns` give, by the names of [`given`](Self::given). It has a step for each
    /// of their `rows`, or the system's horizon if there is one row and no input.
    pub fn simulate(
        &self,
        columns: &HashMap<String, Vec<f64>>,
        rows: usize,
    ) -> Result<Trajectory, Error> {
        let (given, mut values) = (self.given(), HashMap::new());
        for Given { name, is_signal, default } in &given {
            let column = columns.get(name).map_or(default.as_slice(), Vec::as_slice);
            let needed = if *is_signal { rows.max(1) } else { 1 };
            ensure!(!column.is_empty(), "there is no column {name:?}, which the system draws");
            ensure!(column.len() >= needed, "the column {name:?} has fewer than {rows} rows");
            let is_finite = column[..needed].iter().all(|value| value.is_finite());
            ensure!(is_finite, "the column {name:?} has a value that is not finite");
            values.insert(name.as_str(), column);
        }
        for &(place, [least, most]) in &self.program.lags {
            let name = self.description.quantities[place].name.text.as_str();
            let steps = values[name][0];
            ensure!(
                steps.fract() == 0.0 && (f64::from(least)..=f64::from(most)).contains(&steps),
                "{name} is {steps}, but as a delay it is a whole number from {least} to {most}"
            );
        }

        let mut saved = self.start_headings().map(|heading| values[heading.as_str()][0]);
        let start = |it: &Network| state_of(&it.model, saved.by_ref().take(it.model.state_size()));
        let starts: Vec<State> = self.networks().iter().map(start).collect();
        let mut machine = self.plain_machine(&starts);
        let mut signals = Vec::new();
        for (place, quantity) in self.description.quantities.iter().enumerate() {
            match (&quantity.meaning, values.get(quantity.name.text.as_str())) {
                (Meaning::Input(_), Some(&column)) => signals.push((place, column)),
                (Meaning::Parameter(_) | Meaning::State(..), Some(column)) => {
                    machine.lanes(place)[0] = column[0];
                }
                _ => {}
            }
        }
        let steps = match u32::try_from(rows).unwrap_or(u32::MAX) {
            0 | 1 if signals.is_empty() => {
                let horizon = self.description.horizon;
                ensure!(horizon <= MAX_STEPS, "a run from one row has at most {MAX_STEPS} steps");
                horizon
            }
            steps => steps,
        };
        let feed = |machine: &mut PlainMachine<'_>, step: u32| {
            for &(place, column) in &signals {
                machine.lanes(place)[0] = column[step as usize];
            }
        };
        Ok(self.collect(starts, self.rows(machine, steps, feed), 0))
    }

    /// The scenario `index`, step by step.
    pub(crate) fn scenario<'a>(
        &'a self,
        scenarios: &'a Scenarios,
        index: u64,
    ) -> impl Iterator<Item = Row> + use<'a> {
        let mut machine = self.plain_machine(&self.starts(scenarios, index));
        let mut inputs = Inputs::start(&mut machine, scenarios, &[index]);
        self.rows(machine, scenarios.horizon(), move |machine, _| inputs.feed(machine))
    }

    pub(crate) fn trajectory(&self, scenarios: &Scenarios, index: u64) -> Trajectory {
        let rows = self.scenario(scenarios, index);
        self.collect(self.starts(scenarios, index), rows, scenarios.burn_in())
    }

    /// For a loop around a lone model, which starts in `state`: a function from the model's inputs, as
    /// they would be drawn for the next step, to the interface's outputs.
    pub(super) fn stepper(&self, state: State) -> impl FnMut(&[f64]) -> Vec<f64> {
        let (mut machine, mut steps) = (self.plain_machine(&[state]), 0..);
        move |drawn| {
            let feed = |machine: &mut PlainMachine<'_>, _| {
                for (place, &value) in drawn.iter().enumerate() {
                    machine.lanes(place)[0] = value;
                }
            };
            let row = steps.next().and_then(|step| self.row(&mut machine, step, feed));
            let [_, outputs] = row.expect("nothing can stop a network on the reference stepper");
            outputs
        }
    }

    /// Each network's initial state in the scenario `index`.
    fn starts(&self, scenarios: &Scenarios, index: u64) -> Vec<State> {
        let start = |it: &Network| scenarios.starts_of(&it.name, &[index]).state(&it.model);
        self.networks().iter().map(start).collect()
    }

    /// The run ends with the first step from `burn_in` on at which an output is not finite. It has
    /// an initial state only if that is not the networks' own.
    fn collect(
        &self,
        starts: Vec<State>,
        rows: impl Iterator<Item = Row>,
        burn_in: u32,
    ) -> Trajectory {
        let own = self.networks().iter().map(|network| start_state(&network.model));
        let initial_state =
            if own.eq(starts.iter().cloned()) { Vec::new() } else { starts.concat() };
        let mut run = Trajectory { initial_state, inputs: Vec::new(), outputs: Vec::new() };
        for (step, [inputs, outputs]) in (0..).zip(rows) {
            let is_finite = outputs.iter().all(|value| value.is_finite());
            run.inputs.push(inputs);
            run.outputs.push(outputs);
            if !is_finite && step >= burn_in {
                break;
            }
        }
        run
    }

    pub(super) fn plain_machine<'a>(&'a self, starts: &[State]) -> PlainMachine<'a> {
        let Self { description, program, .. } = self;
        let mut machine =
            Machine::new(pulp::Scalar, [0.0], description, program, description.substeps);
        machine.start_externals(1);
        for (Network { model, .. }, start) in self.networks().iter().zip(starts) {
            machine.networks.push(ReferenceNetwork {
                predictor: Predictor::new(model, start.clone()),
                width: model.inputs.len(),
                has_overflowed: false,
                outputs: Vec::new(),
            });
        }
        machine
    }

    /// Takes `machine` through so many `steps`. `feed` gives it the inputs of each.
    fn rows<'a, F: FnMut(&mut PlainMachine<'a>, u32)>(
        &'a self,
        mut machine: PlainMachine<'a>,
        steps: u32,
        mut feed: F,
    ) -> impl Iterator<Item = Row> + use<'a, F> {
        (0..steps).map_while(move |step| self.row(&mut machine, step, &mut feed))
    }

    /// Takes `machine` on to the next `step`, unless a block stops it.
    fn row<'a>(
        &self,
        machine: &mut PlainMachine<'a>,
        step: u32,
        feed: impl FnOnce(&mut PlainMachine<'a>, u32),
    ) -> Option<Row> {
        if step > 0 {
            machine.advance(step - 1).ok()?;
        }
        feed(machine, step);
        machine.compute(step).ok()?;
        let values = |side: &Vec<_>| side.iter().map(|&it| machine.value(it)[0]).collect();
        Some(self.program.channels.each_ref().map(values))
    }
}
