//! Parsing an HDF5 file within limits.
//!
//! The parser is safe Rust, but follows whatever addresses a file holds. Charging for each read
//! bounds its time and memory, however the file's structures point at each other.

use std::fmt::Display;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use hdf5_pure::{File, FormatError, Source};

use crate::error::{Fault, Result, fault};

/// What may be read beyond twice the file's length.
const SPARE_BYTES: usize = 16 << 20;
/// The least that one read is charged.
const LEAST_CHARGE: usize = 64;
const LONGEST_NAME: usize = 1024;
/// The parser recurses into a nested type, whose levels take 8 bytes of a structure each.
const LARGEST_STRUCTURE: usize = 256 << 10;
const STACK_BYTES: usize = 256 << 20;

/// Has `read` go through an HDF5 file, on a stack that its parser cannot overflow.
pub(crate) fn with_file<T: Send>(
    bytes: Vec<u8>,
    read: impl FnOnce(&File) -> Result<T> + Send,
) -> Result<T> {
    let length = bytes.len() as u64;
    let parse = || {
        let file = File::from_source(Metered::new(bytes)).map_err(damaged)?;
        if file.superblock().eof_address > length {
            return Err(damaged("it is shorter than it says"));
        }
        read(&file)
    };
    thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, parse);
        let parser = parser.map_err(|error| fault!(Unreadable, "cannot be read: {error}"))?;
        parser.join().unwrap_or_else(|_| Err(damaged("its parser gave up")))
    })
}

pub(crate) fn damaged(cause: impl Display) -> Fault {
    let cause: String = cause.to_string().chars().take(120).collect();
    let cause = cause.replace(char::is_control, " ");
    fault!(Invalid, "the HDF5 data is truncated or damaged ({cause}); copy or save it again")
}

struct Metered {
    bytes: Vec<u8>,
    /// Where the HDF5 data begins, after any user block. Addresses count from here.
    base: u64,
    allowance: AtomicUsize,
}

impl Metered {
    fn new(bytes: Vec<u8>) -> Self {
        let mut places = [0].into_iter().chain((9..usize::BITS).map(|power| 1 << power));
        let base = places.find(|&at| bytes.get(at..).is_some_and(|it| it.starts_with(b"\x89HDF")));
        let allowance = AtomicUsize::new(2 * bytes.len() + SPARE_BYTES);
        Self { bytes, base: base.unwrap_or(0) as u64, allowance }
    }

    fn charge(&self, length: usize) -> Result<(), &'static str> {
        let spend = |left: usize| left.checked_sub(length.max(LEAST_CHARGE));
        let spent = self.allowance.try_update(Ordering::Relaxed, Ordering::Relaxed, spend);
        spent.map(drop).map_err(|_| "its structures refer to each other too often")
    }

    fn part(&self, offset: u64, length: usize) -> Result<&[u8], &'static str> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.bytes.get(offset..));
        let part = rest.and_then(|rest| rest.get(..length)).ok_or("an address is past its end")?;
        self.charge(length)?;
        Ok(part)
    }

    /// Refuses the structures whose cost is not in proportion to the bytes read.
    fn check(&self, structure: &[u8]) -> Result<(), &'static str> {
        // A message in a fractal heap has no limit of its own on its size, and so on its nesting.
        if structure.len() > LARGEST_STRUCTURE {
            return Err("a structure is too large");
        }
        // Every link copies its name from a local heap.
        if let Some(heap) = structure.strip_prefix(b"HEAP") {
            let field = |at| Some(u64::from_le_bytes(*heap.get(at..)?.first_chunk()?));
            let (size, address) = field(4).zip(field(20)).ok_or("its addresses are not 64-bit")?;
            let names = self
                .part(address.saturating_add(self.base), size.try_into().unwrap_or(usize::MAX))?;
            if names.split(|&byte| byte == 0).any(|name| name.len() > LONGEST_NAME) {
                return Err("a name is too long");
            }
        }
        Ok(())
    }
}

impl Source for Metered {
    fn len(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), FormatError> {
        let refusal = |cause: &str| FormatError::Source(cause.into());
        buffer.copy_from_slice(self.part(offset, buffer.len()).map_err(refusal)?);
        Ok(())
    }

    fn read_metadata_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, FormatError> {
        let structure = self.part(offset, length).and_then(|part| self.check(part).map(|()| part));
        structure.map(<[u8]>::to_vec).map_err(|cause| FormatError::Source(cause.into()))
    }
}
