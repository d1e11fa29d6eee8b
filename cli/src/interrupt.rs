//! Ctrl-C and SIGTERM, for commands that have work to save.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::status::Status;

/// A flag that the first signal raises. A second Ctrl-C ends the process at once.
pub(crate) fn flag() -> Result<Arc<AtomicBool>> {
    let raised = Arc::new(AtomicBool::new(false));
    flag::register_conditional_shutdown(SIGINT, Status::Interrupted as i32, Arc::clone(&raised))?;
    for signal in [SIGINT, SIGTERM] {
        flag::register(signal, Arc::clone(&raised))?;
    }
    Ok(raised)
}
