use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use lstmcert_engine::plant::Plant;
use lstmcert_engine::sample_size::Program;
use lstmcert_engine::study::Runner;
use lstmcert_engine::{InstructionSet, Limit, Model, Settings, Study};

use super::scenario::ScenarioFlags;
use super::{GuaranteeFlags, values};
use crate::arguments::{Threads, non_negative};

/// All that decides a study's numbers.
#[derive(Args)]
pub(crate) struct StudyFlags {
    /// An output's safe limits in physical units; one end may be left out. Repeat per output
    #[arg(long, value_name = "NAME=LO:HI", value_parser = values::safe_limit)]
    safe: Vec<Limit>,
    /// A safe limit on the normalised outputs' Euclidean norm
    #[arg(long, value_name = "R", value_parser = non_negative)]
    safe_radius: Option<f64>,
    /// Run this plant through the same inputs, and bound the model's error: ph
    #[arg(long, value_name = "PLANT", value_parser = values::plant)]
    reference: Option<&'static dyn Plant>,
    /// The arithmetic
    #[arg(long, value_enum, default_value_t = Precision::Auto)]
    precision: Precision,
    #[command(flatten)]
    guarantee: GuaranteeFlags,
    #[command(flatten)]
    scenario: ScenarioFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Precision {
    /// Screen in f32, and use f64 wherever it matters
    Auto,
    /// Run everything in f64
    F64,
}

impl StudyFlags {
    /// The settings for `models`, with each beta divided among `shares` certificates.
    pub(crate) fn settings(&self, models: &[&Model], shares: usize) -> Result<Settings> {
        let GuaranteeFlags { bound, discard, .. } = self.guarantee;
        let mut settings = Settings::default();
        settings.amplitudes = self.scenario.amplitude.0.clone();
        settings.guarantees = self.guarantee.solve(Program::new(bound, 1, discard)?, shares)?;
        settings.bound = bound;
        settings.discard = discard;
        settings.excitation = self.scenario.excitation(models)?;
        settings.safe = self.safe.clone();
        settings.safe_radius = self.safe_radius;
        settings.always_f64 = self.precision == Precision::F64;
        settings.reference = self.reference;
        Ok(settings)
    }

    /// The settings for one certificate of `model`.
    pub(crate) fn single(&self, model: &Model) -> Result<Settings> {
        let settings = self.settings(&[model], 1)?;
        ensure!(
            settings.amplitudes.len() * settings.guarantees.len() == 1,
            "this command takes single values; for lists use `lstmcert sweep`"
        );
        Ok(settings)
    }

    /// The study of the one model in the file at `path`.
    pub(crate) fn study_of(settings: Settings, path: &Path, model: Model) -> Result<Study> {
        let mut study = Study::new(settings)?;
        study.add(path.to_string_lossy(), model).with_context(|| path.display().to_string())?;
        Ok(study)
    }

    /// The files that a study of these `models` reads.
    pub(crate) fn inputs<'a>(&'a self, models: &'a [PathBuf]) -> Vec<&'a Path> {
        models.iter().chain(&self.scenario.log).map(PathBuf::as_path).collect()
    }
}

/// How a study uses the machine. Nothing here changes a number.
#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub(crate) struct MachineFlags {
    /// Vector instructions: auto, avx512, avx2, neon or scalar. All give the same bits
    #[arg(long, value_name = "SET", default_value = "auto", value_parser = values::instruction_set)]
    simd: InstructionSet,
    #[command(flatten)]
    threads: Threads,
}

impl MachineFlags {
    /// Starts the threads.
    pub(crate) fn start(&self) -> Result<Runner> {
        self.threads.start()?;
        let mut runner = Runner::default();
        runner.instructions = self.simd;
        Ok(runner)
    }
}
