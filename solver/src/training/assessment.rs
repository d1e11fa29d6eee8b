//! The finished models' free runs, and their scores.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Parts, State};
use lstmcert_engine::reference::{Stepper, start_state};
use rayon::prelude::*;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::data::Split;
use super::series::Span;
use crate::Scores;
use crate::scores::{Scorer, mean};
use crate::state::Estimator;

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
    /// The scores of a model as it was when `chosen`, and once `finished`.
    pub(super) fn new(split: &Split<'_>, chosen: &Fitted, finished: &Fitted) -> Self {
        let unseen = |model: &Fitted, spans| model.score(spans, &model.estimated_starts(spans));
        Self {
            training: finished.score(&split.training, &finished.starts),
            validation: if split.holds_out_tails {
                chosen.score(&split.held_out, &chosen.starts)
            } else {
                unseen(chosen, &split.held_out)
            },
            test: (!split.test.is_empty()).then(|| unseen(finished, &split.test)),
        }
    }

    /// The scores that flatter least.
    pub(super) fn fairest(&self) -> &Scorecard {
        self.test.as_ref().unwrap_or(&self.validation)
    }
}

/// A model of either kind, with the state in which each training experiment begins.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Fitted {
    /// Its own start is that of the first experiment.
    pub(super) model: Model,
    pub(super) starts: Vec<State>,
}

impl Fitted {
    /// The starts of `spans` that were not fitted, each from the rows of its washout alone.
    pub(super) fn estimated_starts(&self, spans: &[Span<'_>]) -> Vec<State> {
        if spans.is_empty() {
            return Vec::new();
        }
        let estimator = Estimator::new(&self.model);
        let start = |span: &Span<'_>| {
            let rows = |columns: &[Vec<f64>]| -> Vec<Vec<f64>> {
                let row = |at: usize| columns.iter().map(|column| column[at]).collect();
                span.washout().rows().map(row).collect()
            };
            let estimate =
                estimator.estimate(&rows(&span.record.inputs), &rows(&span.record.outputs));
            // A model that overflows here does so from any start, and its scores then show it.
            estimate.map_or_else(|_| start_state(&self.model), |estimate| estimate.start)
        };
        spans.par_iter().map(start).collect()
    }

    /// Runs through `span` from `start`, and shows `observe` each row's number, an output's number,
    /// and its physical prediction.
    pub(super) fn run(
        &self,
        span: &Span<'_>,
        start: &State,
        mut observe: impl FnMut(usize, usize, f64),
    ) {
        let Parts { inputs, outputs, .. } = &*self.model;
        let (mut stepper, mut u) = (Stepper::new(&self.model, start.clone()), Vec::new());
        for row in span.rows() {
            u.clear();
            u.extend(inputs.iter().zip(&span.record.inputs).map(|(it, u)| it.normalised(u[row])));
            for (at, y) in stepper.step(&u).into_iter().enumerate() {
                observe(row, at, outputs[at].physical(y));
            }
        }
    }

    fn score(&self, spans: &[Span<'_>], starts: &[State]) -> Scorecard {
        let scored = |at| spans.iter().flat_map(move |span| span.scored_output(at)).copied();
        let means: Vec<_> = (0..self.model.outputs.len()).map(|at| mean(scored(at))).collect();
        let (mut overall, mut alone) = (Scorer::default(), vec![Scorer::default(); means.len()]);
        for (span, start) in spans.iter().zip(starts) {
            self.run(span, start, |row, at, yhat| {
                if span.scored.contains(&row) {
                    for scorer in [&mut overall, &mut alone[at]] {
                        scorer.add(yhat, span.record.outputs[at][row], means[at]);
                    }
                }
            });
        }
        let names = self.model.outputs.iter().map(|output| output.name.clone());
        let outputs = names.zip(alone.into_iter().map(Scorer::scores)).collect();
        Scorecard { overall: overall.scores(), outputs }
    }
}
