//! The finished models' free runs, and their scores.

use lstmcert_engine::Model;
use lstmcert_engine::reference::{Stepper, zero_state};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::episode::Cursor;
use super::linear::Transfer;
use super::scaling::Scaling;
use super::series::Span;
use crate::Scores;
use crate::scores::{Scorer, mean};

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
    /// Runs through `span` from the zero state, and shows `observe` each row's number, an output's
    /// number, and its physical prediction.
    pub(super) fn run(
        self,
        scaling: &Scaling,
        span: &Span<'_>,
        mut observe: impl FnMut(usize, usize, f64),
    ) {
        let mut cursor = Cursor::new(scaling, span);
        let mut show = |row, at: usize, y| observe(row, at, scaling.outputs[at].physical(y));
        match self {
            Self::Network(model) => {
                let mut stepper = Stepper::new(model, zero_state(model));
                for row in span.rows() {
                    let y = stepper.step(cursor.next_step().expect("each row is a step").inputs);
                    y.into_iter().enumerate().for_each(|(at, y)| show(row, at, y));
                }
            }
            Self::Linear(transfers) => {
                let mut runs: Vec<_> = transfers.iter().map(Transfer::start).collect();
                let mut row = span.start;
                while let Some(step) = cursor.next_step() {
                    for (at, run) in runs.iter_mut().enumerate() {
                        if row >= span.start + scaling.delay() {
                            show(row - scaling.delay(), at, run.output());
                        }
                        run.step(step.inputs, None);
                    }
                    row += 1;
                }
            }
        }
    }

    pub(super) fn score(self, scaling: &Scaling, spans: &[Span<'_>]) -> Scorecard {
        let scored = |at| spans.iter().flat_map(move |span| span.scored_output(at)).copied();
        let means: Vec<_> = (0..scaling.outputs.len()).map(|at| mean(scored(at))).collect();
        let (mut overall, mut alone) = (Scorer::default(), vec![Scorer::default(); means.len()]);
        for span in spans {
            self.run(scaling, span, |row, at, yhat| {
                if span.scored.contains(&row) {
                    for scorer in [&mut overall, &mut alone[at]] {
                        scorer.add(yhat, span.record.outputs[at][row], means[at]);
                    }
                }
            });
        }
        let names = scaling.outputs.iter().map(|output| output.name.clone());
        let outputs = names.zip(alone.into_iter().map(Scorer::scores)).collect();
        Scorecard { overall: overall.scores(), outputs }
    }
}
