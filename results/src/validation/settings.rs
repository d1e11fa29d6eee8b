//! What a validation is asked, and what so many stretches earn.

use lstmcert_engine::Model;
use lstmcert_engine::decimal::{rounded, rounded_up};
use lstmcert_engine::model::Channel;
use lstmcert_engine::sample_size::{Bound, Guarantee, Probability, Program};
use lstmcert_engine::setting::{AHEAD, BETA, DISCARD, FEEDBACK, SPACING, WARM_UP, WITHIN};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::unusable;

/// The most rows of a warm-up, of a prediction, or between two stretches.
const MAX_ROWS: usize = 1_000_000_000;
/// A log gives few scenarios, so the default is far from that of simulated ones.
const DEFAULT_BETA: f64 = 0.01;

/// All that decides a validation's numbers, but for its models and its logs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// The rows of each stretch from which the state is estimated.
    pub warm_up: usize,
    /// The rows that are then predicted.
    pub ahead: usize,
    /// The rows that are left out between two stretches.
    pub spacing: usize,
    /// One minus the confidence.
    pub beta: Probability,
    /// How many of each output's worst stretches its bound leaves out.
    pub discard: u64,
    /// Whether `beta` is split between all statements.
    pub joint: bool,
    /// The names of outputs, each with the largest error that it may have.
    pub within: Vec<(String, f64)>,
    /// The names of outputs, each with the input that it is fed back to.
    pub feedback: Vec<(String, String)>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            warm_up: 0,
            ahead: 1,
            spacing: 0,
            beta: Probability::new(DEFAULT_BETA).expect("it is a probability"),
            discard: 0,
            joint: false,
            within: Vec::new(),
            feedback: Vec::new(),
        }
    }
}

/// Each output's bound is a statement, and so is that several hold together.
pub(super) fn statements<'a>(models: impl Iterator<Item = &'a Model>) -> usize {
    models.map(|model| model.outputs.len() + usize::from(model.outputs.len() > 1)).sum()
}

impl Settings {
    /// Those among the keywords of a `request`, which is JSON.
    pub(crate) fn of_request(request: &str) -> Result<Self, Error> {
        let settings: Self = serde_json::from_str(request).map_err(|error| unusable!("{error}"))?;
        settings.check().map(|()| settings)
    }

    /// The rows of one stretch.
    pub fn rows(&self) -> usize {
        self.warm_up + self.ahead
    }

    /// The rows from the start of one stretch to that of the next.
    pub(crate) fn stride(&self) -> usize {
        self.rows() + self.spacing
    }

    /// Checks all that does not depend on a model.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let counts =
            [(WARM_UP, self.warm_up, 0), (AHEAD, self.ahead, 1), (SPACING, self.spacing, 0)];
        for (setting, rows, least) in counts {
            if !(least..=MAX_ROWS).contains(&rows) {
                return Err(unusable!("{setting} must be {least} to {MAX_ROWS} rows, not {rows}"));
            }
        }
        match self.within.iter().find(|(_, limit)| !(limit.is_finite() && *limit >= 0.0)) {
            Some((name, limit)) => Err(unusable!(
                "{WITHIN} needs a limit that is finite and not negative, but {name:?} has {limit}"
            )),
            None => Ok(self.program().map(drop)?),
        }
    }

    /// Each output's limit, where it has one.
    pub(crate) fn limits(&self, model: &Model) -> Result<Vec<Option<f64>>, Error> {
        let mut limits = vec![None; model.outputs.len()];
        for (name, limit) in &self.within {
            if limits[place(&model.outputs, name, "output")?].replace(*limit).is_some() {
                return Err(unusable!("{WITHIN} names the output {name:?} twice"));
            }
        }
        Ok(limits)
    }

    /// For each input, the output that is fed back to it, if any is.
    pub(crate) fn sources(&self, model: &Model) -> Result<Vec<Option<usize>>, Error> {
        let mut sources = vec![None; model.inputs.len()];
        for (output, input) in &self.feedback {
            let output = place(&model.outputs, output, "output")?;
            if sources[place(&model.inputs, input, "input")?].replace(output).is_some() {
                return Err(unusable!("{FEEDBACK} names the input {input:?} twice"));
            }
        }
        Ok(sources)
    }

    /// The `beta` of each statement about these `models`.
    pub(crate) fn beta_of_each<'a>(
        &self,
        models: impl Iterator<Item = &'a Model>,
    ) -> Result<Probability, Error> {
        let shares = if self.joint { statements(models).max(1) } else { 1 };
        Ok(Probability::new(self.beta.get() / shares as f64)?)
    }

    fn program(&self) -> Result<Program, lstmcert_engine::Error> {
        Program::new(Bound::Exact, 1, self.discard)
    }

    /// What so many `stretches` earn for one output.
    pub(crate) fn guarantee(
        &self,
        stretches: usize,
        beta: Probability,
    ) -> Result<Guarantee, Error> {
        self.program()?.epsilon(stretches as u64, beta).map_err(|_| {
            unusable!(
                "the logs give {stretches} stretch(es), too few to guarantee anything with \
                 {DISCARD}={} and {BETA}={}",
                self.discard,
                rounded(beta.get(), 3)
            )
        })
    }

    /// The `epsilon` with which the bounds of so many `outputs` hold together, if any is earned.
    ///
    /// Taking away each output's `k + 1` worst stretches, one output after the other, leaves bounds
    /// that are no larger than ours, and that so many stretches in all support.
    pub(super) fn epsilon_together(&self, outputs: usize, alone: Guarantee) -> Option<f64> {
        let support = (self.discard + 1).checked_mul(outputs as u64)?;
        let program = Program::new(Bound::Exact, support, 0).ok()?;
        Some(program.epsilon(alone.scenarios, alone.beta).ok()?.epsilon.get())
    }

    /// Refuses a guarantee that is weaker than the `wanted` one, and says how much data that needs.
    pub(crate) fn require(
        &self,
        wanted: Probability,
        earned: Guarantee,
        sample_time: Option<f64>,
    ) -> Result<(), Error> {
        let needed = self.program()?.scenarios(wanted, earned.beta)?.scenarios;
        if earned.scenarios >= needed {
            return Ok(());
        }
        let rows = |stretches: u64| stretches as f64 * self.stride() as f64 - self.spacing as f64;
        let amount = |stretches: u64| match sample_time {
            Some(seconds) => {
                let hours = rounded_up(rows(stretches) * seconds / 3600.0, 4);
                format!("{hours} hours of data ({} rows)", rows(stretches))
            }
            None => format!("{} rows of data", rows(stretches)),
        };
        Err(unusable!(
            "an epsilon of {} needs {needed} stretches, which is {} without gaps; the logs give {}, \
             from {}, and those earn an epsilon of {}",
            wanted.get(),
            amount(needed),
            earned.scenarios,
            amount(earned.scenarios),
            rounded_up(earned.epsilon.get(), 3)
        ))
    }
}

/// The place of the channel with this `name`. Letter case matters only where nothing else differs.
fn place(channels: &[Channel], name: &str, kind: &str) -> Result<usize, Error> {
    let names = || channels.iter().map(|channel| channel.name.as_str());
    let alike: Vec<_> = names()
        .enumerate()
        .filter(|(_, known)| known.to_lowercase() == name.to_lowercase())
        .collect();
    match (names().position(|known| known == name), &alike[..]) {
        (Some(at), _) | (None, &[(at, _)]) => Ok(at),
        _ => Err(unusable!(
            "the model has no {kind} named {name:?}; its {kind}s are: {}",
            names().collect::<Vec<_>>().join(", ")
        )),
    }
}
