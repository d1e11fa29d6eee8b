//! A reference that has been checked against one model and its scenarios.

use super::counterpart::{Counterpart, Link, Matched};
use super::{Plant, PlantStepper};
use crate::Error;
use crate::error::ensure;
use crate::model::Model;
use crate::reference::{norm, start_state};
use crate::scenario::{Predictions, Scenarios};

/// Something that runs through the same physical inputs as a model.
#[derive(Clone, Copy, Debug)]
pub enum Reference<'a> {
    /// A plant, from its steady state for the centre of the model's inputs.
    Plant(&'a dyn Plant),
    /// A second model.
    Model(&'a Counterpart),
}

impl<'a> Reference<'a> {
    /// The name that results record.
    pub fn name(self) -> &'a str {
        match self {
            Self::Plant(plant) => plant.name(),
            Self::Model(counterpart) => &counterpart.name,
        }
    }
}

/// A model, its scenarios, and a reference that fits them.
#[derive(Clone, Debug)]
pub struct Pairing<'a> {
    pub(crate) model: &'a Model,
    pub(crate) scenarios: Scenarios,
    pub(crate) partner: Partner<'a>,
}

#[derive(Clone, Debug)]
pub(crate) enum Partner<'a> {
    Plant(&'a dyn Plant),
    Model(Matched<'a>),
}

impl<'a> Pairing<'a> {
    /// Refuses a `reference` whose channels, sample time or limits do not fit.
    pub fn new(
        model: &'a Model,
        scenarios: &Scenarios,
        reference: Reference<'a>,
    ) -> Result<Self, Error> {
        let partner = match reference {
            Reference::Plant(plant) => {
                check_plant(plant, model, scenarios)?;
                Partner::Plant(plant)
            }
            Reference::Model(counterpart) => Partner::Model(counterpart.matched(model, scenarios)?),
        };
        Ok(Self { model, scenarios: scenarios.clone(), partner })
    }

    /// The first step at which the two are compared: after the scenarios' burn-in, and no sooner
    /// than the end of the reference's first window.
    pub fn burn_in(&self) -> u32 {
        let first = self.window().unwrap_or(1).min(self.scenarios.horizon());
        self.scenarios.burn_in().max(first - 1)
    }

    /// The warning for a horizon that cuts the reference's window short.
    pub fn window_doubt(&self) -> Option<String> {
        let horizon = self.scenarios.horizon();
        let window = self.window().filter(|&window| window > horizon)?;
        Some(format!(
            "the reference is run on windows of {window} steps, but here sees only the horizon of \
             {horizon}"
        ))
    }

    /// The reference's outputs in scenario `index` from the step `first` on, in the order and the
    /// normalised units of the model's. A second model is run by the reference stepper.
    pub fn outputs(&self, index: u64, first: u32) -> Box<dyn Iterator<Item = Vec<f64>> + '_> {
        let inputs = self.scenarios.inputs(index);
        match &self.partner {
            Partner::Plant(plant) => {
                let mut running = RunningPlant::new(*plant, self.model);
                Box::new(inputs.map(move |u| running.step(u).to_vec()).skip(first as usize))
            }
            Partner::Model(Matched { model, inputs: into, outputs: back, .. }) => {
                let inputs = inputs.map(|u| Link::carry_all(into, &u));
                let outputs = Predictions::new(model, start_state(model), inputs);
                Box::new(outputs.skip(first as usize).map(|y| Link::carry_all(back, &y)))
            }
        }
    }

    /// The peak of the reference's output in scenario `index`, and the peak of its difference from
    /// the model's, from the reference stepper. One that is not finite is infinite.
    pub fn peaks(&self, index: u64) -> [f64; 2] {
        let own = self.scenarios.outputs(self.model, index).skip(self.burn_in() as usize);
        let mut peaks = [0.0_f64; 2];
        for (mut error, other) in own.zip(self.outputs(index, self.burn_in())) {
            error.iter_mut().zip(&other).for_each(|(y, other)| *y -= other);
            for (peak, size) in peaks.iter_mut().zip([norm(&other), norm(&error)]) {
                *peak = if size.is_nan() { f64::INFINITY } else { peak.max(size) };
            }
        }
        peaks
    }

    fn window(&self) -> Option<u32> {
        match &self.partner {
            Partner::Plant(_) => None,
            Partner::Model(matched) => matched.model.usage.window().map(|steps| steps as u32),
        }
    }
}

/// A running plant, in a model's normalised units.
pub(crate) struct RunningPlant<'a> {
    model: &'a Model,
    plant: PlantStepper,
    input: Vec<f64>,
    output: Vec<f64>,
    failed: bool,
}

impl<'a> RunningPlant<'a> {
    pub(crate) fn new(plant: &dyn Plant, model: &'a Model) -> Self {
        let (input, output) = (center_input(model), vec![0.0; model.outputs.len()]);
        Self { model, plant: plant.start(&input), input, output, failed: false }
    }

    /// Applies the input `u(k)` and returns the output `y(k)`. Once that is NaN, it stays so.
    pub(crate) fn step(&mut self, u: impl IntoIterator<Item = f64>) -> &[f64] {
        for ((input, channel), u) in self.input.iter_mut().zip(&self.model.inputs).zip(u) {
            *input = channel.physical(u);
        }
        (self.plant)(&self.input, &mut self.output);
        for (output, channel) in self.output.iter_mut().zip(&self.model.outputs) {
            self.failed |= output.is_nan();
            *output = if self.failed { f64::NAN } else { channel.normalised(*output) };
        }
        &self.output
    }
}

fn check_plant(plant: &dyn Plant, model: &Model, scenarios: &Scenarios) -> Result<(), Error> {
    let (name, limits) = (plant.name(), plant.input_limits());
    let (found, expected) =
        ([model.inputs.len(), model.outputs.len()], [limits.len(), plant.outputs()]);
    ensure!(
        found == expected,
        "the {name} plant has {} input and {} output, but the model has {} and {}",
        expected[0],
        expected[1],
        found[0],
        found[1]
    );
    let time = model.sample_time.unwrap_or(plant.sample_time());
    ensure!(
        (time / plant.sample_time() - 1.0).abs() < 1e-3,
        "the {name} plant steps every {} s, but the model every {time} s",
        plant.sample_time()
    );
    let inputs = model.inputs.iter().zip(scenarios.input_box()).zip(center_input(model));
    for (((channel, interval), center), &[least, most]) in inputs.zip(limits) {
        let [low, high] = interval.map(|end| channel.physical(end));
        ensure!(
            least <= low.min(center) && high.max(center) <= most,
            "the {name} plant's equations hold for inputs from {least} to {most}, but {} spans \
             {low} to {high} around {center}",
            channel.name
        );
    }
    Ok(())
}

/// The physical input at whose steady state the plant starts.
fn center_input(model: &Model) -> Vec<f64> {
    model.inputs.iter().map(|channel| channel.center).collect()
}
