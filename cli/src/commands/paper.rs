use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use lstmcert_engine::bracket::Budget;
use lstmcert_engine::decimal::rounded_up;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::reference::{simulate, zero_state};
use lstmcert_engine::sample_size::{Bound, Guarantee};
use lstmcert_engine::scenario::Excitation;
use lstmcert_engine::study::question::{Bounds, BoundsQuestion, Question};
use lstmcert_engine::study::{Evaluation, Method, Reference, Results, Runner, Specification};
use lstmcert_engine::{Model, Study};
use lstmcert_plant::{Experiment, PhReactor, Record};
use lstmcert_results::report::Reproduction;
use lstmcert_solver::{Centering, Data, Scores, score};
use serde_json::{Value, json};

use super::generate::ph_csv;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::flags::MachineFlags;
use crate::output::{self, Format};
use crate::status::Status;
use crate::{session, training};

const TRAINING_SAMPLES: u32 = 4400;
const VALIDATION_SAMPLES: u32 = 2250;
/// Shorter than the scenarios' holds: the record then shows a hundred steps instead of forty.
const TRAINING_HOLD: [u32; 2] = [10, 80];
const BURN_IN: u32 = 100;
/// Seconds of search and proof for each of the ten amplitudes.
const BRACKET_BUDGET: f64 = 1.0;
const BOUNDS: &str = "bounds.h5";
const REPORT: &str = "report.html";
const FILES: [(&str, Contents); 6] = [
    ("training.csv", Contents::Table),
    ("validation.csv", Contents::Table),
    ("model.json", Contents::Model),
    (BOUNDS, Contents::Results),
    ("bounds-after-burn-in.h5", Contents::Results),
    (REPORT, Contents::Page),
];

/// Reproduce the paper: record the pH reactor, train a stable model, and certify model and plant
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert paper --out paper")]
pub(crate) struct Paper {
    /// The folder for the data, the model, the result files and report.html
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Selects the random numbers
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    machine: MachineFlags,
}

/// Validation scores against the plant without noise, and against the noisy record.
struct Fits {
    clean: Scores,
    noisy: Scores,
}

impl Paper {
    pub(super) fn run(self) -> Result<Status> {
        let runner = self.machine.start()?;
        let [training_csv, validation_csv, model_json, bounds_h5, later_h5, report_html] =
            self.files()?;
        let [training, validation, noise_free] = self.records()?;
        let (model, washout) = self.train(&training, &validation)?;
        let predict = |record: &Record| simulate(&model, zero_state(&model), &record.inputs);
        let scores = |record: &Record| score(&predict(record), &record.outputs, washout);
        let fits = Fits { clean: scores(&noise_free), noisy: scores(&validation) };
        let (bounds, later) =
            (self.certify(&runner, &model, 0)?, self.certify(&runner, &model, BURN_IN)?);
        let page = Reproduction {
            validation: [&validation.inputs, &validation.outputs],
            predicted: &predict(&validation),
            noisy_fit: [fits.noisy.fit, fits.noisy.fit_centered],
            clean_fit: [fits.clean.fit, fits.clean.fit_centered],
            bounds: &bounds,
            after_burn_in: &later,
        }
        .page()?;

        training_csv.write(ph_csv(&training))?;
        validation_csv.write(ph_csv(&validation))?;
        model_json.write(lstmcert_formats::model_to_json(&model))?;
        bounds_h5.write_with(|path| Ok(lstmcert_results::write(path, &bounds, None)?))?;
        later_h5.write_with(|path| Ok(lstmcert_results::write(path, &later, None)?))?;
        report_html.write(page)?;
        let rows: Vec<_> = bounds.evaluations().zip(later.evaluations()).map(columns).collect();
        self.format.print(|| self.json(&fits, &rows), || self.text(&fits, &rows))?;
        Ok(Status::Done)
    }

    /// Replaces the files of an earlier run, but not a user's own of the same names.
    fn files(&self) -> Result<[Destination; FILES.len()]> {
        let mut taken =
            FILES.iter().map(|(name, _)| self.out.join(name)).filter(|path| path.exists());
        if let Some(path) = taken.next().filter(|_| !self.out.join(BOUNDS).exists()) {
            bail!("{} would be lost; choose an empty folder", path.display());
        }
        std::fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot make the folder {}", self.out.display()))?;
        let [a, b, c, d, e, f] =
            FILES.map(|(name, contents)| Destination::new(contents, &self.out.join(name), &[]));
        Ok([a?, b?, c?, d?, e?, f?])
    }

    /// The training record, the validation record, and the latter without its noise.
    fn records(&self) -> Result<[Record; 3]> {
        let mut training = Experiment::new(TRAINING_SAMPLES, self.seed.wrapping_mul(2));
        training.hold = TRAINING_HOLD;
        let validation = Experiment::new(VALIDATION_SAMPLES, training.seed + 1);
        let mut noise_free = validation;
        noise_free.noise = [0.0; 2];
        Ok([training.run()?, validation.run()?, noise_free.run()?])
    }

    /// The model, and the steps that its scores leave out.
    fn train(&self, training: &Record, validation: &Record) -> Result<(Model, usize)> {
        let records = |name, record: &Record| {
            vec![lstmcert_solver::Record::new(name, record.inputs.clone(), record.outputs.clone())]
        };
        let mut data = Data::new(
            vec![PhReactor::INPUT.into()],
            vec![PhReactor::OUTPUT.into()],
            records("training", training),
        );
        data.validation = records("validation", validation);
        data.sample_time = Some(PhReactor.sample_time());
        let mut settings = lstmcert_solver::Settings::default();
        settings.seed = self.seed;
        settings.input_centering = Centering::Mean;
        let trained = training::run(&data.to_series()?, &settings, &false.into())?;
        trained.warnings.iter().for_each(output::warn);
        // The paper's scenarios start around the zero state, not where the record began.
        let mut parts = trained.model.into_parts();
        parts.start = None;
        Ok((Model::new(parts)?, settings.washout))
    }

    fn certify(&self, runner: &Runner, model: &Model, burn_in: u32) -> Result<Results> {
        let mut method = Method { bound: Bound::Paper, ..Method::default() };
        let Guarantee { epsilon, beta, .. } = Guarantee::default();
        method.guarantees = vec![method.program()?.scenarios(epsilon, beta)?];
        let mut excitation = Excitation::default();
        excitation.seed = self.seed;
        excitation.burn_in = burn_in;
        let question = Question::Bounds(BoundsQuestion {
            reference: Some(Reference::Plant(&PhReactor)),
            // A proof covers all time, so the burn-in would not change it.
            bracket: (burn_in == 0).then_some(Budget::try_from(BRACKET_BUDGET)?),
            ..BoundsQuestion::default()
        });
        let amplitudes = (1..=10).map(|tenths| f64::from(tenths) / 10.0).collect();
        let mut study =
            Study::specified(Specification { question, amplitudes, excitation, method })?;
        study.add("model.json", model.clone())?;
        Ok(session::run(runner, study)?.0)
    }

    fn json(&self, fits: &Fits, rows: &[Row]) -> Value {
        let bounds: Value = rows
            .iter()
            .map(|row| row.iter().map(|&(key, _, value)| (key, value)).collect::<Value>())
            .collect();
        json!({
            "seed": self.seed,
            "validation": fits.clean,
            "validation_noisy": fits.noisy,
            "bounds": bounds,
            "files": FILES.map(|(name, _)| self.out.join(name).to_string_lossy().into_owned()),
        })
    }

    fn text(&self, Fits { clean, noisy }: &Fits, rows: &[Row]) -> String {
        let header = rows[0].iter().map(|(_, heading, _)| (*heading).to_owned()).collect();
        let cells = |row: &Row| {
            row.iter()
                .map(|(_, _, value)| value.map_or(String::new(), |value| rounded_up(value, 4)))
                .collect()
        };
        let table: Vec<Vec<_>> = [header].into_iter().chain(rows.iter().map(cells)).collect();
        format!(
            "Trained 5 cells under the paper's stability test.\n\
             FIT {:.2} (centred {:.2}) against the noise-free plant, {:.2} ({:.2}) on the noisy \
             record; the paper has 98.\n\n\
             {}\n* after a burn-in of {BURN_IN} steps. Found and proven bracket the model's true \
             worst case.\nThe figures are in {}\n",
            clean.fit,
            clean.fit_centered,
            noisy.fit,
            noisy.fit_centered,
            output::table(&table),
            self.out.join(REPORT).display(),
        )
    }
}

/// Each value of one amplitude, with its JSON key and its heading.
type Row = [(&'static str, &'static str, Option<f64>); 8];

fn columns((case, later): (Evaluation<'_>, Evaluation<'_>)) -> Row {
    let bracket = case.conclusion.bracket.as_ref();
    let (bounds, later) = (case.strictest().bounds(), later.strictest().bounds());
    let compared = later.and_then(Bounds::comparison);
    [
        ("amplitude", "amplitude", Some(case.amplitude)),
        ("lstm", "model", bounds.map(|bounds| bounds.radius)),
        ("found", "found", bracket.map(|bracket| bracket.found.radius)),
        ("proven", "proven", bracket.map(|bracket| bracket.proven.radius)),
        ("plant", "plant", bounds.and_then(Bounds::comparison).map(|it| it.plant_radius)),
        ("lstm_after_burn_in", "model*", later.map(|bounds| bounds.radius)),
        ("plant_after_burn_in", "plant*", compared.map(|compared| compared.plant_radius)),
        ("error_after_burn_in", "error*", compared.map(|compared| compared.error)),
    ]
}
