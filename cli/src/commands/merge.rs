use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use lstmcert_plant::PLANTS;
use lstmcert_results::Parts;
use lstmcert_results::session::Ending;

use crate::flags::MachineFlags;
use crate::status::Status;
use crate::view::{self, Circumstances, SweepOutput};
use crate::{output, session};

/// Join the parts that `sweep --shard` or `settle --shard` wrote into the results of one run
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert merge part-*.h5 --out sweep.h5")]
pub(crate) struct Merge {
    /// Every part, in any order
    #[arg(value_name = "PART", required = true)]
    parts: Vec<PathBuf>,
    /// Write the results to this HDF5 file
    #[arg(long, value_name = "FILE.h5")]
    out: PathBuf,
    /// Go on from the progress saved for --out. A merge always does
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    output: SweepOutput,
    #[command(flatten)]
    machine: MachineFlags,
}

impl Merge {
    pub(super) fn run(self) -> Result<Status> {
        let runner = self.machine.start()?;
        let inputs: Vec<&Path> = self.parts.iter().map(PathBuf::as_path).collect();
        let csv = self.output.csv_file(&inputs)?;
        let mut file = session::claim(&self.out, &inputs)?;
        let (study, progress) = Parts::open(&self.parts, PLANTS)?.merge(file.checkpoint())?;
        file.checkpoint().warnings().into_iter().for_each(output::warn);
        view::warnings::before(&study, true);
        match session::saved(runner, |runner| {
            file.complete(runner, study, progress, session::bar())
        })? {
            Ending::Finished(results, _) => {
                self.output.print(&results, &Circumstances::default(), csv)
            }
            Ending::Part | Ending::Interrupted => Ok(Status::Interrupted),
        }
    }
}
