use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use lstmcert_engine::plant::Plant;
use lstmcert_plant::{Experiment, PhReactor, Record};

use crate::arguments::{Reading, non_negative};
use crate::contents::Contents;
use crate::destination::Destination;
use crate::flags::values;
use crate::output;
use crate::status::Status;

/// The holds for a model. Its stand-in must match it through every kind of step, and so see many.
const MODEL_HOLD: [u32; 2] = [5, 50];
/// The most numbers in a model's table.
const MOST_VALUES: usize = 20_000_000;

/// Record a reference plant or a model under a random MPRS input, as training data
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert generate ph --samples 4400 --seed 1 --out training.csv
  lstmcert generate network.onnx --out training.csv")]
pub(crate) struct Generate {
    /// `ph`, the pH neutralisation reactor, or a model file
    plant: PathBuf,
    /// Rows to record
    #[arg(long, value_name = "N", default_value_t = 4400)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=5_000_000))]
    samples: u32,
    /// Selects the random numbers
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Deviation of the white noise on the recorded values, or IN,OUT for two [default: 0.01, or 0
    /// for a model]
    #[arg(long, value_name = "SIZE", value_parser = noise)]
    noise: Option<[f64; 2]>,
    /// Samples for which a level is held; `paper` trains on 10:80 [default: 30:200, or 5:50 for
    /// a model]
    #[arg(long, value_name = "LO:HI", value_parser = values::count_pair)]
    hold: Option<[u32; 2]>,
    /// The table [default: standard output]
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

fn noise(text: &str) -> Result<[f64; 2], String> {
    let (input, output) = text.split_once(',').unwrap_or((text, text));
    Ok([non_negative(input)?, non_negative(output)?])
}

impl Generate {
    pub(super) fn run(self) -> Result<Status> {
        let file = Destination::optional(Contents::Table, self.out.as_deref(), &[&self.plant])?;
        let usual = Experiment::new(self.samples, self.seed);
        let table = if self.plant.as_os_str().eq_ignore_ascii_case(PhReactor.name()) {
            ph_csv(&self.experiment(usual.hold, usual.noise).run()?)
        } else {
            self.model_csv(&self.plant)?
        };
        file.map_or_else(|| output::print(&table), |file| file.write(&table))?;
        Ok(Status::Done)
    }

    /// The experiment that the flags ask for, with these defaults.
    fn experiment(&self, hold: [u32; 2], noise: [f64; 2]) -> Experiment {
        let mut experiment = Experiment::new(self.samples, self.seed);
        experiment.hold = self.hold.unwrap_or(hold);
        experiment.noise = self.noise.unwrap_or(noise);
        experiment
    }

    fn model_csv(&self, path: &Path) -> Result<String> {
        let shown = path.display();
        ensure!(path.exists(), "{shown}: no such plant or file; give `ph` or a model file");
        let model = self.reading.read(path)?;
        let channels = model.inputs.iter().chain(&model.outputs);
        let names: Vec<&str> = channels.map(|channel| channel.name.as_str()).collect();
        let most = MOST_VALUES / names.len();
        ensure!(
            self.samples as usize <= most,
            "{shown} has {} channels, so --samples can be at most {most}",
            names.len()
        );
        let record = self.experiment(MODEL_HOLD, [0.0; 2]).run_model(&model)?;
        ensure!(
            record.outputs.iter().flatten().all(|value| value.is_finite()),
            "{shown}: its output is not finite under this input, so no stable model can stand in"
        );
        if !model.strictly_proper {
            output::note(format_args!(
                "{shown} answers an input in the same step: train its stand-in with --feedthrough"
            ));
        }
        Ok(csv(&record, &names, model.sample_time))
    }
}

pub(super) fn ph_csv(record: &Record) -> String {
    csv(record, &[PhReactor::INPUT, PhReactor::OUTPUT], Some(PhReactor.sample_time()))
}

/// The inputs and outputs under their `names`, after the time if that is known.
fn csv(record: &Record, names: &[&str], sample_time: Option<f64>) -> String {
    let is_free = |time: &&str| !names.iter().any(|name| name.eq_ignore_ascii_case(time));
    let time = ["t", "time", "seconds"].into_iter().find(is_free).zip(sample_time);
    let rows = (0_u32..).zip(record.inputs.iter().zip(&record.outputs));
    let rows = rows.map(|(step, (inputs, outputs))| {
        let now = time.map(|(_, seconds)| f64::from(step) * seconds);
        now.into_iter().chain(inputs.iter().chain(outputs).copied())
    });
    lstmcert_formats::to_csv(time.iter().map(|(name, _)| name).chain(names), rows)
}
