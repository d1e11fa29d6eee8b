use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use lstmcert_engine::stability::{self, Test};
use lstmcert_formats::{Table, model_to_json};
use lstmcert_solver::interior_point::Status as Ending;
use lstmcert_solver::{Data, Record, Scores, Settings, Trained};
use serde_json::{Value, json};

use super::{Status, check};
use crate::arguments::{self, Threads};
use crate::destination::Destination;
use crate::interrupt;
use crate::output::{self, Format};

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
    #[arg(long, value_name = "FILE")]
    validation: Vec<PathBuf>,
    /// The cells of each layer; at most 5000 weights, which is 34 cells in one layer
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_values_t = Settings::default().cells)]
    cells: Vec<usize>,
    /// The test that the model must pass
    #[arg(long, value_name = "TEST", default_value = "paper")]
    stability: Stability,
    /// Rows at the start of each table that are simulated but not scored
    #[arg(long, value_name = "ROWS", default_value_t = Settings::default().washout)]
    washout: usize,
    /// Solves from different random weights
    #[arg(long, value_name = "N", default_value_t = Settings::default().starts)]
    starts: usize,
    /// The most iterations of each solve; 0 saves the random weights [default: 400, or 200 for
    /// more than 600 weights]
    #[arg(long, value_name = "N")]
    iterations: Option<usize>,
    /// The penalty on squared weights [default: from 1e-8 in the first start to 1e-4 in the last]
    #[arg(long, value_name = "X", value_parser = arguments::non_negative)]
    weight_decay: Option<f64>,
    /// Sets the random weights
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
        let destination = Destination::new(&self.out)?;
        self.data.iter().chain(&self.validation).try_for_each(|path| destination.spare(path))?;
        self.threads.start()?;
        let stop = interrupt::flag()?;
        let trained = train_with_progress(&self.read()?, &self.settings(), &stop)?;
        let interrupted = trained.report.status == Ending::Interrupted;
        if interrupted && trained.report.iterations == 0 && self.out.is_file() {
            // Random weights are no replacement for an earlier model.
            let text =
                format!("Interrupted before the first step; {} is kept.\n", self.out.display());
            self.format.print(|| json!({"model": null, "status": "interrupted"}), || text)?;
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

    /// Reads every table. The first one names the channels.
    fn read(&self) -> Result<Data> {
        let mut data = Data::new(Vec::new(), Vec::new(), Vec::new());
        for path in self.data.iter().chain(&self.validation) {
            let table = Table::read(path)?;
            let (inputs, outputs) = (table.columns(&self.inputs)?, table.columns(&self.outputs)?);
            ensure!(
                !outputs.iter().any(|column| inputs.contains(column)),
                "{}: a column cannot be in both --inputs and --outputs",
                path.display()
            );
            let found = (names(&table, &inputs, 'u'), names(&table, &outputs, 'y'));
            if data.training.is_empty() {
                (data.inputs, data.outputs) = found;
            } else {
                warn_of_other_names(path, &found.0, &data.inputs);
                warn_of_other_names(path, &found.1, &data.outputs);
            }
            data.sample_time = common_sample_time(data.sample_time, &table, path)?;
            let name = path.display().to_string();
            data.training.push(Record::new(name, table.rows(&inputs)?, table.rows(&outputs)?));
        }
        data.validation = data.training.split_off(self.data.len());
        Ok(data)
    }

    fn json(&self, trained: &Trained) -> Value {
        let Trained { model, report, .. } = trained;
        let outputs = model.outputs.iter().zip(&trained.validation_by_output);
        let mut validation = scores_json(&trained.validation);
        validation["outputs"] =
            outputs.map(|(output, scores)| (output.name.clone(), scores_json(scores))).collect();
        json!({
            "model": self.out.to_string_lossy(),
            "status": report.status.name(),
            "iterations": report.iterations,
            "objective": report.objective,
            "kkt": {"stationarity": report.stationarity, "complementarity": report.complementarity},
            "weight_decay": trained.weight_decay,
            "seed": self.seed,
            "stability": self.test().map_or("none", Test::name),
            "layers": check::layers_json(&stability::assess(model, &[])),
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
             Solve: {} after {} iterations; objective {:.3e}, weight decay {weight_decay:.1e}.\n\
             {residuals}Saved {}. {verdict}.\n",
            output::table(&rows),
            report.status.name().replace('_', " "),
            report.iterations,
            report.objective,
            self.out.display(),
        )
    }
}

pub(super) fn train_with_progress(
    data: &Data,
    settings: &Settings,
    stop: &AtomicBool,
) -> Result<Trained> {
    let bar = output::progress(0, "iterations");
    Ok(lstmcert_solver::train(data, settings, stop, |progress| {
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
        bar.set_message(format!("objective {:.2e}", progress.objective));
    })?)
}

pub(super) fn scores_json(scores: &Scores) -> Value {
    json!({"fit": scores.fit, "fit_centered": scores.fit_centered, "rmse": scores.rmse})
}

/// The headings of `columns`; `u1`, `y1` and so on where there are none.
fn names(table: &Table, columns: &[usize], letter: char) -> Vec<String> {
    let name = |(number, &column): (usize, &usize)| match table.names()[column].as_str() {
        "" => format!("{letter}{number}"),
        heading => heading.replace(char::is_control, " "),
    };
    (1..).zip(columns).map(name).collect()
}

/// Columns that are chosen by number may be different signals in different files.
fn warn_of_other_names(path: &Path, found: &[String], names: &[String]) {
    for (found, name) in found.iter().zip(names).filter(|(a, b)| !a.eq_ignore_ascii_case(b)) {
        output::warn(format_args!("{}: taking column {found:?} as {name:?}", path.display()));
    }
}

/// The time step of `table` and of the tables before it, which had the step `so_far`.
fn common_sample_time(so_far: Option<f64>, table: &Table, path: &Path) -> Result<Option<f64>> {
    let Some(step) = table.time_step() else { return Ok(so_far) };
    let seconds = so_far.unwrap_or(step.seconds);
    ensure!(
        step.agrees_with(seconds),
        "{}: its time step is {} s, but an earlier table's is {seconds} s; resample one of them",
        path.display(),
        step.seconds
    );
    step.warning.into_iter().for_each(output::warn);
    Ok(Some(seconds))
}
