use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use lstmcert_plant::PLANTS;
use lstmcert_results::holds_falsification;

use crate::flags::MachineFlags;
use crate::output::Format;
use crate::session;
use crate::status::Status;

/// Check a result file from its own contents
///
/// Checks its checksums, recomputes each N and the stability values, and replays every witness.
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert audit certificate.h5 --full")]
pub(crate) struct Audit {
    /// What `verify`, `sweep`, `settle`, `validate`, `falsify` or `merge` wrote
    #[arg(value_name = "FILE.h5")]
    file: PathBuf,
    /// Also repeat the whole run, which shows that no worse scenario was left out
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    machine: MachineFlags,
}

impl Audit {
    pub(super) fn run(self) -> Result<Status> {
        let runner = self.machine.start()?;
        let audit =
            lstmcert_results::Audit::of(&self.file, PLANTS, self.full, &runner, session::bar())?;
        self.format.print(|| &audit, || text(&audit, &self.file))?;
        Ok(Status::shown(audit.passed))
    }
}

fn text(audit: &lstmcert_results::Audit, file: &Path) -> String {
    let (certificates, is_search) = (audit.certificates, holds_falsification(file));
    let outcome = match (audit.passed, audit.full) {
        (false, _) => return format!("Audit failed:\n- {}\n", audit.findings.join("\n- ")),
        _ if is_search => "the checksums hold, and the search's witness replays".into(),
        (true, true) => format!("a new run gives the same {certificates} certificate(s)"),
        (true, false) => format!(
            "the checksums, sample sizes, stability values and witnesses of {certificates} \
             certificate(s) hold"
        ),
    };
    let rest = match (&audit.not_checked[..], audit.full || is_search) {
        ([], _) => String::new(),
        (left, true) => format!("Not checked:\n- {}\n", left.join("\n- ")),
        (left, false) => {
            format!("Not checked (--full repeats the run):\n- {}\n", left.join("\n- "))
        }
    };
    format!("Audit passed: {outcome}.\n{rest}")
}
