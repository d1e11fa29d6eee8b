//! MATLAB files of versions 5 to 7.3: their variables, and the networks among those.
//!
//! `level5` and `hdf5` parse the two containers into the same [`Value`]s. An object of a modern
//! class is only a reference there, and `subsystem` puts its properties in its place.

mod allowance;
mod early;
mod hdf5;
mod level5;
mod network;
mod numbers;
mod subsystem;
mod tabular;
mod value;

use std::sync::Arc;

use crate::error::{Fault, Result, bail, fault};
use allowance::Allowance;
pub(crate) use network::{UNCONFIRMED, read_network};
pub(crate) use numbers::Numbers;
use subsystem::Subsystem;
pub(crate) use tabular::Tabular;
pub(crate) use value::{Fields, Object, Value};

/// Every version starts with 124 bytes of text and offsets, the version, and a mark of byte order.
const HEADER: usize = 128;

pub(crate) fn is_matlab(bytes: &[u8]) -> bool {
    let is_marked = matches!(bytes.get(124..HEADER), Some([0, _, b'I', b'M'] | [_, 0, b'M', b'I']));
    // In UTF-16 text, no two letters stand side by side.
    is_marked && bytes[..4].iter().all(u8::is_ascii_graphic)
}

/// What a file is opened for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Log,
    /// A saved workspace has the training data beside the network. That is not read.
    Network,
}

/// All that a MATLAB file holds.
pub(crate) struct Workspace {
    pub(crate) variables: Fields,
    /// Every class that the subsystem names, also of objects inside those that are not opened.
    classes: Vec<Arc<str>>,
    /// Why the objects could not be read. Plain arrays can be used all the same.
    pub(crate) object_fault: Option<Fault>,
}

/// A file as its container gives it, with references in the place of objects.
struct Contents {
    variables: Fields,
    /// The cells of the subsystem, if there is one.
    subsystem: Result<Option<Vec<Value>>>,
}

impl Workspace {
    pub(crate) fn open(mut bytes: Vec<u8>, purpose: Purpose) -> Result<Self> {
        let allowance = Allowance::for_variables(purpose);
        let Contents { variables, subsystem } = match bytes.get(124..HEADER).unwrap_or_default() {
            [0, 1, b'I', b'M'] => level5::read(&bytes[HEADER..], false, allowance)?,
            [1, 0, b'M', b'I'] => level5::read(&bytes[HEADER..], true, allowance)?,
            [0, 2, ..] | [2, 0, ..] => {
                early::update(&mut bytes);
                hdf5::read(bytes, allowance)?
            }
            [] => return Err(damaged("it ends inside its header")),
            _ => bail!(Unsupported, "is a MATLAB file of an unknown version; save it with -v7"),
        };
        let resolve = |cells: Option<Vec<Value>>| {
            let subsystem = cells.map(Subsystem::parse).transpose()?.unwrap_or_default();
            Ok((subsystem.resolve(&variables)?, subsystem.classes))
        };
        Ok(match subsystem.and_then(resolve) {
            Ok((variables, classes)) => Self { variables, classes, object_fault: None },
            Err(fault) => Self { variables, classes: Vec::new(), object_fault: Some(fault) },
        })
    }
}

fn damaged(detail: impl std::fmt::Display) -> Fault {
    fault!(Invalid, "the MATLAB file is truncated or damaged ({detail}); copy or save it again")
}
