//! MATLAB files of versions 5 to 7.3.

mod early;
mod hdf5;
mod level5;

use super::arrays::{Arrays, Variables};
use super::layout::Layout;
use crate::error::{Result, bail};

/// Every version starts with 124 bytes of text and offsets, the version, and a mark of byte order.
const HEADER: usize = 128;

pub(super) fn is_matlab(bytes: &[u8]) -> bool {
    let is_marked = matches!(bytes.get(124..HEADER), Some([0, _, b'I', b'M'] | [_, 0, b'M', b'I']));
    // In UTF-16 text, no two letters stand side by side.
    is_marked && bytes[..4].iter().all(u8::is_ascii_graphic)
}

pub(super) fn read(mut bytes: Vec<u8>) -> Result<(Arrays, Layout)> {
    let mut variables = Variables::default();
    match bytes[124..HEADER] {
        [0, 1, b'I', b'M'] => level5::read(&bytes[HEADER..], false, &mut variables)?,
        [1, 0, b'M', b'I'] => level5::read(&bytes[HEADER..], true, &mut variables)?,
        [0, 2, ..] | [2, 0, ..] => {
            early::update(&mut bytes);
            hdf5::read(bytes, &mut variables)?;
        }
        _ => bail!(Unsupported, "is a MATLAB file of an unknown version; save it with -v7"),
    }
    variables.finish()
}
