//! Two copies of a model that have different pasts, and then the same input.

use super::excitation::{MAX_AMPLITUDE, MAX_HORIZON};
use super::trajectory::physical;
use super::{Input, InputClass, Scenarios, Trajectory};
use crate::Error;
use crate::error::ensure;
use crate::model::Model;
use crate::reference::{State, Stepper, entries, norm};
use crate::setting::WINDOW;

/// How the input that twins share behaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Regime {
    /// It comes from the class.
    Moving,
    /// Each input is held at one level, uniform in its interval.
    Held,
}

impl Regime {
    /// Both regimes.
    pub const ALL: [Self; 2] = [Self::Moving, Self::Held];

    /// The name used in files and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Moving => "moving",
            Self::Held => "held",
        }
    }
}

/// A pair of twins for each scenario index.
///
/// Each twin starts from an initial state of its own, and is driven through a past of its own from
/// the input class. Then both get the same input for the horizon, whose steps count from 0. The two
/// regimes have the same pasts, and the moving input is that of the scenario with the same index.
#[derive(Clone, Debug)]
pub struct Twins {
    pasts: [Scenarios; 2],
    /// By regime.
    shared: [Scenarios; 2],
    tolerance: f64,
}

/// Where a pair of twins ends.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ending {
    /// The last input, in physical units.
    pub input: Vec<f64>,
    /// The same, normalised.
    pub normalised_input: Vec<f64>,
    /// Each twin's state after it.
    pub states: [State; 2],
}

impl Twins {
    /// Twins with pasts of `past` steps. They have settled once their normalised outputs stay
    /// within the Euclidean distance `tolerance`. The burn-in plays no part.
    pub fn new(scenarios: &Scenarios, past: u32, tolerance: f64) -> Result<Self, Error> {
        Self::validate(past, tolerance)?;
        ensure!(
            scenarios.window.is_none(),
            "a windowed model forgets its past after one window; to ask how its network settles as \
             a stream, give {WINDOW}=0"
        );
        if let InputClass::Recorded(log) = &scenarios.excitation.class {
            log.validate(past, "past")?;
        }
        let mut pasts = [1, 2].map(|strand| Scenarios { strand, ..scenarios.clone() });
        for scenarios in &mut pasts {
            scenarios.excitation.horizon = past;
            scenarios.openings = scenarios.excitation.openings();
        }
        let mut held = Scenarios { strand: 3, ..scenarios.clone() };
        held.excitation.class = InputClass::Mprs { hold: [u32::MAX; 2] };
        held.inputs = scenarios.input_box().into_iter().map(Input::within).collect();
        Ok(Self { pasts, shared: [scenarios.clone(), held], tolerance })
    }

    /// Held pairs without a past, which start anywhere within `distance` of the model's start.
    pub(crate) fn spread(mut self, distance: f64) -> Self {
        for past in &mut self.pasts {
            past.excitation.horizon = 0;
            past.excitation.initial = distance;
        }
        self.shared[Regime::Moving as usize].excitation.horizon = 0;
        self
    }

    /// Whether the states of a pair are further apart than the tolerance at any step of its past.
    pub(crate) fn ever_differ(&self, model: &Model, index: u64) -> bool {
        let [first, second] = self.pasts.each_ref();
        let mut twins =
            [first, second].map(|it| Stepper::new(model, it.initial_state(model, index)));
        let differ = |[one, other]: &[Stepper<'_>; 2]| {
            let gaps = entries(one.state()).zip(entries(other.state())).map(|(a, b)| a - b);
            norm(&gaps.collect::<Vec<_>>()) > self.tolerance
        };
        differ(&twins)
            || first.inputs(index).zip(second.inputs(index)).any(|(u, other)| {
                twins[0].step(&u);
                twins[1].step(&other);
                differ(&twins)
            })
    }

    /// Checks all that does not depend on the scenarios.
    pub fn validate(past: u32, tolerance: f64) -> Result<(), Error> {
        ensure!(past <= MAX_HORIZON, "the past must be at most {MAX_HORIZON} steps, not {past}");
        ensure!(
            tolerance > 0.0 && tolerance <= MAX_AMPLITUDE,
            "the tolerance must be above 0 and at most {MAX_AMPLITUDE:e}, not {tolerance}"
        );
        Ok(())
    }

    /// The steps of each twin's past.
    pub fn past(&self) -> u32 {
        self.pasts[0].horizon()
    }

    /// The largest distance between outputs that counts as settled.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Each twin's whole run, its past included, from the reference stepper.
    pub fn trajectories(&self, model: &Model, index: u64, regime: Regime) -> [Trajectory; 2] {
        self.pasts.each_ref().map(|past| {
            let inputs = past.inputs(index).chain(self.shared(regime).inputs(index));
            Trajectory::of(model, past.initial_state(model, index), inputs)
        })
    }

    /// The distance between the twins' normalised outputs at each step of the horizon, from the
    /// reference stepper. It is infinite where an output is not finite.
    pub fn gaps<'a>(
        &'a self,
        model: &'a Model,
        index: u64,
        regime: Regime,
    ) -> impl Iterator<Item = f64> {
        let mut twins = self.after_pasts(model, index);
        self.shared(regime).inputs(index).map(move |u| {
            let [mut difference, other] = twins.each_mut().map(|twin| twin.step(&u));
            difference.iter_mut().zip(other).for_each(|(y, other)| *y -= other);
            // Of a NaN and a number, `min` gives the number.
            norm(&difference).min(f64::INFINITY)
        })
    }

    /// The first step from which the [gaps](Self::gaps) stay within the tolerance. It is the
    /// horizon if the twins end apart.
    pub fn settling(&self, model: &Model, index: u64, regime: Regime) -> u32 {
        let apart = (1..).zip(self.gaps(model, index, regime));
        apart.filter(|&(_, gap)| gap > self.tolerance).last().map_or(0, |(next, _)| next)
    }

    /// Where the twins end, from the reference stepper.
    pub fn ending(&self, model: &Model, index: u64, regime: Regime) -> Ending {
        let mut twins = self.after_pasts(model, index);
        let mut last = Vec::new();
        for u in self.shared(regime).inputs(index) {
            twins.iter_mut().for_each(|twin| drop(twin.step(&u)));
            last = u;
        }
        Ending {
            input: physical(&model.inputs, &last),
            normalised_input: last,
            states: twins.map(|twin| twin.state().clone()),
        }
    }

    pub(crate) fn pasts(&self) -> &[Scenarios; 2] {
        &self.pasts
    }

    pub(crate) fn shared(&self, regime: Regime) -> &Scenarios {
        &self.shared[regime as usize]
    }

    fn after_pasts<'a>(&self, model: &'a Model, index: u64) -> [Stepper<'a>; 2] {
        self.pasts.each_ref().map(|past| {
            let mut twin = Stepper::new(model, past.initial_state(model, index));
            past.inputs(index).for_each(|u| drop(twin.step(&u)));
            twin
        })
    }
}
