use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use lstmcert_engine::decimal::rounded;
use lstmcert_engine::sample_size::Probability;
use lstmcert_engine::study::{MAX_WITNESS_STEPS, Member};
use lstmcert_engine::tail;
use lstmcert_formats::definition_csv;
use lstmcert_results::request::{self, Request};
use lstmcert_results::{Contents, report};

use crate::arguments::Reading;
use crate::destination::Destination;
use crate::flags::scenario::ScenarioFlags;
use crate::flags::study::LimitFlags;
use crate::flags::values::{self, List};
use crate::flags::{MachineFlags, RequirementFlags};
use crate::interrupt;
use crate::output::{self, Format};
use crate::status::Status;
use crate::view::certificate::{field, fields};

/// Estimate, without certifying, the radius and the chance of a violation far beyond any affordable N
#[derive(Args)]
#[command(after_help = "\
Example:
  lstmcert tail model.json --epsilon 1e-6,1e-9 --safe pH=5.8:9.1 --report tail.html")]
pub(crate) struct Tail {
    /// The model: lstmcert JSON, PyTorch, safetensors, ONNX, Keras, RTNeural or .nam; or a system (.toml)
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// The probabilities at which to estimate the radius, down to 1e-12 [default: 1e-3,1e-6,1e-9]
    #[arg(long, value_name = "LIST", value_parser = values::probabilities)]
    epsilon: Option<List<Probability>>,
    /// The beta of the certificates that the estimates are compared with [default: 1e-6]
    #[arg(long, value_parser = values::probabilities)]
    beta: Option<List<Probability>>,
    /// The most simulations; four times as many halve the intervals
    #[arg(long, value_name = "N", default_value_t = tail::DEFAULT_RUNS)]
    #[arg(value_parser = values::count::<u64>)]
    runs: u64,
    /// The arithmetic of the simulations
    #[arg(long, value_enum, default_value_t = Precision::Auto)]
    precision: Precision,
    /// Save the worst violation or, without limits, the highest peak, for `simulate`
    #[arg(long, value_name = "FILE.csv")]
    witness: Option<PathBuf>,
    /// Save a page that charts the estimates beside certified radii and a proven bound
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    requirements: RequirementFlags,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    scenarios: ScenarioFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Precision {
    /// Run in f32, and replay the witness in f64
    #[value(alias = "f32")]
    Auto,
    /// Run everything in f64
    F64,
}

impl Tail {
    pub(super) fn run(self) -> Result<Status> {
        let mut runner = self.machine.start()?;
        let entry = self.reading.entry(&self.path)?;
        let study = self.request()?.study(vec![entry], &mut output::warn)?;
        let inputs: Vec<&Path> =
            [&self.path].into_iter().chain(&self.scenarios.log).map(AsRef::as_ref).collect();
        let witness = Destination::optional(Contents::Table, self.witness.as_deref(), &inputs)?;
        let page = Destination::optional(Contents::Page, self.report.as_deref(), &inputs)?;
        if witness.is_some() {
            let excitation =
                |it: &Member| study.specification().excitation_for(it.definition.interface());
            ensure!(
                study.members().iter().all(|it| excitation(it).horizon <= MAX_WITNESS_STEPS),
                "--witness needs a horizon of at most {MAX_WITNESS_STEPS} steps"
            );
            ensure!(self.witness != self.report, "--witness and --report name the same file");
        }

        let doubts =
            study.members().iter().flat_map(|it| study.specification().warnings(&it.definition));
        let said: Vec<String> = doubts.inspect(|doubt| output::warn(doubt)).collect();
        runner.stop = interrupt::flag()?;
        let bar = output::progress(self.runs, "runs");
        let watch = move |done, most| {
            bar.set_length(most);
            bar.set_position(done);
        };
        let Some(tail) = tail::estimate(study, self.runs, &runner, watch)? else {
            return Ok(Status::Interrupted);
        };
        tail.warnings.iter().filter(|warning| !said.contains(warning)).for_each(output::warn);
        self.format.print(|| &tail, || text(&tail))?;

        if let Some(file) = witness {
            match tail.witness_run() {
                Some(run) => {
                    file.write(definition_csv(&tail.study().members()[0].definition, &run))?
                }
                None => output::warn("no violation was found, so there is no witness to save"),
            }
        }
        if let Some(file) = page {
            let _spinner = output::spinner("certifying and proving, for the chart");
            let Some(chart) = tail.chart(&runner)? else { return Ok(Status::Interrupted) };
            file.write(report::tail::page(&tail, &chart)?)?;
        }
        Ok(Status::Done)
    }

    fn request(&self) -> Result<Request> {
        let mut request = Request::default();
        self.scenarios.fill(&mut request)?;
        self.limits.fill(&mut request);
        self.requirements.fill(&mut request)?;
        request.grid.epsilon = match &self.epsilon {
            Some(list) => list.0.clone(),
            None => tail::DEFAULT_EPSILONS.into_iter().flat_map(Probability::new).collect(),
        };
        request.grid.beta = self.beta.iter().flat_map(|list| list.0.clone()).collect();
        request.precision = match self.precision {
            Precision::Auto => request::Precision::Auto,
            Precision::F64 => request::Precision::F64,
        };
        Ok(request)
    }
}

fn text(tail: &tail::Tail) -> String {
    let model = &tail.study().members()[0].definition;
    let runs = format!(
        "{} of {} steps at amplitude {}, in {} repetitions (seed {}, {} s)",
        tail.runs,
        tail.horizon,
        tail.amplitude,
        tail.repetitions,
        tail.seed,
        rounded(tail.speed.seconds, 2)
    );
    let legend = format!(
        "the peak size of the normalised outputs that is exceeded with probability epsilon. The N \
         and the time are those of `lstmcert verify` at beta {}.",
        rounded(tail.beta, 3)
    );
    let witness = tail.violation.and_then(|violation| violation.witness).map(|witness| {
        format!("The worst that was found is at step {}; --witness FILE saves it.", witness.step)
    });
    [
        field("Model", &format!("{}: {model}", tail.model)),
        fields("Estimate", [tail.notice.into()].into_iter().chain(tail.caveat.clone())),
        field("Runs", &runs),
        field("Radius", &legend),
        format!("\n{}\n", output::table(&tail.table())),
        fields("Violation", tail.violation_statement().into_iter().chain(witness)),
        fields("Assumes", tail.assumptions.iter().map(|assumption| format!("- {assumption}"))),
    ]
    .concat()
}
