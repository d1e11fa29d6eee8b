use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use lstmcert_engine::stability::{self, Test};
use lstmcert_formats::model_to_json;
use lstmcert_solver::interior_point::Status as Ending;
use lstmcert_solver::{Settings, Trained};
use serde_json::{Value, json};

use crate::arguments::{self, Threads};
use crate::contents::Contents;
use crate::destination::Destination;
use crate::flags::values;
use crate::output::{self, Format};
use crate::status::Status;
use crate::{interrupt, training, view};

/// Fit a model that passes a stability test to tables of measurements
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert train log.csv --inputs q3 --outputs pH --out model.json
  lstmcert train monday.csv tuesday.csv --validation friday.csv --inputs 2,3 --outputs 4,5 \\
      --cells 8,4 --stability iss --out model.json

Ctrl-C saves the best model so far.")]
pub(crate) struct Train {
    /// Tables with a row per step, each an unbroken experiment
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The input columns, by name or by number from 1
    #[arg(long, required = true, value_name = "COLUMN,...", value_delimiter = ',')]
    inputs: Vec<String>,
    /// The output columns, by name or by number from 1
    #[arg(long, required = true, value_name = "COLUMN,...", value_delimiter = ',')]
    outputs: Vec<String>,
    /// A table that chooses among the starts; may be repeated [default: the last fifth of each
    /// table, to which the winner is then fitted too]
    #[arg(long, value_name = "DATA")]
    validation: Vec<PathBuf>,
    /// The cells of each layer; at most 5000 weights, which is 34 cells in one layer
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    #[arg(default_values_t = Settings::default().cells)]
    cells: Vec<usize>,
    /// The test that the model must pass
    #[arg(long, value_name = "TEST", default_value = "paper")]
    stability: Stability,
    /// Rows at the start of each table that are simulated but not scored
    #[arg(long, value_name = "ROWS", default_value_t = Settings::default().washout)]
    #[arg(value_parser = values::count::<usize>)]
    washout: usize,
    /// Solves from different random weights
    #[arg(long, value_name = "N", default_value_t = Settings::default().starts)]
    #[arg(value_parser = values::count::<usize>)]
    starts: usize,
    /// The most iterations of each solve; 0 saves the random weights [default: 400, or 200 for
    /// more than 600 weights]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = values::count::<usize>)]
    iterations: Option<usize>,
    /// The penalty on squared weights [default: from 1e-8 in the first start to 1e-4 in the last]
    #[arg(long, value_name = "X", value_parser = arguments::non_negative)]
    weight_decay: Option<f64>,
    /// Selects the random numbers
    #[arg(long, default_value_t = Settings::default().seed)]
    seed: u64,
    /// Write the model here
    #[arg(long, value_name = "MODEL.json")]
    out: PathBuf,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Stability {
    Paper,
    Iss,
    #[value(alias = "delta_iss")]
    DeltaIss,
    None,
}

impl Train {
    pub(super) fn run(self) -> Result<Status> {
        let inputs: Vec<_> =
            self.data.iter().chain(&self.validation).map(PathBuf::as_path).collect();
        let destination = Destination::new(Contents::Model, &self.out, &inputs)?;
        self.threads.start()?;
        let stop = interrupt::flag()?;
        let data = training::read(&self.data, &self.validation, [&self.inputs, &self.outputs])?;
        let trained = training::run(&data, &self.settings(), &stop)?;
        let interrupted = trained.report.status == Ending::Interrupted;
        if interrupted && trained.report.iterations == 0 && self.out.is_file() {
            // Random weights are no replacement for an earlier model.
            let text =
                format!("Interrupted before the first step; {} is kept.\n", self.out.display());
            self.format.print(|| json!({"out": null, "status": "interrupted"}), || text)?;
            return Ok(Status::Interrupted);
        }
        destination.write(model_to_json(&trained.model))?;
        trained.warnings.iter().for_each(output::warn);
        self.format.print(|| self.json(&trained), || self.text(&trained))?;
        Ok(if interrupted { Status::Interrupted } else { Status::Done })
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.cells.clone_from(&self.cells);
        settings.stability = self.test();
        settings.washout = self.washout;
        settings.starts = self.starts;
        settings.iterations = self.iterations;
        settings.weight_decay = self.weight_decay;
        settings.seed = self.seed;
        settings
    }

    fn test(&self) -> Option<Test> {
        match self.stability {
            Stability::Paper => Some(Test::Paper),
            Stability::Iss => Some(Test::Iss),
            Stability::DeltaIss => Some(Test::DeltaIss),
            Stability::None => None,
        }
    }

    fn json(&self, trained: &Trained) -> Value {
        let Trained { model, report, .. } = trained;
        let outputs = model.outputs.iter().zip(&trained.validation_by_output);
        let mut validation = view::json::scores(&trained.validation);
        validation["outputs"] = outputs
            .map(|(output, scores)| (output.name.clone(), view::json::scores(scores)))
            .collect();
        json!({
            "out": self.out.to_string_lossy(),
            "status": report.status.name(),
            "iterations": report.iterations,
            "objective": report.objective,
            "kkt": {"stationarity": report.stationarity, "complementarity": report.complementarity},
            "weight_decay": trained.weight_decay,
            "seed": self.seed,
            "stability": self.test().map_or("none", Test::name),
            "layers": view::stability::json(&stability::assess(model, &[])),
            "validation": validation,
            "warnings": trained.warnings,
        })
    }

    fn text(&self, trained: &Trained) -> String {
        let Trained { model, report, weight_decay, .. } = trained;
        let mut rows = vec![["output", "FIT", "centred FIT", "RMSE"].map(String::from).to_vec()];
        let percent = |fit: f64| if fit.is_finite() { format!("{fit:.2}") } else { "-".into() };
        for (output, scores) in model.outputs.iter().zip(&trained.validation_by_output) {
            let (fit, centred) = (percent(scores.fit), percent(scores.fit_centered));
            rows.push(vec![output.name.clone(), fit, centred, format!("{:.3e}", scores.rmse)]);
        }
        let source = if self.validation.is_empty() {
            "the last fifth of the data, while it was held out"
        } else {
            "the validation data"
        };
        let refit = if self.validation.is_empty() { ", refit included" } else { "" };
        let residuals = if report.status == Ending::Interrupted {
            String::new()
        } else {
            format!(
                "KKT residuals: stationarity {:.1e}, complementarity {:.1e}.\n",
                report.stationarity, report.complementarity
            )
        };
        let verdict = self.test().map_or("No stability test was imposed".into(), |test| {
            format!("It passes the {} test", test.name())
        });
        format!(
            "Scores on {source}:\n{}\n\
             Solve: {} after {} iterations{refit}; objective {:.3e}, weight decay \
             {weight_decay:.1e}.\n\
             {residuals}Saved {}. {verdict}.\n",
            output::table(&rows),
            report.status.name().replace('_', " "),
            report.iterations,
            report.objective,
            self.out.display(),
        )
    }
}
