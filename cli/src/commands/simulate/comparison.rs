//! A prediction beside the measurements: its CSV, its scores and its page.

use std::ops::Range;

use anyhow::{Result, ensure};
use lstmcert_engine::Model;
use lstmcert_engine::decimal::rounded;
use lstmcert_formats::table::Comparison;
use lstmcert_formats::{Cell, Table};
use lstmcert_results::report::fit::{Fit, Output, Run};
use lstmcert_solver::{Scores, score_rows};
use serde_json::{Value, json};

pub(super) struct Scored<'a> {
    model: &'a Model,
    pub(super) comparison: &'a Comparison,
    washout: usize,
    overall: Scores,
    /// Per output, with the number of its measurements that count.
    outputs: Vec<(Scores, usize)>,
}

impl<'a> Scored<'a> {
    pub(super) fn new(
        model: &'a Model,
        comparison: &'a Comparison,
        washout: usize,
    ) -> Result<Self> {
        let rows = comparison.prediction.rows().zip(comparison.measured());
        let rows = rows.zip(comparison.scored(washout)).filter_map(|(row, is)| is.then_some(row));
        let alone = |at: usize| {
            let scores = score_rows(rows.clone().map(|(yhat, y)| (&yhat[at..=at], &y[at..=at])));
            (scores, rows.clone().filter(|(_, y)| !y[at].is_nan()).count())
        };
        let outputs: Vec<_> = (0..model.outputs.len()).map(alone).collect();
        ensure!(
            outputs.iter().any(|&(_, count)| count > 0),
            "no measurement is left to score, after missing values and a --washout of {washout}"
        );
        Ok(Self { model, comparison, washout, overall: score_rows(rows), outputs })
    }

    fn names(&self) -> impl Iterator<Item = &'a str> {
        self.model.outputs.iter().map(|output| output.name.as_str())
    }

    pub(super) fn header(&self) -> Vec<String> {
        let clock = if self.comparison.times.is_some() { "time" } else { "step" };
        let measured = self.names().map(|name| format!("{name} (measured)"));
        [clock].into_iter().chain(self.names()).map(String::from).chain(measured).collect()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = Cell>> {
        let Comparison { prediction, times, .. } = self.comparison;
        prediction.rows().zip(self.comparison.measured()).enumerate().map(|(step, (yhat, y))| {
            let clock = times.as_ref().map_or(Cell::from(step as u64), |it| Cell::from(it[step]));
            let values = yhat.iter().chain(y).map(|&value| (!value.is_nan()).then_some(value));
            [clock].into_iter().chain(values.map(Cell::from))
        })
    }

    pub(super) fn json(&self) -> Value {
        let output = |(name, (scores, rows)): (&str, &(Scores, usize))| {
            let mut scores = json!(scores);
            scores["rows"] = (*rows).into();
            (name.to_owned(), scores)
        };
        let mut scores = json!(self.overall);
        scores["washout"] = self.washout.into();
        scores["outputs"] = self.names().zip(&self.outputs).map(output).collect();
        scores
    }

    /// The scores, under a header.
    pub(super) fn table(&self) -> Vec<Vec<String>> {
        let shown = |value: f64, text: String| if value.is_finite() { text } else { "-".into() };
        let percent = |fit: f64| shown(fit, format!("{fit:.2}"));
        let row = |(name, &(scores, rows)): (&str, &(Scores, usize))| {
            let rmse = shown(scores.rmse, rounded(scores.rmse, 4));
            vec![
                name.into(),
                percent(scores.fit),
                percent(scores.fit_centered),
                rmse,
                rows.to_string(),
            ]
        };
        let header = ["output", "FIT", "centred FIT", "RMSE", "rows scored"].map(String::from);
        [header.to_vec()].into_iter().chain(self.names().zip(&self.outputs).map(row)).collect()
    }

    /// The page. `inputs` are the columns of `table` that the model was run on.
    pub(super) fn page(
        &self,
        title: String,
        table: &Table,
        inputs: &[usize],
        warm_up: usize,
        warnings: Vec<String>,
    ) -> Result<String> {
        let mut run = Run::new(table.path().display().to_string());
        run.times.clone_from(&self.comparison.times);
        let names = self.model.inputs.iter().map(|input| input.name.clone());
        // The outputs are read too, since their clocks may limit the steps that were run.
        let signals = table.signals(&[inputs, &self.comparison.outputs].concat())?;
        run.inputs = names.zip(signals).collect();
        for (at, name) in self.names().enumerate() {
            let measured = self.comparison.measured().map(|row| row[at]).collect();
            let predicted = self.comparison.prediction.rows().map(|row| row[at]).collect();
            run.outputs.push(Output::new(name, measured, predicted));
        }
        run.unscored = self.unscored();

        let seen = match warm_up {
            0 => "it never sees the measured outputs".to_owned(),
            rows => format!(
                "only its start comes from measured outputs, those of the first {rows} rows"
            ),
        };
        let mut fit = Fit::new(title);
        fit.notes = vec![
            format!("The model ({}) is run on the log's inputs alone: {seen}.", self.model),
            "FIT is 100 (1 - |error| / |measured|), in percent. The centred FIT takes the mean from \
             the measurements first, and is 0 for the best constant. These scores describe this \
             log, and certify nothing."
                .into(),
        ];
        fit.warnings = warnings;
        fit.scores = self.table();
        fit.runs = vec![run];
        Ok(fit.page()?)
    }

    fn unscored(&self) -> Vec<Range<usize>> {
        let mut parts: Vec<Range<usize>> = Vec::new();
        for (step, _) in self.comparison.scored(self.washout).enumerate().filter(|(_, is)| !is) {
            match parts.last_mut() {
                Some(part) if part.end == step => part.end += 1,
                _ => parts.push(step..step + 1),
            }
        }
        parts
    }
}
