//! What users give to be run, and the systems that are made of it.

use std::fmt;
use std::sync::Arc;

use super::closed_loop::{ClosedLoop, Design, FreeRun, LoopRunner};
use super::compared::Compared;
use super::function::{BlackBox, Function, FunctionRunner};
use super::interface::System;
use super::model::LoneModel;
use crate::formula::{Context, Formula, Symbol};
use crate::model::{Channel, Interface, Wiring};
use crate::plant::{self, Counterpart, Pairing, Plant};
use crate::scenario::{Scenarios, Trajectory};
use crate::setting::FEEDBACK;
use crate::{Error, Limit, Model};

/// Something that a study can be about.
#[derive(Clone, Debug)]
pub enum Definition {
    /// A network, by its weights.
    Model(Box<Model>),
    /// Anything that can be called.
    Function(Function),
    /// Equations, controllers and networks, from a system's file.
    Loop(Arc<ClosedLoop>),
    /// A network, on its own predictions.
    FreeRun(Arc<FreeRun>),
}

/// What runs beside a study's models, under the same physical inputs.
#[derive(Clone, Debug)]
pub enum Reference {
    /// A simulated plant.
    Plant(&'static dyn Plant),
    /// Another model.
    Model(Arc<Counterpart>),
    /// Any function that has the model's channels, and gives every step.
    Function(Arc<dyn BlackBox>),
}

impl Reference {
    /// The name that results record.
    pub fn name(&self) -> &str {
        match self {
            Self::Plant(plant) => plant.name(),
            Self::Model(model) => &model.name,
            Self::Function(function) => function.name(),
        }
    }

    /// The other model, if it is one.
    pub fn model(&self) -> Option<&Counterpart> {
        match self {
            Self::Model(model) => Some(model),
            _ => None,
        }
    }
}

impl Definition {
    /// Its channels, and how it is run.
    pub fn interface(&self) -> Interface<'_> {
        match self {
            Self::Model(model) => model.interface(),
            Self::Function(function) => function.interface(),
            Self::Loop(closed_loop) => closed_loop.interface(),
            Self::FreeRun(run) => run.interface(),
        }
    }

    /// The network, if it is one whose inputs are all drawn. Proofs and stability tests need that.
    pub fn model(&self) -> Option<&Model> {
        match self {
            Self::Model(model) => Some(model),
            Self::Function(_) | Self::Loop(_) | Self::FreeRun(_) => None,
        }
    }

    /// The network, if it is one, with feedback or without.
    pub fn network(&self) -> Option<&Model> {
        self.model().or(self.free_run().map(FreeRun::model))
    }

    /// The network with its feedback, if it has any.
    pub fn free_run(&self) -> Option<&FreeRun> {
        match self {
            Self::FreeRun(run) => Some(run),
            _ => None,
        }
    }

    /// The same network on its own predictions, by `pairs` of names. Without any, it stays as it is.
    pub fn with_feedback(self, pairs: &[String]) -> Result<Self, Error> {
        match self {
            _ if pairs.is_empty() => Ok(self),
            Self::Model(model) => Ok(Self::FreeRun(Arc::new(FreeRun::named(*model, pairs)?))),
            Self::Function(_) => Err(Error::needs_weights(&FEEDBACK.to_string())),
            Self::Loop(_) | Self::FreeRun(_) => Err(Error::new(format!(
                "{FEEDBACK} is for a lone model; a system feeds a signal back by naming it"
            ))),
        }
    }

    /// What is set on top of a system's file. Anything else has nothing set.
    pub fn design(&self) -> &Design {
        static NONE: Design = Design(Vec::new());
        self.closed_loop().map_or(&NONE, ClosedLoop::design)
    }

    /// Whether it is a function, or has one for a block.
    pub(crate) fn has_function(&self) -> bool {
        matches!(self, Self::Function(_))
            || self.closed_loop().is_some_and(ClosedLoop::has_function)
    }

    /// The loop that runs it, if any does.
    pub(crate) fn expansion(&self) -> Option<&ClosedLoop> {
        self.closed_loop().or(self.free_run().map(|run| &run.closed_loop))
    }

    /// The first input that is drawn though it seems to be one of the outputs, and that output.
    pub(crate) fn own_output(&self) -> Option<(&Channel, &Channel)> {
        match self {
            Self::Model(_) | Self::Function(_) => self.interface().own_output(),
            Self::FreeRun(run) => run.own_output(),
            Self::Loop(_) => None,
        }
    }

    /// The closed loop, if it is one.
    pub fn closed_loop(&self) -> Option<&ClosedLoop> {
        match self {
            Self::Loop(closed_loop) => Some(closed_loop),
            Self::Model(_) | Self::Function(_) | Self::FreeRun(_) => None,
        }
    }

    /// The network, without which there is no `purpose`.
    pub(crate) fn weights(&self, purpose: &str) -> Result<&Model, Error> {
        match self {
            Self::Model(model) => Ok(model),
            Self::Function(_) => Err(Error::needs_weights(purpose)),
            Self::FreeRun(_) => Err(Error::new(format!("{purpose} cannot yet go with {FEEDBACK}"))),
            Self::Loop(_) => Err(Error::new(format!("{purpose} cannot yet take a system"))),
        }
    }

    /// How sure it is that this is what the user runs.
    pub fn wiring(&self) -> Wiring {
        match self {
            Self::Model(model) => model.wiring,
            Self::FreeRun(run) => run.model().wiring,
            Self::Function(_) => Wiring::File,
            Self::Loop(closed_loop) => closed_loop.wiring(),
        }
    }

    /// What had to be assumed in reading it.
    pub fn assumptions(&self) -> &[String] {
        match self {
            Self::Model(model) => &model.assumptions,
            Self::FreeRun(run) => &run.model().assumptions,
            Self::Function(_) => &[],
            Self::Loop(closed_loop) => closed_loop.assumptions(),
        }
    }

    /// The requirements and measures that it brings with it.
    pub fn formulas(&self) -> &[Formula] {
        match self {
            Self::Model(_) | Self::Function(_) | Self::FreeRun(_) => &[],
            Self::Loop(closed_loop) => closed_loop.formulas(),
        }
    }

    /// What formulas may say of it under `scenarios`. Its names are the inputs, and then the outputs.
    pub(crate) fn context(&self, scenarios: &Scenarios) -> Result<Context, Error> {
        let Interface { inputs, outputs, sample_time, .. } = self.interface();
        let mut symbols: Vec<Symbol> =
            inputs.iter().chain(outputs).cloned().map(Symbol::from).collect();
        let ranges = Limit::assign(&scenarios.excitation().ranges, inputs, "input")?;
        for (symbol, range) in symbols.iter_mut().zip(ranges) {
            symbol.range = range;
        }
        let symbols = self.closed_loop().map_or(symbols, ClosedLoop::symbols);
        let mut context = Context::new(symbols, scenarios.horizon());
        context.sample_time = sample_time;
        context.burn_in = scenarios.burn_in();
        if let Some(window) = scenarios.window() {
            context.origin = window.min(scenarios.horizon()) - 1;
            context.is_one_window = window >= scenarios.horizon();
        }
        Ok(context)
    }

    /// The system that runs it through `scenarios`, beside any `reference`.
    pub(crate) fn system<'a>(
        &'a self,
        scenarios: &Scenarios,
        reference: Option<&'a Reference>,
    ) -> Result<Box<dyn System + 'a>, Error> {
        let lone = |model| LoneModel::new(model, scenarios.clone());
        let runner = |function: &'a Arc<dyn BlackBox>, interface| FunctionRunner {
            function: function.as_ref(),
            interface,
            scenarios: scenarios.clone(),
        };
        let (own, stream) = (self.interface(), Interface { window: None, ..self.interface() });
        let paired = |reference| -> Result<_, Error> {
            let model = self.weights("this reference")?;
            Ok(Compared::paired(lone(model), Pairing::new(model, scenarios, reference)?))
        };
        Ok(match (self, reference) {
            (Self::Model(model), None) => Box::new(lone(model)),
            (Self::Function(function), None) => Box::new(runner(&function.call, own)),
            (Self::Loop(closed_loop), None) => {
                let substeps = closed_loop.substeps().unwrap_or(1);
                Box::new(LoopRunner::new(closed_loop, scenarios.clone(), substeps))
            }
            (Self::FreeRun(run), None) => {
                Box::new(LoopRunner::new(&run.closed_loop, scenarios.clone(), 1))
            }
            (Self::FreeRun(_), Some(_)) => {
                return Err(Error::new(format!("a reference cannot yet go with {FEEDBACK}")));
            }
            (Self::Loop(_), Some(_)) => {
                return Err(Error::new("a reference cannot yet be run beside a system"));
            }
            (Self::Model(model), Some(Reference::Function(other))) => {
                Box::new(Compared::with_function(lone(model), runner(other, stream)))
            }
            (Self::Function(function), Some(Reference::Function(other))) => Box::new(
                Compared::with_function(runner(&function.call, own), runner(other, stream)),
            ),
            (_, Some(Reference::Plant(plant))) => {
                Box::new(paired(plant::Reference::Plant(*plant))?)
            }
            (_, Some(Reference::Model(other))) => Box::new(paired(plant::Reference::Model(other))?),
        })
    }

    /// The normalised inputs of scenario `index`, step by step.
    pub fn inputs<'a>(
        &'a self,
        scenarios: &'a Scenarios,
        index: u64,
    ) -> Box<dyn Iterator<Item = Vec<f64>> + 'a> {
        match self.expansion() {
            Some(closed_loop) => Box::new(closed_loop.scenario(scenarios, index).map(|[u, _]| u)),
            None => Box::new(scenarios.inputs(index)),
        }
    }

    /// The normalised outputs of scenario `index`, step by step and outside the kernel. Of a
    /// function, those that do not count are NaN.
    pub fn outputs<'a>(
        &'a self,
        scenarios: &'a Scenarios,
        index: u64,
    ) -> Result<Box<dyn Iterator<Item = Vec<f64>> + 'a>, Error> {
        let function = match self {
            Self::Model(model) => return Ok(Box::new(scenarios.outputs(model, index))),
            Self::Function(function) => function.call.as_ref(),
            Self::FreeRun(run) => {
                return Ok(Box::new(run.closed_loop.scenario(scenarios, index).map(|[_, y]| y)));
            }
            Self::Loop(closed_loop) => {
                return Ok(Box::new(closed_loop.scenario(scenarios, index).map(|[_, y]| y)));
            }
        };
        let (interface, first) = (self.interface(), scenarios.burn_in());
        let runner = FunctionRunner { function, interface, scenarios: scenarios.clone() };
        let counted = runner
            .predict(&[index], first)
            .map_err(|_| Error::new(format!("{} failed on the witness", function.name())))?;
        let width = interface.outputs.len();
        let rows: Vec<_> = counted.chunks(width).map(<[f64]>::to_vec).collect();
        Ok(Box::new(std::iter::repeat_n(vec![f64::NAN; width], first as usize).chain(rows)))
    }

    /// The run of scenario `index`: for a model, up to its last finite output.
    pub(crate) fn trajectory(
        &self,
        scenarios: &Scenarios,
        index: u64,
    ) -> Result<Trajectory, Error> {
        if let Some(model) = self.model() {
            return Ok(scenarios.trajectory(model, index).while_finite());
        }
        if let Some(closed_loop) = self.closed_loop() {
            return Ok(closed_loop.trajectory(scenarios, index));
        }
        let physical = |channels: &[Channel], row: Vec<f64>| {
            channels.iter().zip(row).map(|(channel, value)| channel.physical(value)).collect()
        };
        let Interface { inputs, outputs, .. } = self.interface();
        if let Some(run) = self.free_run() {
            let rows = run.closed_loop.scenario(scenarios, index);
            let (inputs, outputs) =
                rows.map(|[u, y]| (physical(inputs, u), physical(outputs, y))).unzip();
            let initial_state = scenarios.initial_state(run.model(), index);
            return Ok(Trajectory { initial_state, inputs, outputs }.while_finite());
        }
        Ok(Trajectory {
            initial_state: Vec::new(),
            inputs: scenarios.inputs(index).map(|u| physical(inputs, u)).collect(),
            outputs: self.outputs(scenarios, index)?.map(|y| physical(outputs, y)).collect(),
        })
    }
}

/// A network's outline, or a function's channels.
impl fmt::Display for Definition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Model(model) => model.fmt(formatter),
            Self::FreeRun(run) => fmt::Display::fmt(run, formatter),
            Self::Loop(closed_loop) => fmt::Display::fmt(closed_loop, formatter),
            Self::Function(Function { inputs, outputs, .. }) => write!(
                formatter,
                "a function of {} input(s), with {} output(s)",
                inputs.len(),
                outputs.len()
            ),
        }
    }
}
