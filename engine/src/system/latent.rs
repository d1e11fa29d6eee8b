//! Running the scenarios that lists of latent variables stand for, as a search or a splitting needs.

use std::iter::zip;

use super::closed_loop::LoopRunner;
use super::definition::Definition;
use super::function::FunctionRunner;
use super::interface::{Batch, System, watch};
use super::model::LoneModel;
use crate::Limit;
use crate::formula::Number;
use crate::gradient::{Tape, Traced, TracedPredictor};
use crate::kernel::{Outcomes, Stopped};
use crate::model::Channel;
use crate::reference::{simulate, state_of};
use crate::scenario::{Layout, Scenarios, Trajectory};

/// A model, a function or a closed loop, without a reference.
pub(crate) struct LatentSystem<'a> {
    definition: &'a Definition,
    layout: Layout,
    runner: Runner<'a>,
}

enum Runner<'a> {
    Model(Box<LoneModel<'a>>),
    Function(FunctionRunner<'a>),
    Loop(LoopRunner<'a>),
}

impl<'a> LatentSystem<'a> {
    /// `scenarios` must have been made for this `definition`.
    pub(crate) fn new(definition: &'a Definition, scenarios: &Scenarios) -> Self {
        let layout = match definition.closed_loop() {
            Some(closed_loop) => closed_loop.layout(scenarios),
            None => Layout::of_inputs(scenarios, definition.network()),
        };
        let scenarios = scenarios.clone().laid_out(&layout);
        let runner = match definition {
            Definition::Model(model) => Runner::Model(Box::new(LoneModel::new(model, scenarios))),
            Definition::Function(function) => Runner::Function(FunctionRunner {
                function: function.call.as_ref(),
                interface: definition.interface(),
                scenarios,
            }),
            Definition::FreeRun(run) => {
                Runner::Loop(LoopRunner::new(&run.closed_loop, scenarios, 1))
            }
            Definition::Loop(closed_loop) => {
                let substeps = closed_loop.substeps().unwrap_or(1);
                Runner::Loop(LoopRunner::new(closed_loop, scenarios, substeps))
            }
        };
        Self { definition, layout, runner }
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The same system, for scenarios that are known by their indices.
    pub(crate) fn system(&self) -> &dyn System {
        match &self.runner {
            Runner::Model(runner) => runner.as_ref(),
            Runner::Function(runner) => runner,
            Runner::Loop(runner) => runner,
        }
    }

    pub(crate) fn scenarios(&self) -> &Scenarios {
        self.system().scenarios()
    }

    /// The outcomes of the scenarios with these `latents`, which are in [-1, 1] and
    /// [as many](Layout::count) as a scenario has.
    pub(crate) fn run(&self, batch: Batch<'_>, latents: &[&[f64]]) -> Result<Outcomes, Stopped> {
        match &self.runner {
            Runner::Model(runner) => watch(runner.as_ref(), batch, latents),
            Runner::Function(runner) => watch(runner, batch, latents),
            Runner::Loop(runner) => watch(runner, batch, latents),
        }
    }

    /// One whole scenario, as `simulate` computes it from the run's own columns. A function on windows
    /// has NaN for its outputs until the first window is full.
    pub(crate) fn replay(&self, latents: &[f64]) -> Result<Trajectory, Stopped> {
        let (scenarios, interface) = (self.scenarios(), self.definition.interface());
        let values = self.layout.values(scenarios, latents);
        let start = |model| state_of(model, values[interface.inputs.len()].clone());
        let physical =
            |y: &[f64]| zip(interface.outputs, y).map(|(it, &y)| it.physical(y)).collect();
        match self.definition {
            Definition::Loop(closed_loop) => closed_loop.replay(&values, scenarios.horizon()),
            Definition::Model(model) => {
                let inputs = self.physical_inputs(&values);
                let outputs = simulate(model, start(model), &inputs);
                Ok(Trajectory { initial_state: start(model), inputs, outputs })
            }
            Definition::FreeRun(run) => {
                let normalised = run.closed_loop.replay(&values, scenarios.horizon())?;
                let mut inputs = self.physical_inputs(&values);
                for (row, applied) in zip(&mut inputs, &normalised.inputs).skip(run.given_steps()) {
                    for at in (0..applied.len()).filter(|&at| run.feeds(at)) {
                        row[at] = interface.inputs[at].physical(applied[at]);
                    }
                }
                let outputs = normalised.outputs.iter().map(Vec::as_slice).map(physical).collect();
                Ok(Trajectory { initial_state: start(run.model()), inputs, outputs })
            }
            Definition::Function(function) => {
                let (function, scenarios) = (function.call.as_ref(), scenarios.clone());
                let first = scenarios.window().map_or(0, |window| window - 1);
                let inputs = self.physical_inputs(&values);
                let counted = FunctionRunner { function, interface, scenarios }
                    .respond(&inputs.concat(), first)?;
                let mut outputs = vec![vec![f64::NAN; interface.outputs.len()]; first as usize];
                outputs.extend(counted.chunks(interface.outputs.len()).map(physical));
                Ok(Trajectory { initial_state: Vec::new(), inputs, outputs })
            }
        }
    }

    /// A row for each step. Rounding in the scaling does not take an input out of its range.
    fn physical_inputs(&self, values: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (scenarios, channels) = (self.scenarios(), self.definition.interface().inputs);
        let ranges = Limit::assign(&scenarios.excitation().ranges, channels, "input")
            .expect("the scenarios were made from these ranges");
        let physical = |channel: &Channel, range: Option<[f64; 2]>, value: f64| {
            let [low, high] = range.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
            channel.physical(value).clamp(low, high)
        };
        let row = |step: usize| {
            let columns = zip(channels, &ranges).zip(values);
            columns
                .map(|((channel, &range), column)| physical(channel, range, column[step]))
                .collect()
        };
        (0..scenarios.horizon() as usize).map(row).collect()
    }

    /// Whether it is known well enough for a run to be [traced](Self::trace).
    pub(crate) fn is_traceable(&self) -> bool {
        let has_external =
            self.definition.closed_loop().is_some_and(|it| !it.externals().is_empty());
        !has_external && !self.definition.has_function()
    }

    /// The run on a `tape` that has these `values` for the draws of the layout. Each row has a step's
    /// normalised inputs, and then its outputs, which may be NaN before the step `first`.
    ///
    /// # Panics
    /// If it is not [traceable](Self::is_traceable).
    pub(crate) fn trace<'t: 'v, 'v>(
        &self,
        tape: &'t Tape<'t>,
        values: &'v [Vec<Traced<'t>>],
        first: u32,
    ) -> Box<dyn Iterator<Item = Vec<Traced<'t>>> + 'v>
    where
        'a: 't,
    {
        let steps = self.scenarios().horizon();
        if let Some(closed_loop) = self.definition.expansion() {
            return Box::new(closed_loop.trace(tape, values, steps));
        }
        let model = self.definition.model().expect("a function cannot be traced");
        let (inputs, start) = values.split_at(model.inputs.len());
        let mut predictor = TracedPredictor::new(tape, model, &start[0]);
        Box::new((0..steps).map(move |step| {
            let mut row: Vec<_> = inputs.iter().map(|input| input[step as usize]).collect();
            if step < first {
                predictor.pass(&row);
                row.extend(model.outputs.iter().map(|_| Traced::constant(f64::NAN)));
            } else {
                let outputs = predictor.step(&row);
                row.extend(outputs.iter());
            }
            row
        }))
    }
}
