use std::path::{Path, PathBuf};
use std::slice;

use anyhow::{Result, ensure};
use clap::Args;
use lstmcert_engine::sample_size::Probability;
use lstmcert_formats::model_to_json;
use lstmcert_results::validate::Request;
use lstmcert_results::validation::Settings;
use lstmcert_results::{Contents, batch, report, write_validation};

use crate::arguments::{self, Reading, Threads};
use crate::destination::Destination;
use crate::flags::values;
use crate::output::{self, Format};
use crate::status::Status;
use crate::tables::TableFlags;
use crate::{interrupt, view};

/// Bound a model's error against logs of the real plant, or rank a folder of models by it
///
/// Cuts the logs into stretches. In each it estimates the state, predicts ahead, and takes each
/// output's largest error.
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert validate model.json june.csv --warm-up 50 --ahead 300 --within pH=0.25 --out error.h5
  lstmcert validate models/ june.csv july.csv --warm-up 50 --ahead 300 --joint")]
pub(crate) struct Validate {
    /// The model, or a folder of models to rank
    #[arg(value_name = "MODEL|DIR")]
    path: PathBuf,
    /// Logs that had no part in training or choosing the model
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// Rows of each stretch from which the state is estimated; with 0 it is the model's own start
    #[arg(long, value_name = "ROWS", value_parser = values::count::<usize>)]
    warm_up: usize,
    /// Rows that are then predicted
    #[arg(long, value_name = "ROWS", value_parser = values::count::<usize>)]
    ahead: usize,
    /// Rows to leave out between stretches, so that they are independent
    #[arg(long, value_name = "ROWS", default_value_t = 0, value_parser = values::count::<usize>)]
    spacing: usize,
    /// The largest error that an output may have, for a verdict; may be repeated
    #[arg(long, value_name = "NAME=LIMIT", value_parser = limit)]
    within: Vec<(String, f64)>,
    /// After the warm-up, give this input the model's own prediction; may be repeated
    #[arg(long, value_name = "OUTPUT=INPUT", value_parser = names)]
    feedback: Vec<(String, String)>,
    /// The input columns, by name or by number from 1 [default: the model's names]
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    inputs: Vec<String>,
    /// The columns of the measured outputs [default: the model's names]
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    outputs: Vec<String>,
    /// Save the result, for `report` and `audit`
    #[arg(long, value_name = "FILE.h5")]
    out: Option<PathBuf>,
    /// Save the model with this bound in its history, which its certificates then repeat
    #[arg(long, value_name = "MODEL.json")]
    save_model: Option<PathBuf>,
    /// Save the page that `report` would make
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    format: Format,
    /// One minus the confidence [default: 0.01]
    #[arg(long, value_name = "P", value_parser = probability, help_heading = GUARANTEE)]
    beta: Option<Probability>,
    /// Refuse logs that are too short for this epsilon, and say how much data it needs
    #[arg(long, value_name = "P", value_parser = probability, help_heading = GUARANTEE)]
    epsilon: Option<Probability>,
    /// Leave out each output's K worst stretches, at the price of a larger epsilon
    #[arg(long, value_name = "K", default_value_t = 0, value_parser = values::count::<u64>)]
    #[arg(help_heading = GUARANTEE)]
    discard: u64,
    /// Split beta, so that the bounds of all models and outputs hold at once
    #[arg(long, help_heading = GUARANTEE)]
    joint: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    tables: TableFlags,
}

const GUARANTEE: &str = "Guarantee";

fn probability(text: &str) -> Result<Probability, String> {
    Probability::new(arguments::finite(text)?).map_err(|error| error.to_string())
}

fn limit(text: &str) -> Result<(String, f64), String> {
    let (name, limit) = text.rsplit_once('=').ok_or("write it as NAME=LIMIT, such as pH=0.2")?;
    Ok((name.trim().into(), arguments::non_negative(limit)?))
}

fn names(text: &str) -> Result<(String, String), &'static str> {
    let (output, input) = text.split_once('=').ok_or("write it as OUTPUT=INPUT")?;
    Ok((output.trim().into(), input.trim().into()))
}

impl Validate {
    pub(super) fn run(self) -> Result<Status> {
        self.threads.start()?;
        let is_batch = self.path.is_dir();
        ensure!(
            !is_batch || self.save_model.is_none(),
            "--save-model needs one model; validate the one that you pick on a new log"
        );
        let found = batch::search(slice::from_ref(&self.path));
        ensure!(!found.models.is_empty(), "there are no model files in {}", self.path.display());
        let read: Vec<&Path> = found.models.iter().chain(&self.logs).map(AsRef::as_ref).collect();
        let out = Destination::optional(Contents::Results, self.out.as_deref(), &read)?;
        let model = Destination::optional(Contents::Model, self.save_model.as_deref(), &read)?;
        let page = Destination::optional(Contents::Page, self.report.as_deref(), &read)?;

        let request = self.request();
        let tables = self.logs.iter().map(|path| request.table.read(path));
        let tables = tables.collect::<Result<Vec<_>, _>>()?;
        let entries = batch::open(&found.models, &self.reading.options());
        let prepared = request.prepare(entries, &tables, is_batch)?;
        prepared.warnings().into_iter().for_each(output::warn);

        let (stop, bar) = (interrupt::flag()?, output::progress(0, "stretches"));
        let watch = move |done, total| {
            bar.set_length(total);
            bar.set_position(done);
        };
        let Some(validation) = prepared.run(&stop, watch)? else { return Ok(Status::Interrupted) };

        let status = view::validation::print(&validation, &found, &self.format)?;
        if let Some(file) = out {
            file.write_with(|path| Ok(write_validation(path, &validation)?))?;
        }
        if let Some(file) = model {
            file.write(model_to_json(&validation.best().with_bound()))?;
        }
        if let Some(file) = page {
            file.write(report::sheet::of_validation(&validation)?)?;
        }
        Ok(status)
    }

    fn request(&self) -> Request {
        let mut settings = Settings::default();
        settings.warm_up = self.warm_up;
        settings.ahead = self.ahead;
        settings.spacing = self.spacing;
        settings.beta = self.beta.unwrap_or(settings.beta);
        settings.discard = self.discard;
        settings.joint = self.joint;
        settings.within.clone_from(&self.within);
        settings.feedback.clone_from(&self.feedback);
        let mut request = Request::default();
        request.settings = settings;
        request.epsilon = self.epsilon;
        request.inputs.clone_from(&self.inputs);
        request.outputs.clone_from(&self.outputs);
        request.table = self.tables.options();
        request
    }
}
