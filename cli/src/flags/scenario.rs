use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use lstmcert_engine::Limit;
use lstmcert_results::request::Request;

use super::values::{self, List};
use crate::arguments::{finite, non_negative};
use crate::tables::TableFlags;

#[derive(Args)]
#[command(next_help_heading = "Scenarios")]
pub(crate) struct ScenarioFlags {
    /// Largest size of the normalised inputs that have no --range
    #[arg(long, value_name = "A", default_value = "1", value_parser = values::sizes)]
    #[arg(allow_hyphen_values = true)]
    amplitude: List<f64>,
    /// An input's interval in physical units; NAME=VALUE holds it constant. Repeat per input
    #[arg(long, value_name = "NAME=LO:HI", value_parser = values::range)]
    range: Vec<Limit>,
    /// Steps per scenario [default: 2000, or one window]
    #[arg(long, value_name = "STEPS", value_parser = values::count::<u32>)]
    horizon: Option<u32>,
    /// Steps at the start whose outputs do not count
    #[arg(long, value_name = "STEPS", default_value = "0", value_parser = values::count::<u32>)]
    burn_in: u32,
    /// Every state starts uniform within this distance of the model's start [default: 0.1, or 0
    /// for windows]
    #[arg(long, value_name = "SIZE", value_parser = non_negative)]
    initial: Option<f64>,
    /// Selects the random numbers
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How the inputs move
    #[arg(long, value_enum, default_value_t = Class::Mprs)]
    class: Class,
    /// mprs: steps for which a level is held [default: 30:200]
    #[arg(long, value_name = "LO:HI", value_parser = values::count_pair)]
    hold: Option<[u32; 2]>,
    /// noise: make it a clipped Gaussian with this deviation, in half-ranges
    #[arg(long, value_name = "SHARE", value_parser = finite)]
    deviation: Option<f64>,
    /// walk: the largest step, in half-ranges [default: 0.05]
    #[arg(long, value_name = "SHARE", value_parser = finite)]
    rate: Option<f64>,
    /// multisine: the number of sines [default: 5]
    #[arg(long, value_name = "N")]
    tones: Option<u32>,
    /// multisine: their periods, in steps [default: 20:2000]
    #[arg(long, value_name = "LO:HI", value_parser = values::number_pair)]
    period: Option<[f64; 2]>,
    /// recorded: the table to take windows from
    #[arg(long, value_name = "DATA")]
    pub(crate) log: Option<PathBuf>,
    /// recorded: the log's input columns, by name or number [default: the model's input names]
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    inputs: Vec<String>,
    #[command(flatten)]
    table: TableFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Class {
    /// Random levels, each held for a random time
    Mprs,
    /// A new random value at every step
    Noise,
    /// A rate-limited random walk
    Walk,
    /// A mean of random sines
    Multisine,
    /// Random windows of your own log
    Recorded,
}

impl ScenarioFlags {
    pub(crate) fn fill(&self, request: &mut Request) -> Result<()> {
        if let Some(flag) = self.table.first_given().filter(|_| self.class != Class::Recorded) {
            bail!("{flag} applies only to --class recorded");
        }
        request.amplitude = self.amplitude.0.clone();
        let own = &mut request.scenarios;
        own.range = self.range.clone();
        own.seed = self.seed;
        own.horizon = self.horizon;
        own.burn_in = self.burn_in;
        own.initial = self.initial;
        own.class = self.class.to_possible_value().map(|class| class.get_name().into());
        own.hold = self.hold;
        own.deviation = self.deviation;
        own.rate = self.rate;
        own.tones = self.tones;
        own.period = self.period;
        own.log = self.log.clone();
        own.inputs = self.inputs.clone();
        own.table = self.table.options();
        Ok(())
    }
}
