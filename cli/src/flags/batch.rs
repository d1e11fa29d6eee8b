use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use indicatif::HumanDuration;
use lstmcert_engine::Study;
use lstmcert_engine::decimal::rounded;
use lstmcert_engine::study::{Results, Runner, Shard, Specification};
use lstmcert_results::batch::Found;
use lstmcert_results::request::Request;
use lstmcert_results::session::Ending;
use lstmcert_results::{batch, document};
use serde_json::json;

use super::{MachineFlags, values};
use crate::arguments::Reading;
use crate::output;
use crate::session::SaveFlags;
use crate::status::Status;
use crate::view::{self, SweepOutput};

/// Which models a study of many has, and how it is run and shown.
#[derive(Args)]
pub(crate) struct BatchFlags {
    /// Model files, and folders to search for them
    #[arg(value_name = "MODEL|DIR", required = true)]
    paths: Vec<PathBuf>,
    /// Run part I of N, from 0, and write it for `merge`
    #[arg(long, value_name = "I/N", value_parser = values::shard, requires = "out")]
    #[arg(conflicts_with = "csv")]
    shard: Option<Shard>,
    /// Print the work and a measured estimate of its time, and stop
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    output: SweepOutput,
    #[command(flatten)]
    pub(crate) reading: Reading,
    #[command(flatten)]
    saving: SaveFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

impl BatchFlags {
    /// The model files, and the others that lie among them.
    pub(crate) fn files(&self) -> Result<Found> {
        let files = batch::search(&self.paths);
        ensure!(
            !files.models.is_empty(),
            "there are no model files in {}{}",
            self.paths[0].display(),
            files.passed_over_summary().map_or(String::new(), |summary| format!(". {summary}"))
        );
        Ok(files)
    }

    /// Runs and prints the study of `files`. `inputs` are all files that must not be overwritten.
    pub(crate) fn run(
        &self,
        request: &Request,
        files: &Found,
        inputs: &[&Path],
    ) -> Result<(Status, Option<Box<Results>>)> {
        let mut runner = self.machine.start()?;
        runner.shard = self.shard;
        let csv = self.output.csv_file(inputs)?;
        let study = request
            .study(batch::open(&files.models, &self.reading.options()), &mut output::warn)?;
        view::warnings::before(&study, true);
        let status = if study.failures().is_empty() { Status::Done } else { Status::BadInput };
        if self.dry_run {
            return self.estimate(&runner, &study, files).map(|()| (status, None));
        }
        let failures = document::failures(&study);
        Ok(match self.saving.run(runner, study, inputs)? {
            Ending::Finished(results, speed) => {
                (self.output.print(&results, speed.as_ref(), files, csv)?, Some(results))
            }
            Ending::Interrupted => (Status::Interrupted, None),
            Ending::Part => {
                let path = self.saving.out.as_deref().unwrap_or(Path::new("")).to_string_lossy();
                self.output.format.print(
                    || json!({
                        "part": path, "certificates": [], "failures": failures,
                        "passed_over": document::paths(&files.passed_over),
                    }),
                    || format!("Wrote {path}. When all parts are done, join them with `lstmcert merge`.\n") + &view::passed_over(files),
                )?;
                (status, None)
            }
        })
    }

    fn estimate(&self, runner: &Runner, study: &Study, files: &Found) -> Result<()> {
        let Specification { question, amplitudes, method, .. } = study.specification();
        let share = method.share(self.shard);
        let scenarios = (share.end - share.start).saturating_mul(study.jobs() as u64);
        let (steps, time) = (study.steps(self.shard), runner.estimate(study)?);
        let [models, amplitudes, guarantees] =
            [study.members().len(), amplitudes.len(), method.guarantees.len()];
        let json = || {
            json!({
                "models": models, "amplitudes": amplitudes, "guarantees": guarantees,
                "scenarios": scenarios, "steps": steps,
                "estimated_seconds": time.as_secs_f64(),
                "failures": document::failures(study),
                "passed_over": document::paths(&files.passed_over),
            })
        };
        let text = || {
            let duration = if time.as_secs() < 100 {
                format!("{} s", rounded(time.as_secs_f64(), 2))
            } else {
                HumanDuration(time).to_string()
            };
            format!(
                "{models} model(s) x {amplitudes} amplitude(s) x {guarantees} guarantee(s): \
                 {scenarios} scenarios, {} steps.\n\
                 Estimated time: {duration} on {} threads, from a short trial of each model \
                 size{}.\n",
                rounded(steps, 3),
                rayon::current_num_threads(),
                if question.is_verdict_alone() { ", if every pass runs to its end" } else { "" },
            ) + &view::passed_over(files)
        };
        self.output.format.print(json, text)
    }
}
