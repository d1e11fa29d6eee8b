use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use lstmcert_plant::Experiment;

use crate::arguments::non_negative;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::flags::values;
use crate::status::Status;
use crate::{output, tables};

/// Record a reference plant under a random MPRS input, as training data
#[derive(Args)]
#[command(
    after_help = "Example:\n  lstmcert generate ph --samples 4400 --seed 1 --out training.csv"
)]
pub(crate) struct Generate {
    /// The plant
    #[arg(ignore_case = true)]
    plant: Name,
    /// Rows to record
    #[arg(long, value_name = "N", default_value_t = 4400)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=5_000_000))]
    samples: u32,
    /// Selects the random numbers
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Deviation of the white noise on the recorded values, or IN,OUT for two [default: 0.01]
    #[arg(long, value_name = "SIZE", value_parser = noise)]
    noise: Option<[f64; 2]>,
    /// Samples for which a level is held; `paper` trains on 10:80 [default: 30:200]
    #[arg(long, value_name = "LO:HI", value_parser = values::count_pair)]
    hold: Option<[u32; 2]>,
    /// The table [default: standard output]
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    /// The pH neutralisation reactor
    Ph,
}

fn noise(text: &str) -> Result<[f64; 2], String> {
    let (input, output) = text.split_once(',').unwrap_or((text, text));
    Ok([non_negative(input)?, non_negative(output)?])
}

impl Generate {
    pub(super) fn run(self) -> Result<Status> {
        let Name::Ph = self.plant;
        let file = Destination::optional(Contents::Table, self.out.as_deref(), &[])?;
        let mut experiment = Experiment::new(self.samples, self.seed);
        experiment.noise = self.noise.unwrap_or(experiment.noise);
        experiment.hold = self.hold.unwrap_or(experiment.hold);
        let table = tables::ph_csv(&experiment.run()?);
        file.map_or_else(|| output::print(&table), |file| file.write(&table))?;
        Ok(Status::Done)
    }
}
