//! What a trained model carries with it: the ranges of its data, its scores and its warnings.

use lstmcert_engine::Model;
use lstmcert_engine::model::history::{DataScores, Fingerprint, History, Training};

use super::assessment::{Assessment, Scorecard};
use super::data::{Data, Split};
use super::series::{Series, extremes};
use super::trained::Trained;
use crate::Scores;

/// Of the records that a model is fitted to or chosen on, in that order.
pub(super) fn fingerprint(data: &Data<Series>) -> Fingerprint {
    let used = data.training.iter().chain(&data.validation);
    Fingerprint::new(&used.map(Series::columns).collect::<Vec<_>>())
}

/// Gives the network and the linear model their histories.
pub(super) fn record(
    trained: &mut Trained,
    data: &Data<Series>,
    split: &Split<'_>,
    fingerprint: Fingerprint,
) {
    let range = |column: usize| {
        let spans = split.training.iter();
        extremes(spans.flat_map(|span| &span.record.columns()[column][span.rows()]).copied())
    };
    let (inputs, outputs) = (data.inputs.len(), data.outputs.len());
    let with_history = |model: &Model, own: &Assessment, warnings: &[String]| {
        // A test that repeats the training data is no fairer than that data.
        let is_test_fair = data.test.iter().all(|it| fingerprint.repeats(&it.columns()).is_empty());
        let linear = &trained.linear.scores;
        let mut parts = vec![
            scores("training", &own.training, &linear.training),
            scores("validation", &own.validation, &linear.validation),
        ];
        let test = own.test.as_ref().zip(linear.test.as_ref()).filter(|_| is_test_fair);
        parts.extend(test.map(|(own, linear)| scores("test", own, linear)));
        let training = Training {
            weights: model.weights_digest(),
            input_ranges: (0..inputs).map(range).collect(),
            output_ranges: (inputs..inputs + outputs).map(range).collect(),
            scores: parts,
            warnings: warnings.to_vec(),
            fingerprint: fingerprint.clone(),
        };
        model.clone().with_history(History { training: Some(training), validation: None })
    };
    let network = with_history(&trained.model, &trained.scores, &trained.warnings);
    let linear = with_history(trained.linear.model(), &trained.linear.scores, &[]);
    trained.model = network;
    trained.linear.fitted.model = linear;
}

fn scores(data: &str, own: &Scorecard, linear: &Scorecard) -> DataScores {
    let each = |card: &Scorecard, score: fn(&Scores) -> f64| {
        let scores = card.outputs.iter().map(|(_, scores)| score(scores));
        scores.map(|score| Some(score).filter(|score| score.is_finite())).collect()
    };
    DataScores {
        data: data.into(),
        fit_centered: each(own, |scores| scores.fit_centered),
        rmse: each(own, |scores| scores.rmse),
        linear_fit_centered: each(linear, |scores| scores.fit_centered),
        linear_rmse: each(linear, |scores| scores.rmse),
    }
}
