//! What training gives: the model, and all that is known of it.

use std::ops::Range;

use lstmcert_engine::Model;
use lstmcert_engine::model::State;
use lstmcert_engine::stability::{self, LayerStability, Test};
use serde::{Serialize, Serializer};

use super::assessment::{Assessment, Fitted, by_name};
use super::data::Data;
use super::forgetting::Answer;
use super::series::{Series, Span};
use super::settings::Settings;
use crate::Scores;
use crate::error::{Error, require};
use crate::interior_point::Report;

/// A trained model, which has passed the chosen stability test.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trained {
    /// The model, with a linear readout. It is strictly proper unless feedthrough was asked for.
    /// Its start state is the one in which the first training experiment began.
    pub model: Model,
    /// The test that it passes, if one was imposed.
    pub stability: Option<Test>,
    /// How its solve ended, with the iterations of a refit added in.
    /// If any start was interrupted, the status says so.
    pub report: Report,
    /// The weight decay of that solve.
    pub weight_decay: f64,
    /// How many of the weights the data determines.
    pub effective_parameters: f64,
    /// Whether the model was fitted to the held-out tails too, once it had been chosen.
    pub refitted: bool,
    /// What `settle` says of it by default. `None` if training was stopped before that was known.
    pub forgetting: Option<Answer>,
    /// Its scores on each part of the data.
    pub scores: Assessment,
    /// Of those, the scores over all outputs on the validation data.
    pub validation: Scores,
    /// The same for each output alone.
    pub validation_by_output: Vec<Scores>,
    /// A linear model that was fitted, chosen and scored on the same data.
    pub linear: Linear,
    /// The starts, in order.
    pub starts: Vec<Start>,
    /// What the user should know before trusting the fit, each with its remedy.
    pub warnings: Vec<String>,
    pub(super) fitted: Fitted,
    /// The length of the past that was fitted before each experiment.
    pub(super) past_steps: usize,
    /// The record and the rows of each training experiment.
    pub(super) experiments: Vec<(String, Range<usize>)>,
    pub(super) settings: Settings,
}

/// A stable output-error model for each output.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Linear {
    /// Each output's name, and the number of its poles.
    #[serde(serialize_with = "by_name")]
    pub orders: Vec<(String, usize)>,
    /// Its scores on each part of the data.
    #[serde(flatten)]
    pub scores: Assessment,
    /// The steps in which the slowest output covers 63% of its response to a step.
    #[serde(skip)]
    pub(super) response_time: usize,
    #[serde(skip)]
    pub(super) fitted: Fitted,
}

impl Linear {
    /// The same as a model that can be saved and certified: one recurrent layer with no activation.
    pub fn model(&self) -> &Model {
        &self.fitted.model
    }
}

/// How one start fared, before any refit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Start {
    /// Whether the model comes from it.
    pub chosen: bool,
    /// Its last weight decay.
    pub weight_decay: f64,
    /// How many of its weights the data determines.
    pub effective_parameters: f64,
    /// Whether its finished model forgets its past, if that was asked.
    #[serde(serialize_with = "in_a_word")]
    pub forgetting: Option<Answer>,
    /// The objective after each iteration, under the weight decay of the time.
    pub losses: Vec<f64>,
}

/// The job of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It is fitted.
    Training,
    /// It helps to choose.
    Validation,
    /// It is only scored.
    Test,
}

/// The free runs through one record, to draw.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace<'a> {
    /// The record.
    pub record: &'a Series,
    /// Its job.
    pub role: Role,
    /// For each output, the saved model's prediction of each row: NaN in a gap, and in an
    /// experiment that was too short to use.
    pub network: Vec<Vec<f64>>,
    /// The same for the linear model.
    pub linear: Vec<Vec<f64>>,
    /// The rows that are run but not scored.
    pub washouts: Vec<Range<usize>>,
    /// The rows that the starts were not fitted to.
    pub held_out: Vec<Range<usize>>,
}

/// The JSON document of `lstmcert train`, but for what it says of files.
#[derive(Serialize)]
struct Document<'a> {
    status: &'static str,
    iterations: usize,
    objective: f64,
    kkt: Kkt,
    weight_decay: f64,
    effective_parameters: f64,
    seed: u64,
    stability: &'static str,
    layers: Vec<LayerStability>,
    #[serde(serialize_with = "in_a_word")]
    forgetting: Option<Answer>,
    refitted: bool,
    past_steps: usize,
    /// The keys of the scores that had a part in choosing the model.
    chosen_by: [&'static str; 2],
    #[serde(flatten)]
    scores: &'a Assessment,
    linear: &'a Linear,
    starts: &'a [Start],
    warnings: &'a [String],
}

#[derive(Serialize)]
struct Kkt {
    stationarity: f64,
    complementarity: f64,
}

fn in_a_word<S: Serializer>(answer: &Option<Answer>, serializer: S) -> Result<S::Ok, S::Error> {
    answer.map(Answer::name).serialize(serializer)
}

impl Trained {
    /// All but the model, under the keys of `lstmcert train --json`.
    pub fn document(&self) -> impl Serialize {
        let Report { status, iterations, objective, stationarity, complementarity } = self.report;
        Document {
            status: status.name(),
            iterations,
            objective,
            kkt: Kkt { stationarity, complementarity },
            weight_decay: self.weight_decay,
            effective_parameters: self.effective_parameters,
            seed: self.settings.seed,
            stability: self.stability.map_or("none", Test::name),
            layers: stability::assess(&self.model, &[]),
            forgetting: self.forgetting,
            refitted: self.refitted,
            past_steps: self.past_steps,
            chosen_by: ["training", "validation"],
            scores: &self.scores,
            linear: &self.linear,
            starts: &self.starts,
            warnings: &self.warnings,
        }
    }

    /// The free runs through the training, validation and test records of `data`, in that order.
    pub fn traces<'a>(&self, data: &'a Data<Series>) -> Result<Vec<Trace<'a>>, Error> {
        let widths = [self.model.inputs.len(), self.model.outputs.len()];
        require([data.inputs.len(), data.outputs.len()] == widths, || {
            "the data does not have the model's inputs and outputs".into()
        })?;
        let split = data.split(self.settings.washout)?;
        let roles = [Role::Training, Role::Validation, Role::Test];
        let parts = roles.into_iter().zip([&data.training, &data.validation, &data.test]);
        let records = parts.flat_map(|(role, part)| part.iter().map(move |record| (role, record)));
        let (mut traces, mut first) = (Vec::new(), 0);
        for (role, record) in records {
            let spans = record.spans(self.settings.washout);
            let numbers = first..first + spans.len();
            first = numbers.end;
            let experiments: Vec<_> = spans.iter().map(Span::experiment).collect();
            let was_fitted = self.experiments.get(numbers.clone()) == Some(&experiments);
            let [network, linear] = [&self.fitted, &self.linear.fitted].map(|model| {
                if was_fitted {
                    columns(model, record, &spans, &model.starts[numbers.clone()])
                } else {
                    columns(model, record, &spans, &model.estimated_starts(&spans))
                }
            });
            let held_out = split.held_out.iter().chain(&split.test);
            let held_out = held_out.filter(|span| std::ptr::eq(span.record, record));
            traces.push(Trace {
                record,
                role,
                network,
                linear,
                washouts: spans.iter().map(|span| span.washout().rows()).collect(),
                held_out: held_out.map(|span| span.scored.clone()).collect(),
            });
        }
        Ok(traces)
    }
}

/// Each output of `model` along `record`, whose `spans` begin in these `starts`.
fn columns(model: &Fitted, record: &Series, spans: &[Span], starts: &[State]) -> Vec<Vec<f64>> {
    let mut columns = vec![vec![f64::NAN; record.rows()]; model.model.outputs.len()];
    for (span, start) in spans.iter().zip(starts) {
        model.run(span, start, |row, output, y| columns[output][row] = y);
    }
    columns
}
