//! The finished models' free runs, and their scores.

use lstmcert_engine::Model;
use lstmcert_engine::reference::{Stepper, zero_state};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::data::Span;
use super::linear::Transfer;
use super::scaling::Scaling;
use crate::{Scores, score_rows};

/// A free run's scores, in physical units and after the washout.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Scorecard {
    /// Over all outputs.
    #[serde(flatten)]
    pub overall: Scores,
    /// For each output alone, with its name.
    #[serde(serialize_with = "by_name")]
    pub outputs: Vec<(String, Scores)>,
}

pub(super) fn by_name<S: Serializer>(
    entries: &[(String, impl Serialize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(Some(entries.len()))?;
    entries.iter().try_for_each(|(name, value)| map.serialize_entry(name, value))?;
    map.end()
}

/// A model's scores on each part of the data.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Assessment {
    /// On the training records, which the model was fitted to.
    pub training: Scorecard,
    /// On the validation data, which helped to choose it. For held-out tails they are from before
    /// the refit, when the model had not yet seen those rows.
    pub validation: Scorecard,
    /// On the test records, which had no part in it.
    pub test: Option<Scorecard>,
}

impl Assessment {
    /// The scores that flatter least.
    pub(super) fn fairest(&self) -> &Scorecard {
        self.test.as_ref().unwrap_or(&self.validation)
    }
}

/// A model of either kind.
#[derive(Clone, Copy)]
pub(super) enum Predictor<'a> {
    Network(&'a Model),
    /// One for each output.
    Linear(&'a [Transfer]),
}

impl Predictor<'_> {
    /// The physical outputs of a run from the zero state, row after row.
    pub(super) fn run(self, scaling: &Scaling, inputs: &[Vec<f64>]) -> Vec<f64> {
        let u = scaling.drive(inputs);
        let y: Vec<f64> = match self {
            Self::Network(model) => {
                let mut stepper = Stepper::new(model, zero_state(model));
                u.chunks(scaling.inputs.len())
                    .take(inputs.len())
                    .flat_map(|u| stepper.step(u))
                    .collect()
            }
            Self::Linear(transfers) => {
                let runs: Vec<_> = transfers.iter().map(|transfer| transfer.simulate(&u)).collect();
                (scaling.delay()..)
                    .take(inputs.len())
                    .flat_map(|step| runs.iter().map(move |run| run[step]))
                    .collect()
            }
        };
        y.iter()
            .zip(scaling.outputs.iter().cycle())
            .map(|(&y, output)| output.physical(y))
            .collect()
    }

    pub(super) fn score(self, scaling: &Scaling, spans: &[Span<'_>]) -> Scorecard {
        let runs: Vec<_> = spans.iter().map(|span| self.run(scaling, span.inputs())).collect();
        let rows = runs.iter().zip(spans).flat_map(|(run, span)| {
            let measured = span.outputs().iter().map(Vec::as_slice);
            run.chunks(scaling.outputs.len()).zip(measured).skip(span.unscored())
        });
        let alone = |at| score_rows(rows.clone().map(|(yhat, y)| (&yhat[at..=at], &y[at..=at])));
        let outputs = scaling.outputs.iter().enumerate();
        let outputs = outputs.map(|(at, output)| (output.name.clone(), alone(at))).collect();
        Scorecard { overall: score_rows(rows), outputs }
    }
}
