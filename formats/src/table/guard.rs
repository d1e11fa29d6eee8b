//! Other people's parsers, kept from taking the program down.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::{Result, fault};

/// Runs `read`, and takes a panic in it as a sign of a damaged file.
pub(super) fn guarded<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(fault!(Invalid, "the file is damaged; copy or save it again")))
}
