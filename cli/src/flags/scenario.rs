use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum};
use lstmcert_engine::scenario::{Excitation, InputClass, Recording};
use lstmcert_engine::{Limit, Model};

use super::values::{self, List};
use crate::arguments::{finite, non_negative};
use crate::{output, tables};

#[derive(Args)]
#[command(next_help_heading = "Scenarios")]
pub(super) struct ScenarioFlags {
    /// Largest size of the normalised inputs that have no --range
    #[arg(long, value_name = "A", default_value = "1", value_parser = values::sizes)]
    #[arg(allow_hyphen_values = true)]
    pub(super) amplitude: List<f64>,
    /// An input's interval in physical units; NAME=VALUE holds it constant. Repeat per input
    #[arg(long, value_name = "NAME=LO:HI", value_parser = values::range)]
    range: Vec<Limit>,
    /// Steps per scenario
    #[arg(long, value_name = "STEPS", default_value_t = Excitation::default().horizon)]
    #[arg(value_parser = values::count::<u32>)]
    horizon: u32,
    /// Steps at the start whose outputs do not count
    #[arg(long, value_name = "STEPS", default_value = "0", value_parser = values::count::<u32>)]
    burn_in: u32,
    /// Every state starts uniform within this distance of zero
    #[arg(long, value_name = "SIZE", default_value_t = Excitation::default().initial)]
    #[arg(value_parser = non_negative)]
    initial: f64,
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
    pub(super) log: Option<PathBuf>,
    /// recorded: the log's input columns, by name or number [default: the model's input names]
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    inputs: Vec<String>,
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
    /// `models` say which of a log's columns are inputs.
    pub(super) fn excitation(&self, models: &[&Model]) -> Result<Excitation> {
        let mut excitation = Excitation::default();
        excitation.seed = self.seed;
        excitation.horizon = self.horizon;
        excitation.burn_in = self.burn_in;
        excitation.initial = self.initial;
        excitation.ranges = self.range.clone();
        excitation.class = self.class(models)?;
        Ok(excitation)
    }

    fn class(&self, models: &[&Model]) -> Result<InputClass> {
        // A flag that is silently ignored would certify other inputs than the user means.
        for (flag, given, class, name) in [
            ("--hold", self.hold.is_some(), Class::Mprs, "mprs"),
            ("--deviation", self.deviation.is_some(), Class::Noise, "noise"),
            ("--rate", self.rate.is_some(), Class::Walk, "walk"),
            ("--tones", self.tones.is_some(), Class::Multisine, "multisine"),
            ("--period", self.period.is_some(), Class::Multisine, "multisine"),
            ("--log", self.log.is_some(), Class::Recorded, "recorded"),
            ("--inputs", !self.inputs.is_empty(), Class::Recorded, "recorded"),
        ] {
            if given && class != self.class {
                bail!("{flag} applies only to --class {name}");
            }
        }
        Ok(match self.class {
            Class::Mprs => {
                self.hold.map_or_else(InputClass::default, |hold| InputClass::Mprs { hold })
            }
            Class::Noise => self.deviation.map_or(InputClass::UniformNoise, |deviation| {
                InputClass::GaussianNoise { deviation }
            }),
            Class::Walk => InputClass::Walk { rate: self.rate.unwrap_or(0.05) },
            Class::Multisine => InputClass::Multisine {
                tones: self.tones.unwrap_or(5),
                period: self.period.unwrap_or([20.0, 2000.0]),
            },
            Class::Recorded => {
                let log =
                    self.log.as_ref().context("--class recorded needs the log: add --log DATA")?;
                InputClass::Recorded(Arc::new(self.recording(log, models)?))
            }
        })
    }

    fn recording(&self, path: &Path, models: &[&Model]) -> Result<Recording> {
        let table = tables::read(path)?;
        let mut log = Recording { source: path.display().to_string(), columns: Vec::new() };
        let mut refusal = None;
        for model in models {
            let is_known = |name: &String| log.columns.iter().any(|(known, _)| known == name);
            if model.inputs.iter().all(|input| is_known(&input.name)) {
                continue;
            }
            // A model that the log does not fit is refused by the study; the others go on.
            match table.input_columns(model, &self.inputs) {
                Err(error) => refusal = refusal.or(Some(error)),
                Ok(selection) => {
                    selection.warning.into_iter().for_each(output::warn);
                    let rows = table.rows(&selection.columns)?;
                    let fresh =
                        model.inputs.iter().enumerate().filter(|(_, input)| !is_known(&input.name));
                    let columns: Vec<_> = fresh
                        .map(|(at, input)| {
                            (input.name.clone(), rows.iter().map(|row| row[at]).collect())
                        })
                        .collect();
                    log.columns.extend(columns);
                }
            }
        }
        refusal.filter(|_| log.columns.is_empty()).map_or(Ok(log), |error| Err(error.into()))
    }
}
