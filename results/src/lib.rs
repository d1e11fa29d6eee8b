//! What a study leaves behind: HDF5 result files, checkpoints, the parts of a sharded run, and
//! HTML reports.
//!
//! ```no_run
//! let results = lstmcert_results::read("sweep.h5".as_ref(), &[])?;
//! assert!(results.audit()?.is_empty());
//! std::fs::write("sweep.html", lstmcert_results::report::page(&results)?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod checkpoint;
mod error;
mod file;
mod identity;
mod merge;
mod peaks;
pub mod report;
mod sealed;

pub use checkpoint::Checkpoint;
pub use error::Error;
pub use file::{is_result_file, read, write, write_part};
pub use identity::Plan;
pub use merge::Parts;
pub use peaks::Peaks;
