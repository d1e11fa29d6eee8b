//! What an import gives.

use std::path::Path;

use lstmcert_engine::Model;
use lstmcert_engine::model::{Cell, Channel, Usage};
use serde::Serialize;
use serde_json::{Value, json};

use super::recording::Mismatch;
use crate::wiring::Plan;

/// A model, and how it came about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// The model. If its check does not agree this is only the nearest one, and not to be used.
    pub model: Model,
    /// Its wiring, if the file holds only weights.
    pub plan: Option<Plan>,
    /// The comparison with recorded runs, if there were any.
    pub check: Option<Check>,
    /// For the user, besides the model's assumptions.
    pub warnings: Vec<String>,
}

impl Import {
    /// Whether no recorded run speaks against the model.
    pub fn agrees(&self) -> bool {
        self.check.as_ref().is_none_or(|check| check.agrees)
    }

    /// The JSON document of `lstmcert import`. `out` is where a model that agrees was written.
    #[doc(hidden)]
    pub fn document(&self, out: Option<&Path>) -> Value {
        let Self { model, plan, check, .. } = self;
        let channel =
            |it: &Channel| json!({"name": it.name, "center": it.center, "scale": it.scale});
        let is_stream = model.usage == Usage::Stream;
        json!({
            "out": out.filter(|_| self.agrees()).map(Path::to_string_lossy),
            "inputs": model.inputs.iter().map(channel).collect::<Value>(),
            "outputs": model.outputs.iter().map(channel).collect::<Value>(),
            "cells": model.recurrent().map(Cell::cells).collect::<Value>(),
            "kinds": model.recurrent().map(|cell| cell.kind().to_lowercase()).collect::<Value>(),
            "window": model.usage.window().or(model.window.filter(|_| !is_stream)),
            "fixed_steps": model.window.filter(|_| is_stream),
            "wiring": model.wiring.name(),
            "plan": plan,
            "assumptions": model.assumptions,
            "check": check,
        })
    }
}

/// A model against recorded runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// Whether it reproduces them: within the tolerance, and more nearly than one of the wirings
    /// that were tried might by chance.
    pub agrees: bool,
    /// The largest difference allowed.
    pub tolerance: f64,
    /// The largest difference found.
    #[serde(flatten)]
    pub mismatch: Mismatch,
    /// The number of wirings that were tried.
    pub tried: usize,
    /// The other wirings that reproduce the runs, simplest first.
    pub rivals: Vec<Plan>,
    /// Physical inputs, one row a step, whose last output tells the model from its rivals.
    pub telling_input: Option<Vec<Vec<f64>>>,
}

impl Check {
    /// The check of a model that had no alternative.
    pub(super) fn alone(mismatch: Mismatch, tolerance: f64) -> Self {
        let agrees = mismatch.difference <= tolerance;
        Self { agrees, tolerance, mismatch, tried: 1, rivals: Vec::new(), telling_input: None }
    }
}
