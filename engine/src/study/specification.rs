//! All that decides a study's numbers, apart from its models.

use super::pass::{Method, Precision, Setup};
use super::question::Question;
use crate::Error;
use crate::error::ensure;
use crate::kernel::Machine;
use crate::model::Interface;
use crate::scenario::{Excitation, Scenarios, Twins};
use crate::system::{Definition, Reference};

/// The most scenarios that a study may discard: the reducer holds about as many.
const MAX_DISCARD: u64 = 1_000_000;
/// The most steps that `f32` can count.
const MAX_F32_HORIZON: u32 = 1 << 24;
/// The most amplitudes, and the most guarantees, that a study may have.
pub const MAX_AXIS: usize = crate::sample_size::MAX_AXIS;

/// What a study asks of each of its models, and under which inputs.
#[derive(Clone, Debug)]
pub struct Specification {
    /// What is asked.
    pub question: Question,
    /// Bounds on the normalised inputs that have no range of their own.
    pub amplitudes: Vec<f64>,
    /// How scenarios are drawn.
    pub excitation: Excitation,
    /// How many are run, and how.
    pub method: Method,
}

/// The paper's guarantee and scenarios, at amplitude 1, without a verdict.
impl Default for Specification {
    fn default() -> Self {
        let (question, excitation, method) = Default::default();
        Self { question, amplitudes: vec![1.0], excitation, method }
    }
}

impl Specification {
    /// How the scenarios of one system are drawn: windows have a default horizon and start of their own.
    pub fn excitation_for(&self, interface: Interface<'_>) -> Excitation {
        match self.question.reference().and_then(Reference::model) {
            Some(other) => other.excitation_for_window(interface.window, &self.excitation),
            None => self.excitation.for_interface(interface),
        }
    }

    pub(crate) fn setup<'a>(
        &'a self,
        definition: &'a Definition,
        amplitude: f64,
        machine: Machine<'a>,
    ) -> Result<Setup<'a>, Error> {
        if let Some(closed_loop) = definition.closed_loop() {
            closed_loop.admit(&self.excitation, amplitude)?;
        }
        let scenarios = self.scenarios(definition.interface(), amplitude)?;
        if let Some(run) = definition.free_run() {
            run.admit(scenarios.horizon())?;
        }
        Ok(Setup { definition, scenarios, method: &self.method, machine })
    }

    pub(crate) fn scenarios(
        &self,
        interface: Interface<'_>,
        amplitude: f64,
    ) -> Result<Scenarios, Error> {
        Scenarios::for_interface(interface, &self.excitation_for(interface), amplitude)
    }

    /// Checks all that does not depend on a model.
    pub fn validate(&self) -> Result<(), Error> {
        let Self { question, amplitudes, excitation, method } = self;
        for (name, count) in
            [("amplitudes", amplitudes.len()), ("guarantees", method.guarantees.len())]
        {
            ensure!(
                (1..=MAX_AXIS).contains(&count),
                "a study has 1 to {MAX_AXIS} {name}, not {count}"
            );
        }
        ensure!(
            method.discard <= MAX_DISCARD,
            "a study discards at most {MAX_DISCARD} scenarios, not {}",
            method.discard
        );
        ensure!(
            method.precision != Precision::F32 || excitation.horizon <= MAX_F32_HORIZON,
            "in f32 alone the horizon is at most {MAX_F32_HORIZON} steps"
        );
        if let Question::Settling(settling) = question {
            ensure!(
                excitation.burn_in == 0,
                "a settling time counts from the first common step, so it takes no burn-in"
            );
            Twins::validate(settling.past, settling.tolerance)?;
        }
        let program = method.program()?;
        method.guarantees.iter().try_for_each(|&guarantee| program.check(guarantee))?;
        amplitudes
            .iter()
            .try_for_each(|&amplitude| excitation.validate_for_any_model(amplitude))?;
        question.limits().validate()
    }
}
