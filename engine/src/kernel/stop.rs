//! Ending a run early.

use std::sync::atomic::{AtomicBool, Ordering};

/// The stop flag was raised.
#[derive(Debug)]
pub(crate) struct Stopped;

/// The flag, which is looked at before every block of steps.
#[derive(Clone, Copy)]
pub(crate) struct Stop<'a>(pub(crate) &'a AtomicBool);

impl Stop<'_> {
    #[inline(always)]
    pub(crate) fn check(self) -> Result<(), Stopped> {
        if self.0.load(Ordering::Relaxed) { Err(Stopped) } else { Ok(()) }
    }
}
