use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use lstmcert_engine::study::{Results, Runner, Shard};
use lstmcert_plant::PLANTS;
use lstmcert_results::campaign::{Batch, Campaign, Flags};
use lstmcert_results::preview::{Preview, Run};
use lstmcert_results::request::Request;
use lstmcert_results::session::Ending;
use lstmcert_results::{batch, document};
use serde_json::json;

use super::{Given, MachineFlags, values};
use crate::arguments::{Reading, finite};
use crate::output;
use crate::session::SaveFlags;
use crate::status::Status;
use crate::view::{self, Circumstances, SweepOutput};

/// Which models a study of many has, and how it is run and shown.
#[derive(Args)]
pub(crate) struct BatchFlags {
    /// Model files, and folders to search for them; or one campaign file
    #[arg(value_name = "MODEL|DIR|CAMPAIGN.toml", required = true)]
    paths: Vec<PathBuf>,
    /// Run part I of N, from 0, and write it for `merge`
    #[arg(long, value_name = "I/N", value_parser = values::shard, requires = "out")]
    #[arg(conflicts_with = "csv")]
    shard: Option<Shard>,
    /// Print the work that is left, with a measured estimate of its time and memory, and stop
    #[arg(long)]
    dry_run: bool,
    /// With --dry-run, say which epsilon fits in this time
    #[arg(long, value_name = "SECONDS", value_parser = finite, requires = "dry_run")]
    time_limit: Option<f64>,
    #[command(flatten)]
    output: SweepOutput,
    #[command(flatten)]
    pub(crate) reading: Reading,
    #[command(flatten)]
    saving: SaveFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

/// A study that is ready to run.
pub(crate) struct Prepared {
    runner: Runner,
    batch: Batch,
    /// All files that must not be overwritten.
    inputs: Vec<PathBuf>,
}

impl Prepared {
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        self.inputs.iter().map(PathBuf::as_path).collect()
    }
}

impl BatchFlags {
    /// Starts the threads, and reads the models or the campaign. `read` are the other files that the
    /// flags name.
    pub(crate) fn prepare(
        &self,
        request: &Request,
        given: &Given,
        read: &[&Path],
    ) -> Result<Prepared> {
        let mut runner = self.machine.start()?;
        runner.shard = self.shard;
        let reading = &self.reading.options();
        let batch = match Campaign::among(&self.paths)? {
            Some(campaign) => {
                let flags = Flags { request, reading, given: &given.0 };
                campaign.study(flags, PLANTS, &mut output::warn)?
            }
            None => {
                let found = batch::search(&self.paths);
                ensure!(
                    !found.models.is_empty(),
                    "there are no model files in {}{}",
                    self.paths[0].display(),
                    found.passed_over_summary().map_or(String::new(), |it| format!(". {it}"))
                );
                let study =
                    request.study(batch::open(&found.models, reading), &mut output::warn)?;
                Batch { study, found, others: Vec::new() }
            }
        };
        let own = batch.found.models.iter().chain(&batch.others).map(PathBuf::as_path);
        let inputs = own.chain(read.iter().copied()).map(Path::to_owned).collect();
        Ok(Prepared { runner, batch, inputs })
    }

    /// Runs and prints the study.
    pub(crate) fn run(&self, prepared: Prepared) -> Result<(Status, Option<Box<Results>>)> {
        let Prepared { runner, batch: Batch { study, found, .. }, inputs } = prepared;
        let inputs: Vec<_> = inputs.iter().map(PathBuf::as_path).collect();
        let csv = self.output.csv_file(&inputs)?;
        view::warnings::before(&study, true);
        let status = if study.failures().is_empty() { Status::Done } else { Status::BadInput };
        let passed_over = document::paths(&found.passed_over);
        if self.dry_run {
            let earlier = self.saving.earlier()?;
            let run = Run {
                runner: &runner,
                out: self.saving.out.as_deref(),
                saving: self.saving.saving(),
                earlier: earlier.as_ref(),
                time_limit: self.time_limit,
            };
            let preview = Preview::of(&study, run, PLANTS)?;
            let mut json = json!(preview);
            json["passed_over"] = passed_over;
            let text = || view::preview::text(&study, &preview) + &view::passed_over(&found);
            return self.output.format.print(|| json, text).map(|()| (status, None));
        }
        let failures = document::failures(&study);
        let (ending, reuse) = self.saving.run(runner, study, &inputs)?;
        Ok(match ending {
            Ending::Finished(results, speed) => {
                let run = Circumstances { speed, found, reuse };
                (self.output.print(&results, &run, csv)?, Some(results))
            }
            Ending::Interrupted => (Status::Interrupted, None),
            Ending::Part => {
                let path = self.saving.out.as_deref().unwrap_or(Path::new("")).to_string_lossy();
                let json = json!({
                    "part": path, "certificates": [], "failures": failures,
                    "passed_over": passed_over, "reuse": reuse,
                });
                let advice = "When all parts are done, join them with `lstmcert merge`.";
                let text = || format!("Wrote {path}. {advice}\n{}", view::passed_over(&found));
                self.output.format.print(|| json, text)?;
                (status, None)
            }
        })
    }
}
