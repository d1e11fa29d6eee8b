//! All that lies between a user and the engine: opening a batch of models, running a study with its
//! checkpoint, HDF5 result files, the parts of a sharded run, audits, JSON, tables and HTML reports.
//!
//! ```no_run
//! let results = lstmcert_results::read("sweep.h5".as_ref(), &[])?;
//! assert!(results.audit()?.is_empty());
//! std::fs::write("sweep.html", lstmcert_results::report::page(&results)?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod compat;
mod error;
pub mod report;
mod run;
mod speed;
mod store;
#[doc(hidden)]
pub mod validation;
#[doc(hidden)]
pub mod verdicts;

pub use error::Error;
pub use report::{document, table, warnings};
#[doc(hidden)]
pub use run::designs;
pub use run::{batch, request, session, training};
#[doc(hidden)]
pub use run::{monitor, system};
pub use store::audit::Audit;
pub use store::checkpoint::Checkpoint;
pub use store::contents::Contents;
pub use store::destination::Destination;
pub use store::file::falsification::{holds_falsification, read_falsification};
#[doc(hidden)]
pub use store::file::{holds_validation, read_validation, write_validation};
pub use store::file::{is_result_file, read, write};
pub use store::fingerprint::fingerprint;
pub use store::merge::{Parts, write_part};
pub use store::peaks::Peaks;
pub use store::plan::Plan;
#[doc(hidden)]
pub use {
    report::diff, run::campaign, run::preview, run::reuse, run::validate, store::record::Record,
};
