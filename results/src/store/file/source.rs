//! An HDF5 file on disk, handed to its parser within limits.
//!
//! The parser is safe Rust, but follows whatever addresses and nesting a file holds. Charging each
//! call for its reads bounds its time and memory, and a large stack bears the deepest nesting that
//! a structure has room for.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use hdf5_pure::{FormatError, Source};

use crate::Error;
use crate::error::unusable;

/// What one call may read: this much, and twice the file's length up to [`MOST_BYTES`].
const SPARE_BYTES: u64 = 16 << 20;
const MOST_BYTES: u64 = 4 << 30;
/// The least that one read is charged.
const LEAST_CHARGE: u64 = 64;
/// The largest structure.
const STRUCTURE_BYTES: usize = 256 << 10;
const STACK_BYTES: usize = 256 << 20;

#[derive(Clone)]
pub(super) struct Disk(Arc<Shared>);

struct Shared {
    file: Mutex<File>,
    size: u64,
    allowance: AtomicU64,
}

impl Disk {
    pub(super) fn new(file: File) -> io::Result<Self> {
        let size = file.metadata()?.len();
        Ok(Self(Arc::new(Shared { file: Mutex::new(file), size, allowance: AtomicU64::new(0) })))
    }

    /// Makes a call into the parser, which reads what is at `path`.
    pub(super) fn parse<T>(
        &self,
        path: &str,
        call: impl FnOnce() -> Result<T, hdf5_pure::Error>,
    ) -> Result<T, Error> {
        self.0
            .allowance
            .store(SPARE_BYTES + self.0.size.saturating_mul(2).min(MOST_BYTES), Ordering::Relaxed);
        let call = || stacker::maybe_grow(STACK_BYTES, STACK_BYTES, call);
        match catch_unwind(AssertUnwindSafe(call)) {
            Ok(result) => {
                result.map_err(|error| unusable!("{path} is missing or damaged: {error}"))
            }
            Err(_) => Err(unusable!("{path} is damaged")),
        }
    }

    pub(super) fn fill(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut file = self.0.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(buffer)
    }
}

fn refusal(cause: impl ToString) -> FormatError {
    FormatError::Source(cause.to_string())
}

impl Source for Disk {
    fn len(&self) -> u64 {
        self.0.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), FormatError> {
        let spend = |left: u64| left.checked_sub(LEAST_CHARGE.max(buffer.len() as u64));
        let spent = self.0.allowance.try_update(Ordering::Relaxed, Ordering::Relaxed, spend);
        spent.map_err(|_| refusal("its structures refer to each other too often"))?;
        self.fill(offset, buffer).map_err(refusal)
    }

    fn read_metadata_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, FormatError> {
        if length > STRUCTURE_BYTES {
            return Err(refusal("a structure is too large"));
        }
        let mut structure = vec![0; length];
        self.read_at(offset, &mut structure).map(|()| structure)
    }
}
