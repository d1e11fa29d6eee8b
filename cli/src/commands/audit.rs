use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_engine::study::{Results, Runner};
use lstmcert_plant::PLANTS;
use lstmcert_results::Error;
use serde_json::json;

use crate::flags::MachineFlags;
use crate::output::Format;
use crate::session;
use crate::status::Status;

/// Check a result file from its own contents
///
/// Recomputes each N and the stability values, and replays every witness on the reference stepper.
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert audit certificate.h5 --full")]
pub(crate) struct Audit {
    /// What `verify`, `sweep` or `merge` wrote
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
        let (certificates, findings) = match lstmcert_results::read(&self.file, PLANTS) {
            Ok(results) => (results.certificates().count(), self.findings(runner, &results)?),
            Err(Error::Inconsistent(finding)) => (0, vec![finding]),
            Err(error) => return Err(error.into()),
        };
        let passed = findings.is_empty();
        let text = || match (passed, self.full) {
            (false, _) => format!("Audit failed:\n- {}\n", findings.join("\n- ")),
            (true, true) => {
                format!("Audit passed: a new run gives the same {certificates} certificate(s).\n")
            }
            (true, false) => format!(
                "Audit passed: the sample sizes, stability values and witnesses of {certificates} \
                 certificate(s) hold.\n\
                 Only --full shows that no worse scenario was left out.\n"
            ),
        };
        self.format.print(
            || {
                json!({
                    "passed": passed,
                    "full": self.full,
                    "certificates": certificates,
                    "findings": findings,
                })
            },
            text,
        )?;
        Ok(Status::shown(passed))
    }

    fn findings(&self, runner: Runner, results: &Results) -> Result<Vec<String>> {
        // A new run repeats the proofs as well.
        let mut findings = if self.full { results.audit_certificates() } else { results.audit() }?;
        if self.full && findings.is_empty() {
            findings = results.compare(&session::run(&runner, results.study().clone())?.0);
        }
        Ok(findings.iter().map(ToString::to_string).collect())
    }
}
