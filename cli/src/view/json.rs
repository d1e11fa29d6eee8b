//! The libraries' JSON documents.

use lstmcert_engine::study::Results;
use lstmcert_results::document::Document;
use lstmcert_results::session::Speed;
use lstmcert_solver::Scores;
use serde_json::{Value, json};

pub(crate) fn results<'a>(results: &'a Results, speed: Option<&'a Speed>) -> Document<'a> {
    Document::new(results, speed)
}

pub(crate) fn scores(scores: &Scores) -> Value {
    json!({"fit": scores.fit, "fit_centered": scores.fit_centered, "rmse": scores.rmse})
}
