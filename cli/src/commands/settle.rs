use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use lstmcert_engine::study::question::Found;
use lstmcert_engine::study::{MAX_WITNESS_STEPS, Results, Settling};
use lstmcert_formats::witness_csv;
use lstmcert_results::Contents;

use crate::arguments::finite;
use crate::destination::Destination;
use crate::flags::{BatchFlags, Given, PassFlags, values};
use crate::output;
use crate::status::Status;

/// Find out whether a model forgets its past, and how fast
///
/// Two copies run through independent pasts, and then through the same input, moving or held.
/// --epsilon, --beta, --scenarios and --amplitude take lists: a,b,c or FIRST:LAST:STEP.
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert settle model.json --witness pair.csv")]
pub(crate) struct Settle {
    #[command(flatten)]
    given: Given,
    /// Steps of each copy's own past
    #[arg(long, value_name = "STEPS", default_value_t = Settling::default().past)]
    #[arg(value_parser = values::count::<u32>)]
    past: u32,
    /// How near the two normalised outputs must stay
    #[arg(long, value_name = "GAP", default_value_t = Settling::default().tolerance)]
    #[arg(value_parser = finite)]
    tolerance: f64,
    /// Save the worst pair for `simulate`, as FILE.csv and FILE-twin.csv
    #[arg(long, value_name = "FILE.csv", conflicts_with_all = ["shard", "dry_run"])]
    witness: Option<PathBuf>,
    #[command(flatten)]
    pass: PassFlags,
    #[command(flatten, next_help_heading = None)]
    batch: BatchFlags,
}

impl Settle {
    pub(super) fn run(self) -> Result<Status> {
        let mut request = self.pass.request()?;
        let settling = request.settling.insert(Settling::default());
        settling.past = self.past;
        settling.tolerance = self.tolerance;
        let prepared = self.batch.prepare(&request, &self.given, &self.pass.inputs(&[]))?;
        let inputs = prepared.inputs();
        let paths: Vec<_> =
            self.witness.iter().flat_map(|path| [path.clone(), twin(path)]).collect();
        let claim = |path: &PathBuf| Destination::new(Contents::Table, path, &inputs);
        let witnesses = paths.iter().map(claim).collect::<Result<Vec<_>>>()?;
        let steps = self.past.saturating_add(request.scenarios.horizon.unwrap_or(0));
        ensure!(
            paths.is_empty() || steps <= MAX_WITNESS_STEPS,
            "--witness needs a past and a horizon of at most {MAX_WITNESS_STEPS} steps together"
        );

        let (status, results) = self.batch.run(prepared)?;
        if let Some(results) = results.filter(|_| !paths.is_empty()) {
            save_worst_pair(&results, &paths, &witnesses)?;
        }
        Ok(status)
    }
}

/// `pair-twin.csv` for `pair.csv`.
fn twin(path: &Path) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push("-twin");
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

fn save_worst_pair(results: &Results, paths: &[PathBuf], files: &[Destination]) -> Result<()> {
    let paired =
        results.findings().filter(|(_, finding)| matches!(finding.found, Found::Settled(_)));
    let worst = paired.max_by(|a, b| a.1.severity().total_cmp(&b.1.severity()));
    let worst = worst.and_then(|(case, it)| Some((case.name, case.model()?, case.worst_pair(it)?)));
    let Some((name, model, runs)) = worst else {
        output::warn("no pairs were run, so there is no witness");
        return Ok(());
    };
    for (file, run) in files.iter().zip(&runs) {
        file.write(witness_csv(model, run))?;
    }
    let [first, second] = [0, 1].map(|at| paths[at].display());
    output::note(format_args!("the worst pair, of {name}, is in {first} and {second}"));
    Ok(())
}
