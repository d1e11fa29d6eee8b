use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use lstmcert_engine::stability::Test;
use lstmcert_formats::model_to_json;
use lstmcert_results::training::Logs;
use lstmcert_solver::interior_point::Status as Ending;
use lstmcert_solver::{Settings, Trained};
use serde::Serialize;
use serde_json::json;

use crate::arguments::{self, Threads};
use crate::contents::Contents;
use crate::destination::Destination;
use crate::flags::values;
use crate::output::{self, Format};
use crate::status::Status;
use crate::tables::TableFlags;
use crate::{interrupt, training};

/// Fit a model that passes a stability test to tables of measurements
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert train log.csv --inputs q3 --outputs pH --out model.json
  lstmcert train log.csv --test later.csv --inputs q3 --outputs pH --stability auto \\
      --out model.json --report fit.html
  lstmcert train monday.csv tuesday.csv --validation friday.csv --inputs 2,3 --outputs 4,5 \\
      --cells 8,4 --stability iss --out model.json

Ctrl-C saves the best model so far.")]
pub(crate) struct Train {
    /// Tables with a row per step; gaps split one into separate experiments
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The input columns, by name or by number from 1
    #[arg(long, required = true, value_name = "COLUMN,...", value_delimiter = ',')]
    inputs: Vec<String>,
    /// The output columns, by name or by number from 1
    #[arg(long, required = true, value_name = "COLUMN,...", value_delimiter = ',')]
    outputs: Vec<String>,
    /// A table that helps to choose the model; may be repeated [default: the last fifth of each
    /// experiment, to which the model is then fitted too]
    #[arg(long, value_name = "DATA")]
    validation: Vec<PathBuf>,
    /// A table that only scores the saved model; may be repeated
    #[arg(long, value_name = "DATA")]
    test: Vec<PathBuf>,
    /// The cells of each layer; at most 5000 weights, which is 34 cells in one layer
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    #[arg(default_values_t = Settings::default().cells)]
    cells: Vec<usize>,
    /// The test that the model must pass
    #[arg(long, value_name = "TEST", default_value = "paper")]
    stability: Stability,
    /// Let a row's inputs act on that row's outputs, as in most networks from PyTorch and Keras
    #[arg(long)]
    feedthrough: bool,
    /// Rows at the start of each experiment that are not scored; in validation and test tables the
    /// state is estimated from them
    #[arg(long, value_name = "ROWS", default_value_t = Settings::default().washout)]
    #[arg(value_parser = values::count::<usize>)]
    washout: usize,
    /// Solves from different random weights
    #[arg(long, value_name = "N", default_value_t = Settings::default().starts)]
    #[arg(value_parser = values::count::<usize>)]
    starts: usize,
    /// The most iterations of a start; 0 saves the random weights [default: 400, or 170 for
    /// more than 600 weights]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = values::count::<usize>)]
    iterations: Option<usize>,
    /// The penalty on squared weights [default: set from the data]
    #[arg(long, value_name = "X", value_parser = arguments::non_negative)]
    weight_decay: Option<f64>,
    /// Selects the random numbers
    #[arg(long, default_value_t = Settings::default().seed)]
    seed: u64,
    /// Write the model here
    #[arg(long, value_name = "MODEL.json")]
    out: PathBuf,
    /// Write the linear model here, to simulate or certify like any other
    #[arg(long, value_name = "MODEL.json")]
    save_linear: Option<PathBuf>,
    /// Draw measured against predicted outputs on this page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    tables: TableFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Stability {
    Paper,
    Iss,
    #[value(alias = "delta_iss")]
    DeltaIss,
    None,
    /// The paper's test, or iss if that gives a more accurate model
    Auto,
}

impl Stability {
    fn test(self) -> Option<Test> {
        match self {
            Self::Paper | Self::Auto => Some(Test::Paper),
            Self::Iss => Some(Test::Iss),
            Self::DeltaIss => Some(Test::DeltaIss),
            Self::None => None,
        }
    }
}

impl Train {
    pub(super) fn run(self) -> Result<Status> {
        let paths = [&self.data[..], &self.validation, &self.test];
        let inputs: Vec<_> = paths.into_iter().flatten().map(PathBuf::as_path).collect();
        self.check_files_differ()?;
        let destination = Destination::new(Contents::Model, &self.out, &inputs)?;
        let linear = Destination::optional(Contents::Model, self.save_linear.as_deref(), &inputs)?;
        let report = Destination::optional(Contents::Page, self.report.as_deref(), &inputs)?;
        self.threads.start()?;
        let stop = interrupt::flag()?;
        let logs = self.logs(paths)?;
        let trained = training::run(&logs.data, &self.settings(), &stop)?;
        let interrupted = trained.report.status == Ending::Interrupted;
        if interrupted && trained.report.iterations == 0 && self.out.is_file() {
            // Random weights are no replacement for an earlier model.
            let text =
                format!("Interrupted before the first step; {} is kept.\n", self.out.display());
            self.format.print(|| json!({"out": null, "status": "interrupted"}), || text)?;
            return Ok(Status::Interrupted);
        }
        destination.write(model_to_json(&trained.model))?;
        if let Some(linear) = linear {
            linear.write(model_to_json(trained.linear.model()))?;
        }
        trained.warnings.iter().for_each(output::warn);
        if let Some(report) = report {
            report.write(logs.page(&trained, &self.out.to_string_lossy())?)?;
        }
        self.format.print(|| self.json(&trained, &logs), || self.text(&trained, &logs))?;
        Ok(if interrupted { Status::Interrupted } else { Status::Done })
    }

    fn check_files_differ(&self) -> Result<()> {
        let files = [
            ("--out", Some(&self.out)),
            ("--save-linear", self.save_linear.as_ref()),
            ("--report", self.report.as_ref()),
        ];
        let mut flags = HashMap::new();
        for (flag, path) in files {
            if let Some(earlier) = path.and_then(|path| flags.insert(resolved(path), flag)) {
                bail!("{earlier} and {flag} name the same file");
            }
        }
        Ok(())
    }

    /// Reads the training, validation and test tables.
    fn logs(&self, paths: [&[PathBuf]; 3]) -> Result<Logs> {
        let read = |paths: &[PathBuf]| -> Result<Vec<_>> {
            paths.iter().map(|path| self.tables.read(path)).collect()
        };
        let tables = [&read(paths[0])?[..], &read(paths[1])?, &read(paths[2])?];
        Ok(Logs::new(tables, [&self.inputs, &self.outputs], &mut output::warn)?)
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.cells.clone_from(&self.cells);
        settings.stability = self.stability.test();
        settings.may_relax = self.stability == Stability::Auto;
        settings.feedthrough = self.feedthrough;
        settings.washout = self.washout;
        settings.starts = self.starts;
        settings.iterations = self.iterations;
        settings.weight_decay = self.weight_decay;
        settings.seed = self.seed;
        settings
    }

    fn json(&self, trained: &Trained, logs: &Logs) -> impl Serialize {
        let name = |path: &PathBuf| path.to_string_lossy().into_owned();
        Document {
            out: name(&self.out),
            save_linear: self.save_linear.as_ref().map(name),
            trained: logs.document(trained),
        }
    }

    fn text(&self, trained: &Trained, logs: &Logs) -> String {
        let saved = format!("Saved {}. {}", self.out.display(), trained.verdict());
        let linear = self
            .save_linear
            .iter()
            .map(|path| format!("The linear model is in {}", path.display()));
        let drawn =
            self.report.iter().map(|path| format!("The fit is drawn in {}", path.display()));
        let ending: Vec<_> =
            trained.solve_notes().into_iter().chain([saved]).chain(linear).chain(drawn).collect();
        let read: Vec<_> = logs.summaries.iter().map(|summary| summary.trim_end()).collect();
        format!(
            "{}\n\n{}{}\n\n{}\n",
            read.join("\n"),
            output::table(&trained.score_table()),
            trained.score_notes().join("\n"),
            ending.join("\n"),
        )
    }
}

/// One spelling for all the ways to name a file, which need not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let in_its_folder = || {
        let absolute = std::path::absolute(path).ok()?;
        Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?))
    };
    path.canonicalize().ok().or_else(in_its_folder).unwrap_or_else(|| path.to_owned())
}

#[derive(Serialize)]
struct Document<T> {
    out: String,
    save_linear: Option<String>,
    #[serde(flatten)]
    trained: T,
}
