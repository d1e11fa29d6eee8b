//! What a history says of its model, in the words that certificates repeat.

use serde::Serialize;

use super::{DataScores, ErrorBound, Training};
use crate::decimal::{Duration, percent_without, rounded, rounded_up};
use crate::model::{Channel, Parts};

/// Below this centred FIT the error is more than half of the output's own variation.
const POOR_FIT: f64 = 50.0;
/// How far an input may leave the trained range unremarked, as a share of that range.
const COVERED: f64 = 0.03;
/// The most outputs that one sentence names.
const LISTED: usize = 6;

/// What is known of a model's match with its plant, in a word. The worst is the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Fit {
    /// It was measured, and is not poor.
    Measured,
    /// Nothing was measured that is true of the model as it is run.
    Unknown,
    /// The model explains less than half of some output's variation.
    Poor,
}

/// How well a model matches its plant.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct PlantFit {
    /// In a word.
    pub fit: Fit,
    /// What was measured, a sentence or two at a time.
    pub statements: Vec<String>,
    /// What training and validation warned of.
    pub notes: Vec<String>,
}

impl Parts {
    /// The record of training, unless the weights or the scaling have changed since.
    fn own_training(&self) -> Option<&Training> {
        self.history.training.as_ref().filter(|it| it.weights == self.weights_digest())
    }

    /// The scores that flatter least. They are of a stream, and say nothing of windows.
    fn fairest_scores(&self) -> Option<&DataScores> {
        self.own_training().filter(|_| self.usage.window().is_none())?.scores.last()
    }

    fn own_bound(&self) -> Option<&ErrorBound> {
        let is_own = |it: &&ErrorBound| {
            it.window == self.usage.window() && it.weights == self.weights_digest()
        };
        self.history.validation.as_ref().filter(is_own)
    }

    /// What the history says of the model as it is now.
    #[doc(hidden)]
    pub fn plant_fit(&self) -> PlantFit {
        let (scores, bound) = (self.fairest_scores(), self.own_bound());
        let mut statements: Vec<String> = Vec::new();
        statements.extend(bound.map(|bound| bound.summary(&self.outputs)));
        statements.extend(scores.map(|scores| scores.summary(&self.outputs)));
        if statements.is_empty() {
            let reason = match self.history.is_empty() {
                true => "it carries no record of training or validation",
                false => "its history is of other weights, scaling or windows",
            };
            statements.push(format!(
                "The model's fit to the plant is unknown: {reason}. To measure it, run lstmcert validate."
            ));
        }
        let noted = |origin: &str, warnings: &[String]| -> Vec<String> {
            warnings.iter().map(|warning| format!("{origin} warned: {warning}.")).collect()
        };
        let notes = [
            bound.map(|bound| noted("Validation", &bound.warnings)),
            self.own_training().map(|training| noted("Training", &training.warnings)),
        ];
        let fit = match self.poor_fit_warning() {
            Some(_) => Fit::Poor,
            None if scores.is_some() || bound.is_some_and(|it| !it.on_training_data) => {
                Fit::Measured
            }
            None => Fit::Unknown,
        };
        PlantFit { fit, statements, notes: notes.into_iter().flatten().flatten().collect() }
    }

    /// The warning for a model that is known to match its plant poorly.
    #[doc(hidden)]
    pub fn poor_fit_warning(&self) -> Option<String> {
        let of_training = self.fairest_scores().and_then(|scores| {
            poor_fit(&self.outputs, &scores.fit_centered, &format!("its {} data", scores.data))
        });
        of_training.or_else(|| self.own_bound()?.poor_fit_warning(&self.outputs))
    }

    /// A warning for each input whose physical range passes that of the training data.
    pub(crate) fn extrapolation_warnings(&self, ranges: &[[f64; 2]]) -> Vec<String> {
        let trained = self.own_training().map_or(&[][..], |training| &training.input_ranges);
        let warning =
            |((input, &[least, most]), &[low, high]): ((&Channel, &[f64; 2]), &[f64; 2])| {
                ((low - least).max(most - high) > COVERED * (high - low)).then(|| {
                let [least, most, low, high] = [least, most, low, high].map(|end| rounded(end, 5));
                format!(
                    "the scenarios leave the trained range: they take {} from {least} to {most}, \
                     but the training data only from {low} to {high}, and beyond that the model is \
                     a guess",
                    input.name
                )
            })
            };
        self.inputs.iter().zip(ranges).zip(trained).filter_map(warning).collect()
    }
}

/// The warning about the output with the worst of these `fits` on some `data`, if that is poor.
fn poor_fit(outputs: &[Channel], fits: &[Option<f64>], data: &str) -> Option<String> {
    let known = outputs.iter().zip(fits).filter_map(|(output, &fit)| Some((output, fit?)));
    let (output, fit) = known.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|it| it.1 < POOR_FIT)?;
    Some(format!(
        "poor fit to the plant: on {data} the model's fit to {} is {}%, where a constant has 0% \
         and a perfect model 100%; what holds for this model says little about the plant",
        output.name,
        shown_fit(fit)
    ))
}

fn shown_fit(fit: f64) -> String {
    rounded((10.0 * fit).floor() / 10.0, 4)
}

/// The first of some `clauses`, one for each output.
fn listed(mut clauses: impl Iterator<Item = String>) -> String {
    let mut shown: Vec<String> = clauses.by_ref().take(LISTED).collect();
    let more = Some(clauses.count()).filter(|&more| more > 0);
    shown.extend(more.map(|more| format!("and so on for {more} more")));
    shown.join("; ")
}

impl DataScores {
    fn summary(&self, outputs: &[Channel]) -> String {
        let clause = |(at, output): (usize, &Channel)| {
            let score = |scores: &[Option<f64>]| scores.get(at).copied().flatten();
            let size = |rmse: Option<f64>| rmse.map_or("unbounded".into(), |it| rounded(it, 3));
            let fit = score(&self.fit_centered).map(|it| format!(", a fit of {}%", shown_fit(it)));
            format!(
                "{} is typically off by {} (RMSE{}; a linear model has {})",
                output.name,
                size(score(&self.rmse)),
                fit.unwrap_or_default(),
                size(score(&self.linear_rmse))
            )
        };
        let data = match self.data.as_str() {
            "test" => "a test log",
            _ => "the data that chose the model, which flatters it",
        };
        format!("Estimated on {data}: {}.", listed(outputs.iter().enumerate().map(clause)))
    }
}

impl ErrorBound {
    /// What one prediction is, such as "50-minute predictions".
    fn predictions(&self) -> String {
        let length = match self.sample_time {
            Some(seconds) => Duration(seconds * self.ahead as f64).adjective(),
            None => format!("{}-step", self.ahead),
        };
        let runs = if self.one_step_ahead { "runs of one-step " } else { "" };
        format!("{length} {runs}predictions")
    }

    /// The guarantee, for a model with these `outputs`.
    pub fn statement(&self, outputs: &[Channel]) -> String {
        let clause = |(output, bound): (&Channel, &Option<f64>)| match bound {
            Some(bound) => format!("{} is off by at most {}", output.name, rounded_up(*bound, 3)),
            None => format!("{} has no bound, since its predictions overflow", output.name),
        };
        format!(
            "With confidence {}, in at least {} of {} {}.{}",
            percent_without(self.beta),
            percent_without(self.epsilon),
            self.predictions(),
            listed(outputs.iter().zip(&self.bounds).map(clause)),
            if outputs.len() > 1 { " That holds for each output alone." } else { "" }
        )
    }

    /// The guarantee, with where it comes from.
    pub fn summary(&self, outputs: &[Channel]) -> String {
        if self.on_training_data {
            return "It was validated on data that it was trained or chosen on, which proves nothing."
                .into();
        }
        format!(
            "Certified on {} stretches of the plant's logs{}: {}",
            self.stretches,
            if self.feedback { ", running on its own predictions" } else { "" },
            self.statement(outputs).replacen("With", "with", 1),
        )
    }

    /// The warning for predictions that match the plant poorly.
    pub fn poor_fit_warning(&self, outputs: &[Channel]) -> Option<String> {
        match self.bounds.contains(&None) {
            true => Some("poor fit to the plant: on its logs the model's outputs overflow".into()),
            false => poor_fit(outputs, &self.fit_centered, "the validation logs"),
        }
    }
}
