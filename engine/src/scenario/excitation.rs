//! How scenarios are drawn, for any model.

use super::class::InputClass;
use super::recording::Openings;
use crate::error::ensure;
use crate::model::{Interface, Model};
use crate::{Error, Limit};

/// The most steps that a scenario may have.
pub(super) const MAX_HORIZON: u32 = 1_000_000_000;
/// The largest size of a normalised input or initial state. It keeps the gates' arguments finite.
pub(crate) const MAX_AMPLITUDE: f64 = 1e9;

const DEFAULT_HORIZON: u32 = 2000;
const DEFAULT_INITIAL: f64 = 0.1;

/// How scenarios are drawn, for any model. The default is the paper's for a stream, and one window
/// from the model's start state for a model that is run on windows: see [`Self::for_model`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Excitation {
    /// Selects the random numbers.
    pub seed: u64,
    /// The outputs are `y(0)` to `y(horizon - 1)`.
    pub horizon: u32,
    /// Whether `horizon` holds for windowed models too, even if it has its default value.
    pub horizon_given: bool,
    /// Outputs before this step do not count.
    pub burn_in: u32,
    /// Every `x` and `xi` starts uniform within this distance of the model's start state.
    pub initial: f64,
    /// Whether `initial` holds for windowed models too, even if it has its default value.
    pub initial_given: bool,
    /// How the inputs move.
    pub class: InputClass,
    /// Physical intervals for some inputs. The others span the amplitude.
    pub ranges: Vec<Limit>,
}

impl Default for Excitation {
    fn default() -> Self {
        Self {
            seed: 0,
            horizon: DEFAULT_HORIZON,
            horizon_given: false,
            burn_in: 0,
            initial: DEFAULT_INITIAL,
            initial_given: false,
            class: InputClass::default(),
            ranges: Vec::new(),
        }
    }
}

impl Excitation {
    /// Whether the horizon was chosen: it is marked as given, or is not the default.
    pub fn has_horizon(&self) -> bool {
        self.horizon_given || self.horizon != DEFAULT_HORIZON
    }

    /// Whether the initial state's size was chosen: it is marked as given, or is not the default.
    pub fn has_initial(&self) -> bool {
        self.initial_given || self.initial != DEFAULT_INITIAL
    }

    /// What this means for `model`. If that is run on windows, a horizon that was not chosen is one
    /// window, and an initial state that was not chosen is the model's own.
    pub fn for_model(&self, model: &Model) -> Self {
        self.for_window(model.usage.window())
    }

    pub(crate) fn for_window(&self, window: Option<usize>) -> Self {
        self.with_own_horizon(window.map(|steps| steps as u32))
    }

    /// A system has defaults as a window does: its own horizon, and its networks' own start states.
    pub(crate) fn for_interface(&self, interface: Interface<'_>) -> Self {
        self.with_own_horizon(interface.horizon.or(interface.window.map(|steps| steps as u32)))
    }

    fn with_own_horizon(&self, steps: Option<u32>) -> Self {
        let Some(steps) = steps else { return self.clone() };
        Self {
            horizon: if self.has_horizon() { self.horizon } else { steps },
            horizon_given: true,
            initial: if self.has_initial() { self.initial } else { 0.0 },
            initial_given: true,
            ..self.clone()
        }
    }

    pub(super) fn openings(&self) -> Openings {
        match &self.class {
            InputClass::Recorded(log) => Openings::new(log, self.horizon),
            _ => Openings::default(),
        }
    }

    /// Checks what holds whatever the model, which may still decide the horizon.
    pub(crate) fn validate_for_any_model(&self, amplitude: f64) -> Result<(), Error> {
        match self.has_horizon() {
            true => self.validate(amplitude),
            false => Self { horizon: 1, burn_in: 0, ..self.clone() }.validate(amplitude),
        }
    }

    pub(crate) fn validate(&self, amplitude: f64) -> Result<(), Error> {
        let Self { horizon, burn_in, initial, .. } = *self;
        ensure!(
            (1..=MAX_HORIZON).contains(&horizon),
            "the horizon must be 1 to {MAX_HORIZON} steps, not {horizon}"
        );
        ensure!(
            burn_in < horizon,
            "a burn-in of {burn_in} leaves nothing of the horizon of {horizon}; make it shorter \
             than the horizon"
        );
        for (name, size) in [("amplitude", amplitude), ("initial state's size", initial)] {
            ensure!(
                (0.0..=MAX_AMPLITUDE).contains(&size),
                "the {name} must be from 0 to {MAX_AMPLITUDE:e}, not {size}"
            );
        }
        let as_logged = amplitude == 1.0 && self.ranges.is_empty();
        ensure!(
            as_logged || !matches!(self.class, InputClass::Recorded(_)),
            "recorded inputs are used as they were logged: give no amplitude and no range"
        );
        self.class.validate(horizon)?;
        self.ranges.iter().try_for_each(Limit::validate)
    }
}
