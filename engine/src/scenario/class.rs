//! The kinds of input sequence that can be sampled.

use std::fmt;
use std::sync::Arc;

use super::recording::Recording;
use crate::Error;
use crate::error::ensure;

const MAX_TONES: u32 = 256;

/// How each input moves inside its interval. Inputs are independent, except in a recording.
#[derive(Clone, Debug, PartialEq)]
pub enum InputClass {
    /// A multilevel pseudo-random signal: uniform levels, each held for a while.
    Mprs {
        /// The least and greatest number of steps for which a level is held.
        hold: [u32; 2],
    },
    /// A new uniform value at every step.
    UniformNoise,
    /// A new Gaussian value at every step, clipped to the interval.
    GaussianNoise {
        /// The standard deviation, as a share of the interval's half-width.
        deviation: f64,
    },
    /// A random walk from a uniform start, with uniform steps, reflected at the interval's ends.
    Walk {
        /// The largest step, as a share of the interval's half-width.
        rate: f64,
    },
    /// The mean of sines with uniform phases and log-uniform periods.
    Multisine {
        /// The number of sines.
        tones: u32,
        /// The shortest and longest period, in steps.
        period: [f64; 2],
    },
    /// Windows of a log, starting at a uniform row.
    Recorded(Arc<Recording>),
}

/// A parameter of an input class.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parameter {
    /// A whole number.
    Count(u32),
    /// Any number.
    Real(f64),
}

/// The paper's class.
impl Default for InputClass {
    fn default() -> Self {
        Self::Mprs { hold: [30, 200] }
    }
}

impl InputClass {
    /// The largest step of a walk, unless one is given.
    #[doc(hidden)]
    pub const DEFAULT_RATE: f64 = 0.05;
    /// The sines of a multisine, unless their number is given.
    #[doc(hidden)]
    pub const DEFAULT_TONES: u32 = 5;
    /// Their periods, unless those are given.
    #[doc(hidden)]
    pub const DEFAULT_PERIOD: [f64; 2] = [20.0, 2000.0];

    /// The name used in files and on the command line. Both kinds of noise share one.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Mprs { .. } => "mprs",
            Self::UniformNoise | Self::GaussianNoise { .. } => "noise",
            Self::Walk { .. } => "walk",
            Self::Multisine { .. } => "multisine",
            Self::Recorded(_) => "recorded",
        }
    }

    /// The parameters by the names under which results store them. A recording has none.
    #[doc(hidden)]
    pub fn parameters(&self) -> Vec<(&'static str, Parameter)> {
        use Parameter::{Count, Real};
        match *self {
            Self::Mprs { hold } => vec![("hold_min", Count(hold[0])), ("hold_max", Count(hold[1]))],
            Self::GaussianNoise { deviation } => vec![("deviation", Real(deviation))],
            Self::Walk { rate } => vec![("rate", Real(rate))],
            Self::Multisine { tones, period } => vec![
                ("tones", Count(tones)),
                ("period_min", Real(period[0])),
                ("period_max", Real(period[1])),
            ],
            Self::UniformNoise | Self::Recorded(_) => Vec::new(),
        }
    }

    /// The class with this [name](Self::name), whose [`parameters`](Self::parameters) are looked up
    /// with `count` and `real`. There is none if the name is unknown, or a parameter is missing.
    #[doc(hidden)]
    pub fn from_parameters(
        name: &str,
        count: impl Fn(&str) -> Option<u32>,
        real: impl Fn(&str) -> Option<f64>,
    ) -> Option<Self> {
        Some(match name {
            "mprs" => Self::Mprs { hold: [count("hold_min")?, count("hold_max")?] },
            "noise" => real("deviation")
                .map_or(Self::UniformNoise, |deviation| Self::GaussianNoise { deviation }),
            "walk" => Self::Walk { rate: real("rate")? },
            "multisine" => Self::Multisine {
                tones: count("tones")?,
                period: [real("period_min")?, real("period_max")?],
            },
            _ => return None,
        })
    }

    /// Checks the class for scenarios of `horizon` steps.
    pub fn validate(&self, horizon: u32) -> Result<(), Error> {
        match *self {
            Self::Mprs { hold: [least, most] } => {
                ensure!(
                    1 <= least && least <= most,
                    "the hold range {least}:{most} is empty; it needs 1 <= LO <= HI"
                );
            }
            Self::UniformNoise => {}
            Self::GaussianNoise { deviation } => {
                ensure!(
                    deviation > 0.0 && deviation.is_finite(),
                    "the deviation {deviation} must be positive"
                );
            }
            Self::Walk { rate } => {
                ensure!(rate > 0.0 && rate <= 2.0, "the rate {rate} must be above 0 and at most 2");
            }
            Self::Multisine { tones, period: [shortest, longest] } => {
                ensure!(
                    (1..=MAX_TONES).contains(&tones),
                    "a multisine has 1 to {MAX_TONES} tones, not {tones}"
                );
                ensure!(
                    2.0 <= shortest && shortest <= longest && longest <= 1e6,
                    "the periods {shortest}:{longest} need 2 <= LO <= HI <= 1e6"
                );
            }
            Self::Recorded(ref log) => log.validate(horizon, "horizon")?,
        }
        Ok(())
    }
}

/// A noun phrase that gives every parameter.
impl fmt::Display for InputClass {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mprs { hold: [least, most] } => {
                write!(out, "uniform random levels, each held for {least} to {most} steps (MPRS)")
            }
            Self::UniformNoise => write!(out, "uniform white noise"),
            Self::GaussianNoise { deviation } => write!(
                out,
                "clipped Gaussian white noise with a deviation of {deviation} half-ranges"
            ),
            Self::Walk { rate } => write!(out, "random walks of at most {rate} half-ranges a step"),
            Self::Multisine { tones, period: [shortest, longest] } => write!(
                out,
                "means of {tones} random sines with periods of {shortest} to {longest} steps"
            ),
            Self::Recorded(log) => {
                let rows: usize = log.stretches().map(|rows| rows.len()).sum();
                write!(out, "random windows of the {rows} rows of {}", log.source)
            }
        }
    }
}
