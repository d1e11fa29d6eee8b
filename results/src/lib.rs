//! All that lies between a user and the engine: opening a batch of models, running a study with its
//! checkpoint, HDF5 result files, the parts of a sharded run, audits, JSON, tables and HTML reports.
//!
//! ```no_run
//! let results = lstmcert_results::read("sweep.h5".as_ref(), &[])?;
//! assert!(results.audit()?.is_empty());
//! std::fs::write("sweep.html", lstmcert_results::report::page(&results)?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod audit;
pub mod batch;
mod checkpoint;
mod contents;
mod destination;
pub mod document;
mod error;
mod file;
mod identity;
mod merge;
#[doc(hidden)]
pub mod monitor;
mod peaks;
pub mod report;
pub mod request;
mod sealed;
pub mod session;
pub mod table;
pub mod training;
pub mod warnings;

pub use audit::Audit;
pub use checkpoint::Checkpoint;
pub use contents::Contents;
pub use destination::Destination;
pub use error::Error;
pub use file::{is_result_file, read, write, write_part};
pub use identity::{Plan, fingerprint};
pub use merge::Parts;
pub use peaks::Peaks;
