use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use indicatif::HumanDuration;
use lstmcert_engine::bracket::Budget;
use lstmcert_engine::decimal::rounded;
use lstmcert_engine::study::{Failure, Runner, Shard};
use lstmcert_engine::{Model, Study};
use rayon::prelude::*;
use serde_json::json;

use crate::arguments::Reading;
use crate::flags::{MachineFlags, StudyFlags, values};
use crate::model_files;
use crate::session::{Ending, SaveFlags};
use crate::status::Status;
use crate::view::{self, SweepOutput};

/// Certify many models, amplitudes and guarantees in one resumable run
///
/// --epsilon, --beta, --scenarios and --amplitude take lists: a,b,c or FIRST:LAST:STEP.
#[derive(Args)]
#[command(after_help = "\
Example:
  lstmcert sweep models/ --epsilon 1e-2,1e-3 --beta 1e-6,1e-9 --amplitude 0.5,1 --out sweep.h5")]
pub(crate) struct Sweep {
    /// Model files, and folders to search for them
    #[arg(value_name = "MODEL|DIR", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    /// Split beta, so that all certificates hold at once with confidence 1 - beta
    #[arg(long)]
    joint: bool,
    /// Also bracket the true worst case of each model and amplitude, as `bracket` does
    #[arg(long)]
    bracket: bool,
    /// Work for each bracket, in seconds on two cores [default: 8]
    #[arg(long, value_name = "SECONDS", value_parser = values::budget, requires = "bracket")]
    budget: Option<Budget>,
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
    study: StudyFlags,
    #[command(flatten)]
    saving: SaveFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

impl Sweep {
    pub(super) fn run(self) -> Result<Status> {
        let mut runner = self.machine.start()?;
        runner.shard = self.shard;
        let files = model_files::find(&self.paths);
        ensure!(!files.is_empty(), "there are no model files in {}", self.paths[0].display());
        let inputs = self.study.inputs(&files);
        let csv = self.output.csv_file(&inputs, self.saving.out.as_deref())?;
        let study = self.study(&files)?;
        view::warnings::before(&study, true);
        let status = if study.failures().is_empty() { Status::Done } else { Status::BadInput };
        if self.dry_run {
            return self.estimate(&runner, &study).map(|()| status);
        }

        let failures = view::json::failures(&study);

        match self.saving.run(runner, study, &inputs)? {
            Ending::Finished(results, speed) => self.output.print(&results, speed.as_ref(), csv),
            Ending::Interrupted => Ok(Status::Interrupted),
            Ending::Part => {
                let path = self.saving.out.unwrap_or_default();
                let text = || {
                    format!(
                        "Wrote {}. When all parts are done, join them with `lstmcert merge`.\n",
                        path.display()
                    )
                };
                self.output.format.print(
                    || {
                        json!({
                            "part": path.to_string_lossy(),
                            "certificates": [],
                            "failures": failures,
                        })
                    },
                    text,
                )?;
                Ok(status)
            }
        }
    }

    fn study(&self, files: &[PathBuf]) -> Result<Study> {
        let read: Vec<Result<Model>> =
            files.par_iter().map(|path| self.reading.read_quietly(path)).collect();
        let models: Vec<&Model> = read.iter().flatten().collect();
        let build = |shares| -> Result<Study> {
            let mut settings = self.study.settings(&models, shares)?;
            settings.bracket = self.bracket.then(|| self.budget.unwrap_or_default());
            let mut study = Study::new(settings)?;
            for (path, model) in files.iter().zip(&read) {
                let name = path.to_string_lossy();
                let added =
                    model.as_ref().map_err(|error| format!("{error:#}")).and_then(|model| {
                        study.add(&*name, model.clone()).map_err(|error| error.to_string())
                    });
                if let Err(error) = added {
                    let error =
                        error.strip_prefix(&format!("{name}: ")).unwrap_or(&error).to_owned();
                    study.add_failure(Failure { model: name.into_owned(), error });
                }
            }
            Ok(study)
        };
        // How many certificates share beta is known only once the models that fit are.
        let study = build(1)?;
        let certificates = study.jobs() * study.settings().guarantees.len();
        if self.joint && certificates > 1 { build(certificates) } else { Ok(study) }
    }

    fn estimate(&self, runner: &Runner, study: &Study) -> Result<()> {
        let settings = study.settings();
        let share = settings.share(self.shard);
        let scenarios = (share.end - share.start).saturating_mul(study.jobs() as u64);
        let steps = scenarios as f64 * f64::from(settings.excitation.horizon);
        let time = runner.estimate(study)?;
        let [models, amplitudes, guarantees] =
            [study.subjects().len(), settings.amplitudes.len(), settings.guarantees.len()];
        let json = || {
            json!({
                "models": models, "amplitudes": amplitudes, "guarantees": guarantees,
                "scenarios": scenarios, "steps": steps,
                "estimated_seconds": time.as_secs_f64(),
                "failures": view::json::failures(study),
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
                 size.\n",
                rounded(steps, 3),
                rayon::current_num_threads(),
            )
        };

        self.output.format.print(json, text)
    }
}
