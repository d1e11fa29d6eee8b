use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum};
use lstmcert_engine::Limit;
use lstmcert_plant::PLANTS;
use lstmcert_results::designs::Axis;
use lstmcert_results::request::{self, Reference, Request};

use super::formula::FormulaFlags;
use super::guarantee::GuaranteeFlags;
use super::scenario::ScenarioFlags;
use super::values;
use crate::arguments::non_negative;

/// All that decides the numbers of a study of bounds.
#[derive(Args)]
pub(crate) struct StudyFlags {
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    formulas: FormulaFlags,
    #[command(flatten)]
    variant: VariantFlags,
    /// Run a plant (ph) or another model file through the same inputs, and bound the distance
    #[arg(long, value_name = "PLANT|MODEL")]
    reference: Option<PathBuf>,
    #[command(flatten)]
    pass: PassFlags,
}

impl StudyFlags {
    /// A reference model is run on any `window` too.
    pub(crate) fn request(&self, window: Option<usize>) -> Result<Request> {
        let mut request = self.pass.request()?;
        self.limits.fill(&mut request);
        self.formulas.fill(&mut request)?;
        self.variant.fill(&mut request);
        let reference = self.reference.as_ref().map(|name| Reference::open(name, PLANTS, window));
        request.reference = reference.transpose()?;
        Ok(request)
    }

    /// The files that a study of these `models` reads.
    pub(crate) fn inputs<'a>(&'a self, models: &'a [PathBuf]) -> Vec<&'a Path> {
        self.pass.inputs(models).into_iter().chain(self.reference.as_deref()).collect()
    }
}

// What is changed in a model or a system before it is run.
#[derive(Args)]
pub(crate) struct VariantFlags {
    /// Run the model on its own predictions: this output becomes this input. Repeat per input
    #[arg(long, value_name = "OUTPUT=INPUT", help_heading = "Scenarios")]
    feedback: Vec<String>,
    /// Fix a system's parameter, or a block's setting such as valve.kp. `sweep` takes a list, or a
    /// folder for NETWORK.file, and runs every combination. Repeat per name
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::axis, help_heading = "Designs")]
    set: Vec<Axis>,
}

impl VariantFlags {
    pub(crate) fn fill(&self, request: &mut Request) {
        request.feedback.clone_from(&self.feedback);
        request.set.clone_from(&self.set);
    }
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct LimitFlags {
    /// An output's safe limits in physical units; one end may be left out. Repeat per output
    #[arg(long, value_name = "NAME=LO:HI", value_parser = values::safe_limit)]
    safe: Vec<Limit>,
    /// A safe limit on the normalised outputs' Euclidean norm
    #[arg(long, value_name = "R", value_parser = non_negative)]
    safe_radius: Option<f64>,
}

impl LimitFlags {
    pub(crate) fn fill(&self, request: &mut Request) {
        request.safe = self.safe.clone();
        request.safe_radius = self.safe_radius;
    }
}

/// What every study has: its guarantees, its arithmetic and its scenarios.
#[derive(Args)]
pub(crate) struct PassFlags {
    #[command(flatten)]
    guarantee: GuaranteeFlags,
    /// Split beta, so that all statements hold at once with confidence 1 - beta
    #[arg(long, help_heading = "Guarantee")]
    joint: bool,
    /// The arithmetic
    #[arg(long, value_enum, default_value_t = Precision::Auto, help_heading = "Guarantee")]
    precision: Precision,
    #[command(flatten)]
    scenario: ScenarioFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Precision {
    /// Screen in f32, and use f64 wherever it matters
    Auto,
    /// Run everything in f64
    F64,
    /// Certify the network under the kernel's f32 rounding, and never redo a pass
    F32,
}

impl PassFlags {
    pub(crate) fn request(&self) -> Result<Request> {
        let mut request = Request::default();
        request.grid = self.guarantee.grid();
        request.joint = self.joint;
        request.bound = self.guarantee.bound;
        request.discard = self.guarantee.discard;
        request.precision = match self.precision {
            Precision::Auto => request::Precision::Auto,
            Precision::F64 => request::Precision::F64,
            Precision::F32 => request::Precision::F32,
        };
        self.scenario.fill(&mut request)?;
        Ok(request)
    }

    /// The files that a study of these `models` reads.
    pub(crate) fn inputs<'a>(&'a self, models: &'a [PathBuf]) -> Vec<&'a Path> {
        models.iter().chain(&self.scenario.log).map(PathBuf::as_path).collect()
    }
}
